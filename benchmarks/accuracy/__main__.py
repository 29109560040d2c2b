"""Prints one table of docs/benchmarks.md on stdout, and each run's result on stderr."""

import argparse
import os
import resource
import sys
from pathlib import Path

from . import calibration, curves, measured, sensors, series, unseen
from .harness import PROJECT, Bench, Failure, note

# Each table's cases, and the function that gives its rows.
TABLES = {
    "measured": (list(measured.CASES), measured.table),
    "series": (list(series.CASES), series.table),
    "sensors": (list(sensors.CASES), sensors.table),
    "curves": (list(curves.CASES), curves.table),
    "calibration": (calibration.SYSTEMS, calibration.table),
    "unseen": (unseen.SYSTEMS, unseen.table),
}


def count(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def main() -> None:
    parser = argparse.ArgumentParser(prog="benchmarks/run", description=__doc__)
    add = parser.add_argument
    add("table", choices=TABLES)
    add("cases", nargs="*", default=[], metavar="CASE", help="default: all of the table's")
    add("--pidlc", type=Path, default=PROJECT / "target" / "release" / "pidlc", metavar="PATH")
    add("--data", type=Path, metavar="DIR", help="holds the public files, at any depth")
    add("--seed", type=int, default=0, help="of the first draw")
    add("--draws", type=count, help="default: as many as each case states")
    add("--jobs", type=count, default=os.cpu_count(), help="runs at once, each on one thread")
    arguments = parser.parse_intermixed_args()
    known, table = TABLES[arguments.table]
    if unknown := [case for case in arguments.cases if case not in known]:
        parser.error(f"`{arguments.table}` has no case `{unknown[0]}`. It has {', '.join(known)}.")
    if not arguments.pidlc.is_file():
        parser.error(f"there is no {arguments.pidlc}. Build it with `cargo build --release`, or give `--pidlc`.")
    if arguments.data and not arguments.data.is_dir():
        parser.error(f"{arguments.data} is not a folder.")
    bench = Bench(arguments.pidlc.absolute(), arguments.data, arguments.seed, arguments.draws, arguments.jobs)
    try:
        for index, cells in enumerate(table(bench, arguments.cases or known)):
            print(f"| {' | '.join(map(str, cells))} |", flush=True)
            if index == 0:
                print("|---" * len(cells) + "|", flush=True)
    except Failure as failure:
        sys.exit(str(failure))
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    note(f"pidlc took {usage.ru_utime + usage.ru_stime:.0f} s of CPU time.")


if __name__ == "__main__":
    main()
