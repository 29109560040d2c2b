"""Measured runs of pidlc, and what they found."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

from processes import Failure, Finished, measure
from workbench import Terms, Workbench


@dataclass(frozen=True)
class Found:
    cost: Finished
    verdict: str
    terms: Terms


@dataclass(frozen=True)
class Tested:
    cost: Finished
    verdict: str
    passed: bool


def discover(bench: Workbench, name: str, spec: Path, threads: int = 1, method: str = "default") -> Found:
    """For a spec with one equation."""
    command: list[str | Path] = [bench.pidlc, spec, "--json", "--threads", str(threads), "--method", method]
    cost = bench.record(f"pidlc-{name}-{method}-threads{threads}", lambda: measure(command))
    result = json.loads(cost.stdout)
    (equation,) = result["equations"]
    return Found(cost, result["verdict"], {term["term"]: term["coefficient"] for term in equation["terms"]})


def discover_draw(
    bench: Workbench, case: str, seed: int = 0, threads: int = 1, method: str = "default", repeat: str = "0"
) -> Found:
    """Runs that differ only in `repeat` are measured apart."""
    return discover(bench, f"{case}-{seed}-run{repeat}", bench.draw(case, seed), threads, method)


def test(bench: Workbench, name: str, spec: Path, threads: int) -> Tested:
    """The same work as a discovery, held against the spec's `expect` lines."""
    command: list[str | Path] = [bench.pidlc, "test", spec, "--threads", str(threads)]
    cost = bench.record(f"pidlc-{name}-threads{threads}", lambda: measure(command, statuses=(0, 1)))
    verdict = re.search(r"^ +verdict: (\w+)$", cost.stdout, re.MULTILINE)
    if not verdict:
        raise Failure(f"pidlc gave no result for {spec}:\n{cost.stdout}")
    return Tested(cost, verdict[1], cost.stdout.startswith("ok"))
