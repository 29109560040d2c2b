"""The parts that run other tools on the same readings as pidlc."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product
from statistics import median

from discovery import Found, discover, discover_draw
from tables import Row, at_least, at_most, number, percent, right_side, seconds, table, targets, yes_or_no
from workbench import HERE, Score, Terms, Workbench

SEEDS = (0, 1, 2)
# The seeds that pidlc runs beside PySINDy.
OUR_SEEDS = {"burgers": SEEDS, "kdv": SEEDS, "kuramoto": SEEDS[:1]}


@dataclass(frozen=True)
class Entry:
    tool: str
    cpu_seconds: float
    terms: Terms
    score: Score

    def cells(self) -> Row:
        figures = [yes_or_no(self.score.exact), percent(self.score.error), seconds(self.cpu_seconds)]
        return [self.tool, *figures, right_side(self.terms)]


HEADER = ["Tool", "Exact terms", "Coefficient error", "CPU time", "u_t"]


def our_entry(bench: Workbench, case: str, run: Found) -> Entry:
    return Entry("pidlc", run.cost.cpu_seconds, run.terms, bench.score(case, run.terms))


def note_reuse(bench: Workbench, tool: str) -> Iterator[str]:
    if count := sum(name.startswith(tool.lower()) for name in bench.reused):
        yield f"{count} of {tool}'s runs are stored ones, from an earlier invocation."


def deepymod_entry(bench: Workbench, seed: int) -> Entry:
    run = partial(bench.python, bench.in_suite("peer_deepymod.py"), str(seed), environment="deepymod")
    cost = bench.record_peer(f"deepymod-burgers-{seed}", run)
    result = json.loads(cost.stdout.splitlines()[-1])
    terms = {term.removeprefix("1*").removesuffix("*1"): value for term, value in result["terms"].items()}
    # Its own clock leaves out the imports, and ours the waits of a busy machine.
    return Entry("DeePyMoD", min(cost.cpu_seconds, result["seconds"]), terms, bench.score("burgers", terms))


def deepymod(bench: Workbench) -> Iterator[str]:
    """DeePyMoD on three draws of burgers, one thread each."""
    ours = [our_entry(bench, "burgers", discover_draw(bench, "burgers", seed)) for seed in SEEDS]
    theirs = [deepymod_entry(bench, seed) for seed in SEEDS]
    pairs = list(zip(ours, theirs, strict=True))
    yield table(["Seed", *HEADER], ([str(seed), *entry.cells()] for seed in SEEDS for entry in pairs[seed]))
    ratios = [their.cpu_seconds / our.cpu_seconds for our, their in pairs]
    our_error, their_error = (median(entry.score.error for entry in entries) for entries in (ours, theirs))
    yield targets(
        at_least(f"DeePyMoD's time over ours, the median of {', '.join(map(number, ratios))}", median(ratios), 200),
        [
            "Our median error",
            percent(our_error),
            f"at most {percent(their_error)}",
            yes_or_no(our_error <= their_error),
        ],
    )
    yield from note_reuse(bench, "DeePyMoD")


def pysindy_entries(bench: Workbench, case: str, draw: str) -> Iterator[Entry]:
    cost = bench.record_peer(f"pysindy-{case}-{draw}", partial(bench.python, HERE / "peer_pysindy.py", case, draw))
    for form, fit in json.loads(cost.stdout).items():
        yield Entry(f"PySINDy, {form}", fit["cpu_seconds"], fit["terms"], bench.score(case, fit["terms"]))


def pysindy(bench: Workbench) -> Iterator[str]:
    """PySINDy, tuned with the truth in hand, on scarce noisy draws."""
    scarce: list[Row] = []
    for case, our_seeds in OUR_SEEDS.items():
        for seed in SEEDS:
            entries = list(pysindy_entries(bench, case, str(seed)))
            if seed in our_seeds:
                entries.append(our_entry(bench, case, discover_draw(bench, case, seed)))
            scarce += ([case, str(seed), *entry.cells()] for entry in entries)
    yield "PySINDy's time is that of one fit with the best settings, without the search for them. All use one thread."
    yield table(["Case", "Seed", *HEADER], scarce)
    yield from note_reuse(bench, "PySINDy")


def grids(bench: Workbench) -> Iterator[str]:
    """PySINDy, tuned in the same way, on whole grids with no noise and with 10%."""
    rows: list[Row] = []
    goals: list[Row] = []
    for case, (draw, target) in product(OUR_SEEDS, (("grid", 1), ("noisy-grid", 3))):
        spec = bench.work / f"{case}-{draw}.pde"
        bench.python(HERE / "peer_pysindy.py", case, draw, spec)
        weak, *others = pysindy_entries(bench, case, draw)
        ours = our_entry(bench, case, discover(bench, spec.stem, spec))
        rows += ([case, draw, *entry.cells()] for entry in (weak, *others, ours))
        goals.append(
            at_most(f"Our time over the weak form's, {spec.stem}", ours.cpu_seconds / weak.cpu_seconds, target)
        )
    yield table(["Case", "Readings", *HEADER], rows)
    yield targets(*goals)
    yield from note_reuse(bench, "PySINDy")
