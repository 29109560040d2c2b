"""Labelled experiments, inputs and params that differ between experiments."""

import numpy as np
import pandas as pd
import pytest

import pidlc

SPEC = """
    field c(t)
    input feed(t), dose
    data "tanks.csv" { by = tank }
    param k per experiment
    initial c = dose
    c_t = -k*c + find({feed, c^2})
"""
RATES = {"east": 0.5, "north": 0.8, "west": 1.2}
# Ten times the noise.
TOLERANCE = 0.02


def frame() -> pd.DataFrame:
    """c_t = -k*c + 2*feed, with feed = t/4."""
    t, random = np.linspace(0, 6, 61), np.random.default_rng(0)

    def tank(name: str, k: float, dose: float) -> pd.DataFrame:
        c = (t / k - 1 / k**2) / 2 + (dose + 0.5 / k**2) * np.exp(-k * t) + random.normal(0, 0.002, t.size)
        return pd.DataFrame({"tank": name, "t": t, "c": c, "feed": t / 4, "dose": dose})

    return pd.concat(tank(name, k, 1 + k) for name, k in reversed(RATES.items()))


@pytest.fixture(scope="module")
def tanks() -> pidlc.Run:
    return pidlc.discover(SPEC, frame())


def test_a_grouped_frame_needs_no_data_line(tanks: pidlc.Run) -> None:
    spec = SPEC.replace('data "tanks.csv" { by = tank }', "")
    grouped = pidlc.discover(spec, frame().groupby("tank"))
    assert (grouped.equations, grouped.by_experiment) == (tanks.equations, tanks.by_experiment)
    with pytest.raises(pidlc.UsageError, match="no column of labels"):
        pidlc.discover(spec, frame().groupby(["tank", "dose"]))


def test_points_may_be_dates_if_the_data_had_them(tanks: pidlc.Run) -> None:
    days = np.arange(30)
    dates = np.datetime64("2024-02-15") + days
    run = pidlc.discover(
        'field c(t) \n unit t = "day" \n param k \n c_t = -k*c', {"t": dates, "c": (0.9**days).round(3)}
    )
    assert run.predict({"t": dates})["c"] == pytest.approx(run.predict({"t": days})["c"])
    assert run.simulate({"t": np.datetime64("2024-03-21")})["c"] == pytest.approx(0.9**35, rel=0.02)
    with pytest.raises(pidlc.UsageError, match="finite"):
        run.predict({"t": np.datetime64("NaT", "D")})
    with pytest.raises(pidlc.UsageError, match="does not know a date"):
        tanks.predict({"t": dates})


def test_a_frame_is_parted_by_label(tanks: pidlc.Run) -> None:
    assert tanks.experiments == list(RATES)
    assert {name: it.value for name, it in tanks.by_experiment["k"].items()} == pytest.approx(RATES, rel=0.02)
    assert tanks.params["k"].value == pytest.approx(np.mean(list(RATES.values())), rel=0.02)
    assert tanks.predict({"t": 0}, experiment="west")["c"] == pytest.approx(2.2, abs=TOLERANCE)
    with pytest.raises(pidlc.UsageError, match="no experiment 'south'"):
        tanks.predict({"t": 0}, experiment="south")


def test_it_solves_from_new_starts_params_and_inputs(tanks: pidlc.Run) -> None:
    t = np.linspace(0, 3, 7)
    unfed = tanks.simulate({"t": t}, experiment="north", initial={"c": 3}, inputs={"feed": 0})
    assert unfed["c"] == pytest.approx(3 * np.exp(-0.8 * t), abs=TOLERANCE)
    filled = tanks.simulate({"t": t}, time=(0, 3), params={"k": 0}, inputs={"dose": 1, "t": t, "feed": t / 3})
    assert filled["c"] == pytest.approx(1 + t**2 / 3, rel=0.02)
    with pytest.raises(pidlc.UsageError, match="no starting value `c_t`"):
        tanks.simulate(initial={"c_t": 0})


def test_a_spec_takes_its_inputs_from_a_frame() -> None:
    spec, t = "field c(t) \n input feed(t) \n c_t = feed", np.linspace(0, 2, 9)
    grid = pidlc.simulate(spec, initial={"c": 0}, inputs=pd.DataFrame({"t": t, "feed": 2 * t}), frames=9)
    assert grid["c"] == pytest.approx(t**2, abs=1e-3)
    with pytest.raises(pidlc.SimulationError, match="`feed` has no values"):
        pidlc.simulate(spec, initial={"c": 0}, time=(0, 1))
