"""The parts that hold the engine against a yardstick of its own: the published recipe, and a matrix product."""

import json
from collections.abc import Iterator

from discovery import discover
from processes import Command, measure
from tables import number, percent, seconds, table, yes_or_no
from workbench import PROJECT, Workbench, example


def paper(bench: Workbench) -> Iterator[str]:
    """`--method paper` against the default, on one thread."""
    rows = []
    for method in ("default", "paper"):
        run = discover(bench, f"burgers-{method}", example("burgers"), "--method", method)
        rows.append(
            [method, seconds(run.cost.cpu_seconds), yes_or_no(run.score.has_true_terms), percent(run.score.error)]
        )
    yield table(["Method on burgers", "CPU time", "True terms", "Coefficient error"], rows)


def flops(bench: Workbench) -> Iterator[str]:
    """A training step's FLOP rate against a large f32 matrix product."""
    through_cargo = ["cargo", "run", "--release", "--example", "step_rate", "--"]
    program: Command = [bench.step_rate] if bench.step_rate else through_cargo
    timed = bench.record("step-rate", lambda: measure([*program, example("kuramoto")], folder=PROJECT))
    rates = json.loads(timed.stdout)
    step, matmul = rates["step_gflops"], rates["matmul_gflops"]
    yield table(
        ["Steps timed on kuramoto", "A step, GFLOP/s", "faer's matmul, GFLOP/s", "Ratio"],
        [[str(rates["steps"]), number(step), number(matmul), number(step / matmul)]],
    )
