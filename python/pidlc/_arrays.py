"""From NumPy, pandas and xarray to plain named arrays. Neither of the last two is imported here."""

from __future__ import annotations

import sys
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import DataError, UsageError, warn

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    Arrays: TypeAlias = (
        Mapping[str, ArrayLike] | pd.DataFrame | pd.Series[Any] | xr.Dataset | xr.DataArray | NDArray[Any]
    )


class Array(NamedTuple):
    name: str
    shape: tuple[int, ...]
    dimensions: list[str]
    # Flat. Whole numbers are nanoseconds.
    elements: NDArray[np.float64 | np.complex128 | np.int64]


def is_a(value: object, module: str, *types: str) -> bool:
    """Whoever holds such a value has imported its module."""
    return module in sys.modules and isinstance(value, tuple(getattr(sys.modules[module], name) for name in types))


def members(arrays: Any) -> list[tuple[str, Any]]:
    """Everything that has a name in one container, with a frame's index first, as in its CSV file."""
    if is_a(arrays, "xarray", "DataArray"):
        arrays = arrays.to_dataset(name="array" if arrays.name is None else arrays.name)
    if is_a(arrays, "pandas", "Series"):
        arrays = arrays.to_frame()
    if is_a(arrays, "xarray", "Dataset"):
        items = list(arrays.variables.items())
    elif is_a(arrays, "pandas", "DataFrame"):
        levels = [arrays.index.get_level_values(level) for level in range(arrays.index.nlevels)]
        named = [("time" if it.name is None and it.dtype.kind in "mM" else it.name, it) for it in levels]
        items = [(name, it) for name, it in named if name is not None and name not in arrays] + list(arrays.items())
    elif isinstance(arrays, np.ndarray):
        items = [(name, arrays[name]) for name in arrays.dtype.names or ()] or [("array", arrays)]
    elif isinstance(arrays, Mapping):
        items = list(arrays.items())
    else:
        raise UsageError(
            f"arrays cannot be read from a {type(arrays).__name__}; "
            "give a dict of arrays, a pandas frame or an xarray data set"
        )
    return [(str(name), values) for name, values in items]


def experiments(data: Arrays | Sequence[Arrays], wanted: Collection[str]) -> list[list[Array]]:
    """The arrays of each experiment. Those that are `wanted` must hold numbers."""
    containers = data if isinstance(data, list | tuple) else [data]
    return [[_array(name, values, name in wanted) for name, values in members(it)] for it in containers]


def _array(name: str, values: Any, is_wanted: bool) -> Array:
    try:
        numbers = to_numbers(values)
    except (TypeError, ValueError) as error:
        if is_wanted:
            raise DataError(f"`{name}` cannot be read ({error}); give numbers or times, with NaN for gaps") from None
        # It stays, so that `column(3)` still means the third.
        warn(f"`{name}` does not hold numbers ({error}), so it is read as empty")
        numbers = np.full(np.asarray(values, dtype=object).shape, np.nan)
    dimensions = values.dims if is_a(values, "xarray", "DataArray", "Variable") else ()
    return Array(name, numbers.shape, [str(it) for it in dimensions], np.require(numbers.ravel(), requirements="A"))


def to_numbers(values: Any) -> NDArray[Any]:
    """As float64 or complex128 with NaN for gaps, or for dates and durations as int64 nanoseconds."""
    if is_a(values, "pandas", "Series", "Index"):
        values = _from_pandas(values)
    array = np.asarray(values)
    if array.dtype.kind not in "biufcmM":
        array = _from_objects(array)
    if array.dtype.kind in "mM":
        numbers, gap = _nanoseconds(array), np.iinfo(np.int64).min
        return np.where(np.ma.getmask(values), gap, numbers) if np.ma.isMA(values) else numbers
    numbers = array.astype(np.complex128 if array.dtype.kind == "c" else np.float64, copy=False)
    return np.where(np.ma.getmask(values), np.nan, numbers) if np.ma.isMA(values) else numbers


def _from_pandas(column: Any) -> Any:
    if getattr(column.dtype, "tz", None) is not None:
        return column.to_numpy(dtype="datetime64[ns]")
    array = np.asarray(column)
    # NumPy reads `None` as a gap, but not `pd.NA`.
    return column.to_numpy(dtype=object, na_value=None) if array.dtype.kind == "O" else array


def _from_objects(array: NDArray[Any]) -> NDArray[Any]:
    try:
        return array.astype(np.float64)
    except TypeError:
        is_complex = any(isinstance(it, complex) for it in array.flat)
        return array.astype(np.complex128 if is_complex else "datetime64[us]")


def _nanoseconds(times: NDArray[Any]) -> NDArray[np.int64]:
    converted = times.astype(f"{times.dtype.kind}8[ns]")
    if np.can_cast(times.dtype, converted.dtype) and np.any(
        (converted.astype(times.dtype) != times) & ~np.isnat(times)
    ):
        raise ValueError("a time is too large to count in nanoseconds")
    return converted.view(np.int64)
