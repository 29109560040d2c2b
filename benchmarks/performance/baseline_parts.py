"""The parts that hold this checkout against the first release."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from processes import Finished, announce, measure
from tables import Row, at_least, at_most, seconds, table, targets
from workbench import PROJECT, Workbench

BASELINE = "515c92b"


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
    yield targets(at_most("Our CPU time over the baseline's", ours.cpu_seconds / theirs.cpu_seconds, 0.65))


def baseline(bench: Workbench) -> Iterator[str]:
    """Whole runs on one thread, beside the first release's."""
    released = bench.work / "build-baseline" / "release" / "pidlc"
    if not released.exists():
        build_baseline(bench)
    draws = {"burgers": 1.5, "kuramoto": 1.5, "shock": 1.5, "lambda_omega": 4, "wake": 4}
    cases = [(case, bench.draw(case, 0), target) for case, target in draws.items()]

    def time(name: str, pidlc: Path, spec: Path) -> float:
        return bench.record(name, lambda: measure([pidlc, spec, "--json", "--threads", "1"])).cpu_seconds

    rows: list[Row] = []
    goals: list[Row] = []
    for case, spec, target in [*cases, ("fitzhugh", PROJECT / "specs" / "fitzhugh.pde", 4)]:
        theirs, ours = time(f"baseline-{case}", released, spec), time(f"ours-{case}", bench.pidlc, spec)
        rows.append([case, seconds(theirs), seconds(ours)])
        goals.append(at_least(f"The baseline's time over ours, {case}", theirs / ours, target))
    yield table(["Case", BASELINE, "This checkout"], rows)
    yield targets(*goals)
