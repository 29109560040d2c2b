"""The work folder: its Python environment and the raw measurements."""

import json
import sys
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path

from processes import PYTHON_ON_ONE_THREAD, Finished, announce, measure

HERE = Path(__file__).resolve().parent
PROJECT = HERE.parent.parent

Terms = dict[str, float]


def example(name: str) -> Path:
    return PROJECT / "specs" / f"{name}.pde"


@dataclass
class Workbench:
    pidlc: Path
    step_rate: Path | None
    data: Path | None
    work: Path
    _measured: dict[str, Finished] = field(default_factory=dict)

    def record(self, name: str, run: Callable[[], Finished]) -> Finished:
        """Makes a measurement once in each invocation, however many parts ask for it."""
        if name not in self._measured:
            announce(f"Measuring {name}")
            self._measured[name] = run()
            stored = self.work / "results" / f"{name}.json"
            stored.parent.mkdir(parents=True, exist_ok=True)
            stored.write_text(json.dumps(asdict(self._measured[name]), indent=1))
        return self._measured[name]

    def python(self, script: Path, *arguments: str | Path) -> Finished:
        """Runs a script on one thread, with NumPy and PySINDy."""
        return measure([self._interpreter, script, *arguments], PYTHON_ON_ONE_THREAD)

    @cached_property
    def _interpreter(self) -> Path:
        folder = self.work / "venv"
        python = folder / "bin" / "python"
        announce(f"Installing PySINDy in {folder}")
        if not (folder / "bin" / "pip").exists():
            measure([sys.executable, "-m", "venv", folder])
        measure([python, "-m", "pip", "install", "--quiet", "--requirement", HERE / "requirements.txt"])
        return python
