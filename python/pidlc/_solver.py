"""The solver's options, and solving a spec with no unknowns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypedDict, Unpack

import numpy as np

from ._arrays import Array, experiments, members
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
    initial: Mapping[str, float]
    params: Mapping[str, float]
    inputs: Arrays


class Solver(NamedTuple):
    frames: int | None
    time: tuple[float, float] | None
    resolution: list[int]
    tolerance: float | None
    budget: float | None
    initial: list[tuple[str, float]]
    params: list[tuple[str, float]]
    constants: list[tuple[str, float]]
    signals: list[Array]


def _numbers(values: Mapping[str, Any]) -> list[tuple[str, float]]:
    def number(name: str) -> float:
        try:
            return float(values[name])
        except (TypeError, ValueError):
            raise UsageError(f"`{name}` cannot be {values[name]!r}; give one real number") from None

    return [(name, number(name)) for name in values]


def solver_of(options: SolverOptions, points: Arrays | None) -> Solver:
    for name in options:
        if name not in SolverOptions.__annotations__:
            raise UsageError(f"there is no option `{name}`; the options are {', '.join(SolverOptions.__annotations__)}")
    if points is not None and "frames" in options:
        raise UsageError("`frames` is for a grid; leave out either it or the points")
    frames, tolerance, budget = options.get("frames"), options.get("tolerance"), options.get("budget")
    resolution = np.ravel(options.get("resolution", [])).tolist()
    for name, values in [("frames", [frames]), ("resolution", resolution), ("budget", [budget])]:
        refuse_negative(name, values)
    inputs = dict(members(options.get("inputs", {})))
    constants = _numbers({name: it for name, it in inputs.items() if np.ndim(it) == 0})
    (signals,) = experiments({name: it for name, it in inputs.items() if np.ndim(it) > 0}, ())
    initial, params = _numbers(options.get("initial", {})), _numbers(options.get("params", {}))
    return Solver(frames, options.get("time"), resolution, tolerance, budget, initial, params, constants, signals)


def simulate(spec: Path, points: Arrays | None = None, **options: Unpack[SolverOptions]) -> Fields:
    """Solves a spec with no unknowns, given as text or a path, as `Run.simulate` solves a found law."""
    compiled, solver = compile_spec(spec), solver_of(options, points)
    warn(*compiled.warnings())
    return evaluate(compiled, points, lambda rows: compiled.simulate(rows, solver))
