"""The parts that hold this checkout against the first release."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from discovery import discover
from processes import Finished, announce, measure
from tables import number, percent, seconds, table
from workbench import PROJECT, Workbench, example

BASELINE = "515c92b"
EXAMPLES = ("burgers", "shock", "kuramoto", "vorticity", "lambda_omega", "fitzhugh")


def first_build(bench: Workbench, name: str, source: Path) -> Finished:
    """Builds into an empty folder. The downloads come first, and are not timed."""
    target = bench.work / f"build-{name}"
    shutil.rmtree(target, ignore_errors=True)
    measure(["cargo", "fetch", "--locked"], folder=source)
    command: list[str | Path] = ["cargo", "build", "--release", "--locked", "--bin", "pidlc", "--target-dir", target]
    return bench.record(f"build-{name}", lambda: measure(command, folder=source))


def build_baseline(bench: Workbench) -> Finished:
    announce(f"Building {BASELINE}")
    archive, source = bench.work / "baseline.tar", bench.work / "baseline"
    source.mkdir(exist_ok=True)
    measure(["git", "archive", "--output", archive, BASELINE], folder=PROJECT)
    measure(["tar", "--extract", "--file", archive], folder=source)
    return first_build(bench, "baseline", source)


def build(bench: Workbench) -> Iterator[str]:
    """The first build, beside the first release's."""
    theirs, ours = build_baseline(bench), first_build(bench, "ours", PROJECT)
    costs = ((BASELINE, theirs), ("This checkout", ours))
    rows = ([name, seconds(cost.cpu_seconds), seconds(cost.wall_seconds)] for name, cost in costs)
    yield table(["Source", "CPU time", "Wall time"], rows)


def baseline(bench: Workbench) -> Iterator[str]:
    """Whole runs on one thread, beside the first release's."""
    released = bench.work / "build-baseline" / "release" / "pidlc"
    if not released.exists():
        build_baseline(bench)
    rows = []
    for case in EXAMPLES:
        theirs = discover(bench, f"baseline-{case}", example(case), pidlc=released)
        ours = discover(bench, case, example(case))
        cells = (f"{seconds(run.cost.cpu_seconds)}, {percent(run.score.error)}" for run in (theirs, ours))
        rows.append([case, *cells, number(theirs.cost.cpu_seconds / ours.cost.cpu_seconds)])
    yield table(["Example", "Version 0.1.0", "This version", "Speed-up"], rows)
