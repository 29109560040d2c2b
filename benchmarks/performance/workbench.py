"""The work folder: its Python environments, its draws of the suite, and the raw measurements."""

import json
import sys
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path

from processes import PYTHON_ON_ONE_THREAD, Failure, Finished, announce, measure

HERE = Path(__file__).resolve().parent
PROJECT = HERE.parent.parent

Terms = dict[str, float]


@dataclass(frozen=True)
class Score:
    exact: bool
    error: float


@dataclass
class Workbench:
    pidlc: Path
    step_rate: Path | None
    suite: Path
    work: Path
    reuse_peers: bool
    # The names of the measurements that an earlier invocation made.
    reused: set[str] = field(default_factory=set)
    _measured: dict[str, Finished] = field(default_factory=dict)
    _pythons: dict[str, Path] = field(default_factory=dict)
    _draws: dict[tuple[str, int], Path] = field(default_factory=dict)

    def record(self, name: str, run: Callable[[], Finished]) -> Finished:
        """Makes a measurement once in each invocation, however many parts ask for it."""
        if name not in self._measured:
            announce(f"Measuring {name}")
            self._measured[name] = run()
            self._stored(name).parent.mkdir(parents=True, exist_ok=True)
            self._stored(name).write_text(json.dumps(asdict(self._measured[name]), indent=1))
        return self._measured[name]

    def record_peer(self, name: str, run: Callable[[], Finished]) -> Finished:
        stored = self._stored(name)
        if not (self.reuse_peers and stored.exists()):
            return self.record(name, run)
        self.reused.add(name)
        try:
            return Finished(**json.loads(stored.read_text()))
        except (ValueError, TypeError) as error:
            raise Failure(f"{stored} is not a measurement ({error}). Delete it to measure again.") from error

    def _stored(self, name: str) -> Path:
        return self.work / "results" / f"{name}.json"

    def in_suite(self, name: str) -> Path:
        if not (self.suite / name).exists():
            raise Failure(
                f"There is no {self.suite / name}. The benchmark suite holds other authors' data, so it is not part "
                "of pidlc. Give its folder with `--suite DIR`, or run `scaling`, which needs none."
            )
        return self.suite / name

    def python(self, script: Path, *arguments: str | Path, environment: str = "suite") -> Finished:
        """Runs a script on one thread, where it can import the suite's modules."""
        variables = {**PYTHON_ON_ONE_THREAD, "PYTHONPATH": str(self.in_suite("bench.py").parent)}
        return measure([self._install(environment), script, *arguments], variables)

    def _install(self, environment: str) -> Path:
        if environment not in self._pythons:
            folder = self.work / f"venv-{environment}"
            python, requirements = folder / "bin" / "python", HERE / f"requirements-{environment}.txt"
            announce(f"Installing {requirements.name} in {folder}")
            if not (folder / "bin" / "pip").exists():
                measure([sys.executable, "-m", "venv", folder])
            measure([python, "-m", "pip", "install", "--quiet", "--requirement", requirements])
            self._pythons[environment] = python
        return self._pythons[environment]

    def draw(self, case: str, seed: int) -> Path:
        """The spec of one draw of a case, with 10% noise."""
        if (case, seed) not in self._draws:
            folder = self.work / "draws" / f"{case}-{seed}"
            self.python(self.in_suite("bench.py"), case, "--seed", str(seed), "--write", folder)
            self._draws[case, seed] = folder / f"{case}.pde"
        return self._draws[case, seed]

    def score(self, case: str, terms: Terms) -> Score:
        return Score(**json.loads(self.python(HERE / "suite_score.py", case, json.dumps(terms)).stdout))
