"""Measures pidlc's speed and memory, beside its peers, and prints Markdown tables. Run it on an idle machine."""

import argparse
import json
import shutil
import sys
from pathlib import Path

import machine
from baseline_parts import baseline, build
from engine_parts import flops, paper
from peer_parts import grids, pysindy
from processes import Failure, announce, measure
from resource_parts import film, scaling, threads
from tables import table
from workbench import PROJECT, Workbench

IN_ORDER = (baseline, grids, pysindy, scaling, film, threads, flops, paper, build)
PARTS = {part.__name__: part for part in IN_ORDER}


def absolute(text: str) -> Path:
    return Path(text).absolute()


def program(text: str) -> Path:
    if found := shutil.which(text) or shutil.which(absolute(text)):
        return absolute(found)
    raise argparse.ArgumentTypeError(f"{text} is not a program. Leave the option out to build it with cargo.")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="benchmarks/performance/run",
        description=__doc__,
        epilog="parts:\n" + "\n".join(f"  {name:10}{part.__doc__}" for name, part in PARTS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help="default: all")
    add("--pidlc", type=program, metavar="PATH", help="default: built with cargo")
    add("--step-rate", type=program, metavar="PATH", help="the example that `flops` runs; default: built with cargo")
    add("--data", type=absolute, metavar="DIR", help="public files, for which our simulations otherwise stand in")
    work = PROJECT / "target" / "performance"
    add("--work", type=absolute, default=work, metavar="DIR", help="default: target/performance")
    arguments = parser.parse_intermixed_args()
    for name in arguments.parts:
        if name not in PARTS:
            parser.error(f"there is no part named {name}. Choose from {', '.join(PARTS)}.")
    return arguments


def build_pidlc() -> Path:
    announce("Building pidlc")
    command = ["cargo", "build", "--release", "--bin", "pidlc", "--message-format=json-render-diagnostics"]
    messages = map(json.loads, measure(command, folder=PROJECT).stdout.splitlines())
    return next(Path(message["executable"]) for message in messages if message.get("executable"))


def show(block: str) -> None:
    print(block, end="\n\n", flush=True)


def main() -> None:
    arguments = parse_arguments()
    hardware = machine.describe()
    pidlc = arguments.pidlc or build_pidlc()
    bench = Workbench(pidlc, arguments.step_rate, arguments.data, arguments.work)
    bench.work.mkdir(parents=True, exist_ok=True)
    show(f"# Performance of {measure([pidlc, '--version']).stdout.strip()}")
    show(table(machine.HEADER, [hardware]))
    unfinished = []
    for name in arguments.parts or PARTS:
        show(f"## {name}\n\n{PARTS[name].__doc__}")
        try:
            for block in PARTS[name](bench):
                show(block)
        except Failure as failure:
            show(f"Not measured in full. {failure}")
            unfinished.append(name)
    if unfinished:
        raise Failure(f"Not measured in full: {', '.join(unfinished)}. Each section says why.")


if __name__ == "__main__":
    try:
        main()
    except (Failure, OSError) as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit(130)
