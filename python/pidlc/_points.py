"""From a caller's points to rows, and from the native module's values to arrays of the points' shape."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import is_a, members, to_numbers
from ._errors import UsageError, warn

if TYPE_CHECKING:
    from ._arrays import Arrays

Fields: TypeAlias = dict[str, NDArray[Any]]


def evaluate(
    source: _native.Spec | _native.Run,
    points: Arrays | None,
    work: Callable[[Any], _native._Fields],
    experiment: int = 0,
) -> Fields:
    """Passes the points to `work` as rows. With no points it gets `None`, and gives a grid."""
    table = None if points is None else _table(source, points, experiment)
    axes, fields, warnings = work(None if table is None else table.reshape(-1, table.shape[-1]))
    warn(*warnings)
    shape = tuple(len(values) for _, values in axes) if table is None else table.shape[:-1]
    is_complex = dict(source.fields())
    shaped = {name: (values if is_complex[name] else values.real.copy()).reshape(shape) for name, values in fields}
    return {**dict(axes), **shaped}


def _table(source: _native.Spec | _native.Run, points: Arrays, experiment: int) -> NDArray[np.float64]:
    """The coordinates broadcast together, along a new last axis."""
    given, coordinates = dict(members(points)), source.coordinates()
    for name in coordinates:
        if name not in given:
            raise UsageError(f"the points have no `{name}`; give an array for each of {', '.join(coordinates)} by name")
    columns = [given[name] for name in coordinates]
    try:
        if all(is_a(it, "xarray", "DataArray", "Variable") for it in columns):
            xarray = sys.modules["xarray"]
            columns = xarray.broadcast(*(xarray.DataArray(it.values, dims=it.dims) for it in columns))
        numbers = list(np.broadcast_arrays(*map(to_numbers, columns)))
    except (TypeError, ValueError) as error:
        raise UsageError(f"the points cannot be read ({error}); give numbers that broadcast to one shape") from None
    if coordinates[-1] == "t" and (dates := numbers[-1]).dtype == np.int64 and isinstance(source, _native.Run):
        times = np.reshape(source.times_of(experiment, dates.ravel().tolist()), dates.shape)
        numbers[-1] = np.where(np.isnat(dates.astype("datetime64[ns]")), np.nan, times)
    for name, values in zip(coordinates, numbers, strict=True):
        if values.dtype != np.float64:
            raise UsageError(f"the points' `{name}` is not real; give times as seconds from the first reading")
    return np.stack(numbers, axis=-1)
