"""How often verdicts and intervals are right, across systems, noise levels and kinds of sensor."""

from functools import partial
from itertools import groupby
from math import sqrt
from pathlib import Path
from random import Random
from statistics import fmean

from .harness import BENCHMARKS, Bench, Rows, as_csv, columns, folder_of, line_of, tally
from .instruments import KINDS, Kind, Noise
from .laws import VERDICT_HEADINGS, Score, expected, score, verdict_cells

# The counts of systems, kinds and levels share no factor, so successive draws pass through every combination.
SYSTEMS = "plume groundwater allen_cahn sine_gordon swift_hohenberg thin_fronts leaky_rod flood_wave".split()
# As multiples of each system's own noise.
LEVELS = (0.5, 1.0, 2.0)
DRAWS = 100


def readings(bench: Bench, truth: Path, kind: Kind, level: float, seed: int) -> tuple[str, str]:
    """The table, and the line that the spec gains."""
    *layout, _, share = line_of(truth.read_text(), "# sample: (.*)").split()
    clean = columns(bench.run("sample", truth, *layout, "--seed", seed))
    points = sorted(tuple(value.real for value in row) for row in zip(*clean.values(), strict=True))
    noise = Noise(level * float(share.rstrip("%")) / 100, sqrt(fmean(row[2] ** 2 for row in points)), Random(seed))
    rows: list[tuple[float, float, float]] = []
    for _, group in groupby(points, lambda row: row[0]):
        places, times, values = zip(*group, strict=True)
        rows += zip(places, times, kind.read(list(values), noise), strict=True)
    stated = f"noise {list(clean)[2]} = {kind.stated * noise.share * noise.size:e}\n" if kind.stated else ""
    return as_csv(clean, rows), stated


def draw(bench: Bench, systems: list[str], seed: int) -> tuple[str, Score]:
    system, kind, level = systems[seed % len(systems)], list(KINDS)[seed % len(KINDS)], LEVELS[seed % len(LEVELS)]
    source = BENCHMARKS / "unseen" / system
    spec = (source / "find.pde").read_text()
    data, stated = readings(bench, source / "truth.pde", KINDS[kind], level, seed)
    with folder_of({"find.pde": spec + stated, "readings.csv": data}) as folder:
        result = bench.discover(f"{system} {seed}, {kind}, noise x{level}", folder / "find.pde")
    return kind, score(result, expected(spec))


def table(bench: Bench, systems: list[str]) -> Rows:
    yield "Sensors", *VERDICT_HEADINGS, "95% intervals that hold"
    draws = bench.each(partial(draw, bench, systems), bench.seeds(DRAWS))
    for name in [*KINDS, "all"]:
        if scores := [own for kind, own in draws if name in (kind, "all")]:
            yield name.capitalize(), *verdict_cells(scores), tally(held for own in scores for held in own.covered)
