"""Logistic growth, z_t = z - 0.5*z^2, read to two decimals."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

import pidlc

SPEC = """
    field z(t)
    z_t = find({z, z^2, z^3})
"""
QUICK: pidlc.Settings = {"estimator": "networks", "width": 6, "depth": 1, "collocation_points": 64}


def population(time: ArrayLike, start: float = 0.1) -> NDArray[np.float64]:
    return np.asarray(2 / (1 + (2 / start - 1) * np.exp(-np.asarray(time))))


def readings(start: float = 0.1) -> dict[str, NDArray[np.float64]]:
    times = np.arange(80) / 10
    return {"t": times, "z": population(times, start).round(2)}


def write_files() -> Path:
    np.savetxt("growth.csv", np.column_stack(list(readings().values())), delimiter=",", header="t,z")
    spec = Path("growth.pde")
    spec.write_text(SPEC + 'data "growth.csv"\n')
    return spec
