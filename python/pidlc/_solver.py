"""The solver's options, and solving a spec with no unknowns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, TypedDict, Unpack

import numpy as np

from ._errors import UsageError, refuse_negative, warn
from ._points import Fields, evaluate
from ._spec import Path, compile_spec

if TYPE_CHECKING:
    from ._arrays import Arrays


class SolverOptions(TypedDict, total=False):
    """The keywords of `simulate`, named as the options of `pidlc simulate` are."""

    frames: int
    time: tuple[float, float]
    resolution: int | Sequence[int]
    tolerance: float
    budget: float


class Solver(NamedTuple):
    frames: int | None
    time: tuple[float, float] | None
    resolution: list[int]
    tolerance: float | None
    budget: float | None


def solver_of(options: SolverOptions, points: Arrays | None) -> Solver:
    for name in options:
        if name not in Solver._fields:
            raise UsageError(f"there is no option `{name}`; the options are {', '.join(Solver._fields)}")
    if points is not None and "frames" in options:
        raise UsageError("`frames` is for a grid; leave out either it or the points")
    frames, tolerance, budget = options.get("frames"), options.get("tolerance"), options.get("budget")
    resolution = np.ravel(options.get("resolution", [])).tolist()
    for name, values in [("frames", [frames]), ("resolution", resolution), ("budget", [budget])]:
        refuse_negative(name, values)
    return Solver(frames, options.get("time"), resolution, tolerance, budget)


def simulate(spec: Path, points: Arrays | None = None, **options: Unpack[SolverOptions]) -> Fields:
    """Solves a spec with no unknowns, given as text or a path, as `Run.simulate` solves a found law."""
    compiled, solver = compile_spec(spec), solver_of(options, points)
    warn(*compiled.warnings())
    return evaluate(compiled, points, lambda rows: compiled.simulate(rows, solver))
