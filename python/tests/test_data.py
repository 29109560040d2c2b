"""The same readings give the same law from every container."""

from typing import Any

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from growth import QUICK, SPEC, readings, write_files

import pidlc

T, Z = readings().values()
FRAME = pd.DataFrame(readings())
DURATIONS = pd.to_timedelta(100 * np.arange(80), unit="ms")
WITH_GAP = {"t": np.append(T, 4.05), "z": np.append(Z, -999)}
CONTAINERS = {
    "lists": {"z": Z.tolist(), "t": T.tolist()},
    "reversed big-endian views": {"t": T.astype(">f8")[::-1], "z": Z[::-1]},
    "masked": {**WITH_GAP, "z": np.ma.masked_equal(WITH_GAP["z"], -999)},
    "records": FRAME.to_records(index=False),
    "frame": FRAME,
    "nullable": pd.DataFrame(WITH_GAP).astype("Float64").replace(-999, pd.NA),
    "series": FRAME.set_index("t")["z"],
    "durations": pd.DataFrame({"t": DURATIONS, "z": Z}),
    "dated index": pd.DataFrame({"z": Z}, index=pd.Timestamp("2024-03-01", tz="UTC") + DURATIONS),
    "dates as text": {"t": [it.isoformat() for it in pd.Timestamp("2024-03-01") + DURATIONS], "z": Z},
    "data set": xr.Dataset({"z": ("t", Z)}, coords={"t": T}),
    "data array": xr.DataArray(Z, coords={"t": T}, name="z"),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_containers_agree(name: str, run: pidlc.Run) -> None:
    data: Any = CONTAINERS[name]
    assert pidlc.discover(SPEC, data, **QUICK).equations == run.equations


def test_a_spec_file_reads_its_own_data(run: pidlc.Run) -> None:
    path = write_files()
    assert pidlc.discover(path, **QUICK).equations == run.equations
    assert pidlc.discover(str(path), threads=1, **QUICK).equations == run.equations


def test_a_column_of_text_keeps_its_place(run: pidlc.Run) -> None:
    frame = pd.DataFrame({"site": "pond", "Clock": T, "Count": Z})
    found = pidlc.discover(SPEC + 'data "absent.csv" { t = "Clock", z = column(3) }', frame, **QUICK)
    assert found.equations == run.equations


def test_dimension_names_settle_a_square_array() -> None:
    x, t = np.linspace(0, 3, 12), np.linspace(0, 1, 12)
    u = np.outer(np.exp(-0.5 * t), np.sin(x)).round(3)
    data = xr.Dataset({"u": (("t", "x"), u)}, coords={"x": x, "t": t})
    run = pidlc.discover("field u(x, t)\nparam k\nu_t = -k*u", data, width=8, depth=1, collocation_points=64)
    assert run.params["k"].value == pytest.approx(0.5, rel=0.05)
