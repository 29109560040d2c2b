"""Mistakes raise exceptions that say what to do."""

from typing import Any

import numpy as np
import pytest
from growth import SPEC, readings

import pidlc

T, Z = readings().values()


@pytest.mark.parametrize(
    ("arguments", "kind", "message"),
    [
        ({"spec": "absent.pde"}, pidlc.FileError, "absent.pde: cannot be read"),
        ({"data": {"z": Z}}, pidlc.DataError, 'no column "t"'),
        ({"data": {"t": T, "z": ["high"] * 80}}, pidlc.DataError, '"z" is text'),
        ({"data": {"t": np.arange(80).astype("M8[Y]") + 500, "z": Z}}, pidlc.DataError, "too large"),
        ({"data": []}, pidlc.DataError, "no data were given"),
        ({"data": "growth.csv"}, pidlc.UsageError, "give a dict of arrays"),
        ({"widht": 8}, pidlc.UsageError, "did you mean `width`"),
        ({"width": 1}, pidlc.UsageError, "must be from"),
        ({"seed": -1}, pidlc.UsageError, "not negative"),
        ({"threads": -1}, pidlc.UsageError, "not negative"),
        ({"resume": True}, pidlc.UsageError, "give `out` too"),
    ],
)
def test_discover_refuses(arguments: dict[str, Any], kind: type[pidlc.Error], message: str) -> None:
    given: dict[str, Any] = {"spec": SPEC, "data": readings(), **arguments}
    with pytest.raises(kind, match=message):
        pidlc.discover(**given)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"points": {"x": [1]}}, "the points have no `t`"),
        ({"points": {"t": [np.nan]}}, "a finite number"),
        ({"points": {"t": ["soon"]}}, "cannot be read"),
        ({"points": {"t": np.array(["2024-03-01"], dtype="M8[D]")}}, "seconds from the first reading"),
        ({"points": {"t": [1]}, "frames": 3}, "is for a grid"),
        ({"experiment": 1}, "no such experiment"),
        ({"experiment": -1}, "not negative"),
        ({"until": 3}, "the options are"),
    ],
)
def test_simulate_refuses(arguments: dict[str, Any], message: str, run: pidlc.Run) -> None:
    with pytest.raises(pidlc.UsageError, match=message):
        run.simulate(**arguments)


def test_a_solver_that_runs_out_of_budget_says_so(run: pidlc.Run) -> None:
    with pytest.raises(pidlc.SimulationError, match="budget"):
        run.simulate(budget=1)


def test_every_setting_is_typed(run: pidlc.Run) -> None:
    assert pidlc.Settings.__optional_keys__ == set(run.to_dict()["settings"])
