"""What every table needs: running pidlc, reading its tables, finding public files and counting."""

import csv
import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

PROJECT = Path(__file__).resolve().parents[2]
BENCHMARKS = PROJECT / "benchmarks"
# Half the width of a 95% interval, in standard errors.
INTERVAL = 1.96

# What `pidlc --json` prints.
Result = dict[str, Any]
# A Markdown table's rows, the heading first.
Rows = Iterator[Sequence[object]]
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class Failure(Exception):
    """pidlc ended with an error."""


class Missing(Exception):
    """A public file is absent. Its text goes in the table, in place of the figures."""


@dataclass(frozen=True)
class Bench:
    pidlc: Path
    data: Path | None
    seed: int
    draws: int | None
    jobs: int

    def seeds(self, usual_draws: int) -> range:
        return range(self.seed, self.seed + (self.draws or usual_draws))

    def each(self, work: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
        with ThreadPoolExecutor(self.jobs) as pool:
            return list(pool.map(work, items))

    def public(self, name: str) -> Path:
        found = sorted(self.data.rglob(name)) if self.data else []
        if not found:
            raise Missing(f"skipped: no `{name}` in `--data`")
        return found[0].absolute()

    def run(self, *arguments: object) -> str:
        command = [str(own) for own in (self.pidlc, *arguments)]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            raise Failure(f"`{' '.join(command)}` failed:\n{done.stderr}")
        return done.stdout

    def discover(self, label: str, spec: Path, *options: object) -> Result:
        result: Result = json.loads(self.run(spec, "--json", "--threads", 1, *options))
        note(f"{label}: {result['verdict']}, {'; '.join(own['text'] for own in result['equations'])}")
        return result

    def sample_system(self, system: Path, seed: int) -> str:
        """Readings of a folder's `truth.pde`, as its `# sample:` line asks."""
        truth = system / "truth.pde"
        return self.run("sample", truth, *line_of(truth.read_text(), "# sample: (.*)").split(), "--seed", seed)

    def discover_system(self, system: Path, seed: int) -> Result:
        """Runs a folder's `find.pde` on new readings."""
        files = {"find.pde": (system / "find.pde").read_text(), "readings.csv": self.sample_system(system, seed)}
        with folder_of(files) as folder:
            return self.discover(f"{system.name} {seed}", folder / "find.pde")


@contextmanager
def folder_of(files: Mapping[str, str]) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text)
        yield Path(folder)


def note(line: str) -> None:
    sys.stderr.write(f"{line}\n")
    sys.stderr.flush()


def line_of(spec: str, pattern: str) -> str:
    return str(re.findall(f"^{pattern}$", spec, re.MULTILINE)[0])


def columns(table: str) -> dict[str, list[complex]]:
    header, *rows = csv.reader(table.splitlines())
    return {name: [complex(row[at].replace("i", "j")) for row in rows] for at, name in enumerate(header)}


def as_csv(header: Iterable[str], rows: Iterable[Iterable[float]]) -> str:
    return "".join(f"{','.join(map(str, row))}\n" for row in (header, *rows))


def tally(flags: Iterable[bool]) -> str:
    listed = list(flags)
    return f"{sum(listed)} of {len(listed)}" if listed else ""
