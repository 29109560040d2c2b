"""Measured runs of pidlc, and how near they came to their specs' `expect` lines."""

import json
from dataclasses import dataclass
from pathlib import Path

from accuracy.laws import Score, expected, score
from processes import Finished, measure
from workbench import Workbench


@dataclass(frozen=True)
class Found:
    cost: Finished
    verdict: str
    score: Score


def discover(
    bench: Workbench, name: str, spec: Path, *options: str, threads: int = 1, pidlc: Path | None = None
) -> Found:
    """Runs with different names are measured apart."""
    command: list[str | Path] = [pidlc or bench.pidlc, spec, "--json", "--threads", str(threads), *options]
    cost = bench.record(f"{name}-threads{threads}", lambda: measure(command))
    result = json.loads(cost.stdout)
    return Found(cost, result["verdict"], score(result, expected(spec.read_text())))
