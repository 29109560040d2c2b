"""The parts that measure how time and memory follow the threads and the size of the problem."""

import shutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from statistics import median

import machine
from discovery import Found, Tested, discover_draw, test
from processes import Failure, measure
from tables import Row, at_least, at_most, megabytes, number, seconds, table, targets, yes_or_no
from workbench import HERE, PROJECT, Workbench

# Single wall times vary by a tenth or more on a shared machine.
REPEATS = 3


@dataclass(frozen=True)
class Layout:
    system: str
    sensors: int
    times: int


LAYOUTS = {"base": Layout("base", 72, 32), "wide": Layout("wide", 720, 32), "dense": Layout("base", 288, 80)}


def need_two_cores() -> None:
    if machine.cores() < 2:
        raise Failure("This part needs two cores, and the process may use only one.")


def side_by_side(bench: Workbench, case: str, repeat: int) -> Found:
    """The slower of two one-thread processes that start together."""
    with ThreadPoolExecutor(2) as pool:
        runs = pool.map(lambda side: discover_draw(bench, case, repeat=f"{repeat}-{side}"), ("left", "right"))
        return max(runs, key=lambda run: run.cost.wall_seconds)


def threads(bench: Workbench) -> Iterator[str]:
    """Two threads against two independent processes."""
    need_two_cores()
    rows: list[Row] = []
    goals: list[Row] = []
    for case, kind, target in (("kuramoto", "tiled", 0.9), ("burgers", "one tile", 0.7)):
        # The three kinds of run take turns, so that a drift in the machine's speed touches them alike.
        rounds = [
            (
                discover_draw(bench, case, threads=1, repeat=str(repeat)),
                discover_draw(bench, case, threads=2, repeat=str(repeat)),
                side_by_side(bench, case, repeat),
            )
            for repeat in range(REPEATS)
        ]
        one, two, pair = (median(run.cost.wall_seconds for run in runs) for runs in zip(*rounds, strict=True))
        by_threads, by_processes = one / two, 2 * one / pair
        rows.append([case, str(len(rounds)), *map(seconds, (one, two, pair)), number(by_threads), number(by_processes)])
        goals.append(at_least(f"Threads' speed-up over processes', {case} ({kind})", by_threads / by_processes, target))
        outputs = {run.cost.stdout for runs in rounds for run in runs}
        goals.append(at_most(f"Distinct JSON results on one and two threads, {case}", len(outputs), 1))
    yield "Median wall times, on seed 0."
    times = ["One thread", "Two threads", "Two processes at once"]
    yield table(["Case", "Runs", *times, "Speed-up of threads", "Speed-up of processes"], rows)
    yield targets(*goals)


def sample_and_test(bench: Workbench, name: str, layout: Layout) -> Tested:
    system, folder = HERE / "systems" / layout.system, bench.work / "draws" / f"scaling-{name}"
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copy(system / "find.pde", folder)
    options = ["--sensors", str(layout.sensors), "--times", str(layout.times), "--noise", "10%", "--force"]
    measure([bench.pidlc, "sample", system / "truth.pde", *options, "--out", folder / "readings.csv"])
    return test(bench, f"scaling-{name}", folder / "find.pde", threads=1)


def scaling(bench: Workbench) -> Iterator[str]:
    """Ten times the domain, and ten times denser readings."""
    runs = {name: sample_and_test(bench, name, layout) for name, layout in LAYOUTS.items()}
    rows = []
    for name, run in runs.items():
        costs = [seconds(run.cost.cpu_seconds), megabytes(run.cost.peak_megabytes)]
        rows.append(
            [name, f"{LAYOUTS[name].sensors} x {LAYOUTS[name].times}", *costs, yes_or_no(run.passed), run.verdict]
        )
    yield "Kuramoto-Sivashinsky in a periodic box, with 10% noise, on one thread."
    yield table(["Case", "Sensors x times", "CPU time", "Peak memory", "Right terms", "Verdict"], rows)
    base, goals = runs["base"].cost, []
    for name, change, target in (("wide", "ten times the domain and data", 11), ("dense", "ten times denser data", 3)):
        cost = runs[name].cost
        goals.append(at_most(f"Time with {change}, over the base's", cost.cpu_seconds / base.cpu_seconds, target))
        goals.append(
            at_most(f"Memory with {change}, over the base's", cost.peak_megabytes / base.peak_megabytes, target)
        )
    yield targets(*goals)


def film(bench: Workbench) -> Iterator[str]:
    """A grid of 256 x 256 x 200 readings, and one with a tenth as many."""
    rows, costs = [], []
    for side, frames in ((119, 93), (256, 200)):
        spec = bench.work / f"film-{side}.pde"
        bench.python(HERE / "film.py", str(side), str(frames), spec)
        run = test(bench, spec.stem, spec, threads=1)
        costs.append(run.cost)
        figures = [seconds(run.cost.cpu_seconds), megabytes(run.cost.peak_megabytes), yes_or_no(run.passed)]
        rows.append([f"{side} x {side} x {frames}", *figures, run.verdict])
    yield table(["Grid", "CPU time", "Peak memory", "Right terms", "Verdict"], rows)
    small, large = costs
    yield targets(
        at_most("Time with ten times the grid", large.cpu_seconds / small.cpu_seconds, 11),
        at_most("Memory with ten times the grid", large.peak_megabytes / small.peak_megabytes, 11),
        at_most("Megabytes for the large grid", large.peak_megabytes, 2000),
    )


def laptop_row(name: str, runs: list[Found] | list[Tested], right: bool, target_seconds: float) -> Row:
    wall, peak = median(run.cost.wall_seconds for run in runs), max(run.cost.peak_megabytes for run in runs)
    goal = [f"{seconds(target_seconds)}, under 1 GB", yes_or_no(right and wall <= target_seconds and peak < 1000)]
    return [name, seconds(wall), megabytes(peak), yes_or_no(right), runs[0].verdict, *goal]


def laptop(bench: Workbench) -> Iterator[str]:
    """The wait and the memory on two threads."""
    need_two_cores()
    rows, failure = [], None
    try:
        for case, target in (("burgers", 2), ("kuramoto", 20)):
            runs = [discover_draw(bench, case, threads=2, repeat=str(repeat)) for repeat in range(REPEATS)]
            rows.append(laptop_row(case, runs, bench.score(case, runs[0].terms).exact, target))
    except Failure as error:
        # The last case needs no suite.
        failure = error
    fitzhugh = test(bench, "fitzhugh", PROJECT / "specs" / "fitzhugh.pde", threads=2)
    rows.append(laptop_row("specs/fitzhugh.pde", [fitzhugh], fitzhugh.passed, 180))
    yield table(["Case", "Wall time", "Peak memory", "Right terms", "Verdict", "Target", "Met"], rows)
    if failure:
        raise failure
