"""The parts that hold the engine against a yardstick of its own: the published recipe, and a matrix product."""

import json
from collections.abc import Iterator

from discovery import discover_draw
from processes import Command, measure
from tables import at_least, number, percent, right_side, seconds, table, targets
from workbench import PROJECT, Workbench


def paper(bench: Workbench) -> Iterator[str]:
    """`--method paper` against the default, on one thread."""
    runs = {method: discover_draw(bench, "burgers", method=method) for method in ("default", "paper")}
    rows = []
    for method, run in runs.items():
        error = bench.score("burgers", run.terms).error
        rows.append([method, seconds(run.cost.cpu_seconds), percent(error), right_side(run.terms)])
    yield table(["Method on burgers, seed 0", "CPU time", "Coefficient error", "u_t"], rows)
    ratio = runs["paper"].cost.cpu_seconds / runs["default"].cost.cpu_seconds
    yield targets(at_least("The paper method's time over the default's", ratio, 30))


def flops(bench: Workbench) -> Iterator[str]:
    """A training step's FLOP rate against a large f32 matrix product."""
    spec = bench.draw("kuramoto", 0)
    through_cargo = ["cargo", "run", "--release", "--example", "step_rate", "--"]
    program: Command = [bench.step_rate] if bench.step_rate else through_cargo
    rates = json.loads(bench.record("step-rate", lambda: measure([*program, spec], folder=PROJECT)).stdout)
    step, matmul = rates["step_gflops"], rates["matmul_gflops"]
    yield table(
        ["Steps timed on kuramoto", "A step, GFLOP/s", "faer's matmul, GFLOP/s"],
        [[str(rates["steps"]), number(step), number(matmul)]],
    )
    yield targets(at_least("A step's rate over the matmul's", step / matmul, 0.6))
