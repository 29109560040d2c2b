"""Times and gaps survive the conversion from Python's containers."""

import datetime
from typing import Any

import numpy as np
import pandas as pd
import pytest

import pidlc
from pidlc._arrays import experiments

MINUTES = [0, 1, 3]
START = datetime.datetime(2024, 3, 31, 0, 59)
STEPS = [datetime.timedelta(minutes=it) for it in MINUTES]
ZONES = [datetime.timezone(datetime.timedelta(hours=it)) for it in (1, 2, 2)]
TIMES: dict[str, Any] = {
    "datetimes": [START + it for it in STEPS],
    "zones": [
        (pd.Timestamp(START + it, tz="UTC")).to_pydatetime().astimezone(z) for it, z in zip(STEPS, ZONES, strict=True)
    ],
    "timedeltas": STEPS,
    "pandas timedeltas": [pd.Timedelta(it) for it in STEPS],
    "datetime64 objects": np.array([np.datetime64(START + it, "m") for it in STEPS] + [None], dtype=object)[:3],
    "timedelta64 objects": np.array([np.timedelta64(it, "m") for it in MINUTES] + [None], dtype=object)[:3],
    "periods": pd.PeriodIndex([START + it for it in STEPS], freq="min"),
}


def elements(values: Any) -> Any:
    return experiments({"a": values}, ["a"])[0][0].elements


@pytest.mark.parametrize("name", TIMES)
def test_times_become_nanoseconds(name: str) -> None:
    counts = elements(TIMES[name])
    assert counts.dtype == np.int64
    assert (counts - counts[0]).tolist() == [60 * 10**9 * it for it in MINUTES]


def test_an_index_of_periods_is_the_time() -> None:
    frame = pd.DataFrame({"z": MINUTES}, index=TIMES["periods"])
    assert [it.name for it in experiments(frame, ["z"])[0]] == ["time", "z"]


def test_masks_in_lists_become_gaps() -> None:
    rows = [np.ma.masked_equal([1, -9], -9), np.ma.masked_equal([-9.0, 4.0], -9)]
    for values in (rows, [rows], [1, np.ma.masked, pd.NA, 4]):
        np.testing.assert_array_equal(elements(values), [1, np.nan, np.nan, 4])


@pytest.mark.parametrize("gap", [None, pd.NaT, np.nan, np.datetime64("NaT", "s")])
def test_a_gap_among_times_is_not_a_time(gap: Any) -> None:
    assert elements([START, gap])[1] == np.iinfo(np.int64).min


def test_text_stays_text() -> None:
    assert elements(pd.Series(["a", None, "b"], dtype="category")) == ["a", "", "b"]
    assert elements([datetime.time(23, 59), datetime.time(0, 1)]) == ["23:59:00", "00:01:00"]


def test_times_and_numbers_do_not_mix() -> None:
    with pytest.raises(pidlc.DataError, match="mixes times with 5"):
        elements([START, 5])
