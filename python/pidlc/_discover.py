"""From a spec and its data to a run."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple, TypedDict, Unpack

from ._arrays import Array, experiments, ungrouped
from ._errors import UsageError, refuse_negative, warn
from ._run import Run
from ._spec import Path, compile_spec

if TYPE_CHECKING:
    from ._arrays import Data


class Settings(TypedDict, total=False):
    """The keys of `--set`. None is needed: each that is not given is worked out from the data."""

    seed: int
    method: Literal["default", "paper"]
    estimator: Literal["splines", "networks"] | None
    width: int | None
    depth: int | None
    collocation_points: int | None
    root_depth: int | None
    activation: Literal["tanh", "sine"] | None
    sampling: Literal["sobol", "latin_hypercube"] | None
    adam_steps: int | None
    lbfgs_steps: int | None
    alternations: int | None


@dataclass(frozen=True)
class Progress:
    """The stage that starts, a rough share of the work that is done, and the best equations so far."""

    stage: str
    fraction: float
    equations: tuple[str, ...]


class Request(NamedTuple):
    data: list[list[Array]] | None
    by: str | None
    settings: list[tuple[str, str]]
    threads: int | None
    folder: Path | None
    resume: bool


def discover(
    spec: Path,
    data: Data | None = None,
    *,
    threads: int | None = None,
    out: Path | None = None,
    resume: bool = False,
    on_progress: Callable[[Progress], object] | None = None,
    **settings: Unpack[Settings],
) -> Run:
    """Finds the equations that a spec asks for. Other threads go on meanwhile, and Ctrl-C stops it.

    Args:
        spec: Its text, or the path of a `.pde` file. A string with a line break is text.
        data: Stands in for the spec's data files: a dict of arrays, a pandas frame or an xarray data set, or a
            list of these with one for each `data` line. A block's `by`, or a frame's `groupby`, parts a table
            into experiments.
        threads: By default every core. The result does not depend on it.
        out: A folder that holds a checkpoint during training, and the saved run after it.
        resume: Continues from the checkpoint in `out`, to the result of an unbroken run.
        on_progress: Called on this thread as each stage starts. An exception in it stops the run.
        settings: `seed`, `method`, and the rest of `Settings`.
    """
    refuse_negative("threads", [threads])
    if resume and out is None:
        raise UsageError("there is no folder to resume from; give `out` too")
    compiled = compile_spec(spec)
    names = [*compiled.coordinates(), *dict(compiled.fields()), *compiled.inputs()]
    containers, by = ungrouped(data)
    arrays = None if data is None else experiments(containers, names)
    texts = [(key, "null" if value is None else str(value)) for key, value in settings.items()]

    def report(stage: str, fraction: float, equations: list[str]) -> None:
        if on_progress is not None:
            on_progress(Progress(stage, fraction, tuple(equations)))

    run = Run(compiled.discover(Request(arrays, by, texts, threads, out, resume), report, warn))
    if out is not None:
        run.save(out)
    return run
