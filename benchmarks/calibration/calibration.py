"""Counts how often verdicts and intervals are right, across systems, noise levels and kinds of sensor."""

import argparse
import csv
import json
import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from math import sqrt
from pathlib import Path
from random import Random
from statistics import fmean

from instruments import KINDS, Kind, Noise

PROJECT = Path(__file__).resolve().parents[2]
# The counts of systems, kinds and levels share no factor, so successive draws pass through every combination.
SYSTEMS = "plume groundwater allen_cahn sine_gordon swift_hohenberg thin_fronts leaky_rod flood_wave".split()
# As multiples of each system's own noise.
LEVELS = (0.5, 1.0, 2.0)


@dataclass(frozen=True)
class Outcome:
    kind: str
    is_right: bool
    is_confident: bool
    # For each true term, whether its 95% interval holds its coefficient.
    covered: list[bool]


def run(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"`{' '.join(map(str, command))}` failed:\n{done.stderr}")
    return done.stdout


def line_of(spec: str, pattern: str) -> str:
    return str(re.findall(f"^{pattern}$", spec, re.MULTILINE)[0])


def factors(term: str) -> frozenset[str]:
    return frozenset(term.split("*"))


def true_terms(spec: str) -> dict[frozenset[str], float]:
    terms = line_of(spec, r"expect \w+ = (.*) within .*").replace(" - ", " + -").split(" + ")
    return {factors(term): float(value) for value, term in (own.split("*", 1) for own in terms)}


def write_readings(pidlc: Path, truth: Path, kind: Kind, level: float, seed: int, path: Path) -> str:
    """Returns the line that the spec gains."""
    *layout, _, share = line_of(truth.read_text(), "# sample: (.*)").split()
    header, *rows = csv.reader(run(pidlc, "sample", truth, *layout, "--seed", str(seed)).splitlines())
    table = sorted(tuple(map(float, row)) for row in rows)
    noise = Noise(level * float(share.rstrip("%")) / 100, sqrt(fmean(row[2] ** 2 for row in table)), Random(seed))
    with path.open("w", newline="") as file:
        out = csv.writer(file)
        out.writerow(header)
        for _, group in groupby(table, lambda row: row[0]):
            places, times, values = zip(*group, strict=True)
            out.writerows(zip(places, times, kind.read(list(values), noise), strict=True))
    return f"noise {header[2]} = {kind.stated * noise.share * noise.size:e}\n" if kind.stated else ""


def draw(pidlc: Path, seed: int) -> Outcome:
    system, name, level = SYSTEMS[seed % len(SYSTEMS)], list(KINDS)[seed % len(KINDS)], LEVELS[seed % len(LEVELS)]
    source = PROJECT / "benchmarks" / "unseen" / system
    spec = (source / "find.pde").read_text()
    with tempfile.TemporaryDirectory() as folder:
        stated = write_readings(pidlc, source / "truth.pde", KINDS[name], level, seed, Path(folder, "readings.csv"))
        Path(folder, "find.pde").write_text(spec + stated)
        result = json.loads(run(pidlc, Path(folder, "find.pde"), "--json", "--threads", "1"))
    (equation,), truth = result["equations"], true_terms(spec)
    found = {factors(term["term"]): term for term in equation["terms"]}
    is_right = found.keys() == truth.keys()
    covered = [
        abs(own["coefficient"] - truth[term]) <= 1.96 * own["std_error"] for term, own in found.items() if is_right
    ]
    outcome = f"{'right' if is_right else 'wrong'}, {result['verdict']}, {sum(covered)} covered"
    print(f"{seed}: {system}, {name}, noise x{level}: {outcome}, {equation['text']}", file=sys.stderr, flush=True)
    return Outcome(name, is_right, result["verdict"] == "confident", covered)


def row(name: str, outcomes: list[Outcome]) -> str:
    covered = [own for outcome in outcomes for own in outcome.covered]
    confident = [outcome.is_right for outcome in outcomes if outcome.is_confident]
    counts = [len(outcomes), sum(own.is_right for own in outcomes), confident.count(True), confident.count(False)]
    return f"| {name} | {' | '.join(map(str, counts))} | {sum(covered)} of {len(covered)} |"


def main() -> None:
    parser = argparse.ArgumentParser(prog="benchmarks/calibration/run", description=__doc__)
    parser.add_argument("--pidlc", type=Path, default=PROJECT / "target" / "release" / "pidlc", metavar="PATH")
    parser.add_argument("--seed", type=int, default=0, help="of the first draw")
    parser.add_argument("--draws", type=int, default=100)
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="draws at once")
    arguments = parser.parse_args()
    if not arguments.pidlc.is_file():
        parser.error(f"there is no {arguments.pidlc}. Build it with `cargo build --release`, or give `--pidlc`.")
    with ThreadPoolExecutor(arguments.jobs) as pool:
        seeds = range(arguments.seed, arguments.seed + arguments.draws)
        outcomes = list(pool.map(partial(draw, arguments.pidlc.absolute()), seeds))
    print("| Sensors | Draws | True terms | `confident` and right | `confident` and wrong | 95% intervals that hold |")
    print("|---" * 6 + "|")
    for name in KINDS:
        print(row(name, [outcome for outcome in outcomes if outcome.kind == name]))
    print(row("All", outcomes))


if __name__ == "__main__":
    main()
