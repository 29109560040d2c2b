"""From NumPy, pandas and xarray to plain named arrays. Neither of the last two is imported here."""

from __future__ import annotations

import datetime
import sys
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import DataError, UsageError, warn

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from pandas.api.typing import DataFrameGroupBy

    Arrays: TypeAlias = (
        Mapping[str, ArrayLike] | pd.DataFrame | pd.Series[Any] | xr.Dataset | xr.DataArray | NDArray[Any]
    )
    Data: TypeAlias = Arrays | Sequence[Arrays] | DataFrameGroupBy[Any, Any]


class Array(NamedTuple):
    name: str
    shape: tuple[int, ...]
    dimensions: list[str]
    # Flat. Whole numbers are nanoseconds.
    elements: NDArray[np.float64 | np.complex128 | np.int64] | list[str]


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
        named = [("time" if it.name is None and _holds_times(it) else it.name, it) for it in levels]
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


def _holds_times(index: Any) -> bool:
    return index.dtype.kind in "mM" or any(_is_time(it) or isinstance(it, datetime.time) for it in index[:1])


def ungrouped(data: Any) -> tuple[Any, str | None]:
    """For a grouped frame, the frame and the column that parts it."""
    if not is_a(data, "pandas.core.groupby", "DataFrameGroupBy"):
        return data, None
    keys = data.keys if isinstance(data.keys, list) else [data.keys]
    if len(keys) != 1 or not isinstance(keys[0], str):
        raise UsageError('these groups have no column of labels; add one, and group by its name: `groupby("subject")`')
    return data.obj, keys[0]


def experiments(data: Arrays | Sequence[Arrays], wanted: Collection[str]) -> list[list[Array]]:
    """The arrays of each experiment. Those that are `wanted` must hold numbers, times or text."""
    containers = data if isinstance(data, list | tuple) else [data]
    return [[_array(name, values, name in wanted) for name, values in members(it)] for it in containers]


def _array(name: str, values: Any, is_wanted: bool) -> Array:
    try:
        array = _plain(values)
    except (TypeError, ValueError, OverflowError) as error:
        if is_wanted:
            raise DataError(f"`{name}` cannot be read ({error}); give numbers or times, with NaN for gaps") from None
        # It stays, so that `column(3)` still means the third.
        warn(f"`{name}` does not hold numbers ({error}), so it is read as empty")
        array = np.full(np.asarray(values, dtype=object).shape, np.nan)
    dimensions = values.dims if is_a(values, "xarray", "DataArray", "Variable") else ()
    flat = array.ravel().tolist() if array.dtype.kind == "U" else np.require(array.ravel(), requirements="A")
    return Array(name, array.shape, [str(it) for it in dimensions], flat)


def to_numbers(values: Any) -> NDArray[Any]:
    """As float64 or complex128 with NaN for gaps, or for dates and durations as int64 nanoseconds."""
    array = _plain(values)
    return array.astype(np.float64) if array.dtype.kind == "U" else array


def _plain(values: Any) -> NDArray[Any]:
    """As `to_numbers`, but text stays text. It is read as a table's cells are, so it may spell dates."""
    if is_a(values, "pandas", "Series", "Index") and getattr(values.dtype, "tz", None) is not None:
        values = values.to_numpy(dtype="datetime64[ns]")
    array = np.asarray(_unmasked(values))
    if array.dtype.kind in "mM":
        return _nanoseconds(array)
    if array.dtype.kind in "biufc":
        return array.astype(np.complex128 if array.dtype.kind == "c" else np.float64, copy=False)
    return _from_objects([None if _is_gap(it) else it for it in array.flat]).reshape(array.shape)


def _unmasked(values: Any) -> Any:
    """With gaps for masks, which NumPy drops when it joins a list of arrays."""
    if values is np.ma.masked:
        return None
    if isinstance(values, np.ma.MaskedArray):
        kind = values.dtype.kind
        gap = np.array("NaT", values.dtype) if kind in "mM" else np.array(np.nan if kind in "biufc" else None)
        return np.where(np.ma.getmaskarray(values), gap, values.data)
    nested = (list, tuple, np.ma.MaskedArray)
    if isinstance(values, list | tuple) and any(issubclass(kind, nested) for kind in set(map(type, values))):
        return [_unmasked(it) for it in values]
    return values


def _is_gap(item: Any) -> bool:
    if item is None or item is np.ma.masked or ("pandas" in sys.modules and item is sys.modules["pandas"].NA):
        return True
    # NaN and NaT differ from themselves.
    return isinstance(item, float | np.generic | datetime.datetime) and bool(item != item)


def _is_time(item: object) -> bool:
    return (
        isinstance(item, datetime.date | datetime.timedelta | np.datetime64 | np.timedelta64)
        or is_a(item, "pandas", "Period")
        or is_a(item, "cftime", "datetime")
    )


def _from_objects(items: list[Any]) -> NDArray[Any]:
    present = [it for it in items if it is not None]
    if any(isinstance(it, str | bytes | datetime.time) for it in present):
        return np.array(["" if it is None else it.decode() if isinstance(it, bytes) else str(it) for it in items])
    if not any(map(_is_time, present)):
        is_complex = any(isinstance(it, complex | np.complexfloating) for it in present)
        return np.array([np.nan if it is None else it for it in items], np.complex128 if is_complex else np.float64)
    times = [_as_numpy_time(it, present[0]) for it in present]
    if len({it.dtype.kind for it in times}) > 1:
        raise ValueError("it mixes dates and durations")
    counts = np.full(len(items), np.iinfo(np.int64).min)
    counts[[it is not None for it in items]] = _nanoseconds(np.array(times))
    return counts


def _as_numpy_time(item: Any, first: Any) -> Any:
    if not _is_time(item):
        raise ValueError(f"it mixes times with {item!r}")
    if is_a(item, "cftime", "datetime"):
        # A model's calendar has days that NumPy's lacks, and only differences count.
        item = item - first
    if is_a(item, "pandas", "Period"):
        item = item.start_time
    if is_a(item, "pandas", "Timestamp", "Timedelta"):
        return item.to_numpy()
    if isinstance(item, datetime.datetime) and item.utcoffset() is not None:
        item = item.astimezone(datetime.UTC).replace(tzinfo=None)
    return np.timedelta64(item) if isinstance(item, datetime.timedelta | np.timedelta64) else np.datetime64(item)


def _nanoseconds(times: NDArray[Any]) -> NDArray[np.int64]:
    converted = times.astype(f"{times.dtype.kind}8[ns]")
    if np.can_cast(times.dtype, converted.dtype) and np.any(
        (converted.astype(times.dtype) != times) & ~np.isnat(times)
    ):
        raise ValueError("a time is too large to count in nanoseconds")
    return converted.view(np.int64)
