"""The parts that measure how time and memory follow the threads and the size of the problem."""

import shutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from statistics import median

import machine
from discovery import Found, discover
from processes import Failure, measure
from tables import Row, megabytes, number, seconds, table, yes_or_no
from workbench import HERE, Workbench, example

# Single wall times vary by a tenth or more on a shared machine.
REPEATS = 3
# The system, its sensors and its times.
LAYOUTS = {"base": ("base", 72, 32), "wide": ("wide", 720, 32), "dense": ("base", 288, 80)}
COSTS = ("CPU time", "Peak memory", "True terms", "Verdict")


def costs(run: Found) -> Row:
    return [
        seconds(run.cost.cpu_seconds),
        megabytes(run.cost.peak_megabytes),
        yes_or_no(run.score.has_true_terms),
        run.verdict,
    ]


def one_two_and_pair(bench: Workbench, case: str, repeat: int) -> list[Found]:
    """One thread, two threads, and the slower of two one-thread processes that start together."""
    alone = [discover(bench, f"{case}-{repeat}", example(case), threads=threads) for threads in (1, 2)]
    with ThreadPoolExecutor(2) as pool:
        pair = pool.map(lambda side: discover(bench, f"{case}-{repeat}-{side}", example(case)), ("left", "right"))
        return [*alone, max(pair, key=lambda run: run.cost.wall_seconds)]


def threads(bench: Workbench) -> Iterator[str]:
    """Two threads against two independent processes, by median wall times."""
    if machine.cores() < 2:
        raise Failure("This part needs two cores, and the process may use only one.")
    rows = []
    for case in ("kuramoto", "burgers"):
        # The three kinds of run take turns, so that a drift in the machine's speed touches them alike.
        rounds = [one_two_and_pair(bench, case, repeat) for repeat in range(REPEATS)]
        one, two, pair = (median(run.cost.wall_seconds for run in runs) for runs in zip(*rounds, strict=True))
        is_same = len({run.cost.stdout for runs in rounds for run in runs}) == 1
        rows.append([case, seconds(one), number(one / two), number(2 * one / pair), yes_or_no(is_same)])
    yield table(["Example", "One thread", "Speed-up of two threads", "Of two processes", "The same result"], rows)


def scaling(bench: Workbench) -> Iterator[str]:
    """Kuramoto-Sivashinsky with 10% noise, then with ten times the domain, and with ten times denser readings."""
    rows = []
    for name, (system, sensors, times) in LAYOUTS.items():
        source, folder = HERE / "systems" / system, bench.work / "draws" / f"scaling-{name}"
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copy(source / "find.pde", folder)
        options = ["--sensors", str(sensors), "--times", str(times), "--noise", "10%", "--force"]
        measure([bench.pidlc, "sample", source / "truth.pde", *options, "--out", folder / "readings.csv"])
        rows.append([f"{name}, {sensors} x {times}", *costs(discover(bench, folder.name, folder / "find.pde"))])
    yield table(["Readings", *COSTS], rows)


def film(bench: Workbench) -> Iterator[str]:
    """A grid of 256 x 256 x 200 readings, and one with a tenth as many."""
    rows = []
    for side, frames in ((119, 93), (256, 200)):
        spec = bench.work / f"film-{side}.pde"
        bench.python(HERE / "film.py", str(side), str(frames), spec)
        rows.append([f"film, {side} x {side} x {frames}", *costs(discover(bench, spec.stem, spec))])
    yield table(["Readings", *COSTS], rows)
