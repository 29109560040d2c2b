"""What a run holds and does."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sympy
import xarray as xr
from growth import QUICK, SPEC, population, readings

import pidlc

HEAT = """
    field u(x, t)
    domain x in 0..2*pi periodic, t in 0..1
    initial u = sin(x)
    u_t = 0.5*u_xx
"""


def test_it_has_the_true_terms_with_errors(run: pidlc.Run) -> None:
    (equation,) = run.equations
    assert {term: it.value for term, it in equation.terms.items()} == pytest.approx({"z": 1, "z^2": -0.5}, rel=0.05)
    assert all(0 < it.std_error < 0.1 for it in equation.terms.values())
    assert (equation.lhs, str(run), run.verdict) == ("z_t", equation.text, run.to_dict()["verdict"])


def test_it_is_typeset(run: pidlc.Run) -> None:
    t = sympy.Symbol("t")
    z, terms = sympy.Function("z")(t), run.equations[0].terms
    (equation,) = run.sympy()
    assert equation.lhs == z.diff(t)
    assert float(equation.rhs.subs(z, 3)) == pytest.approx(3 * terms["z"].value + 9 * terms["z^2"].value)
    assert run.latex()[0] in run.equations[0]._repr_latex_()
    assert "<math>" in run._repr_html_()


def test_it_predicts_and_forecasts(run: pidlc.Run) -> None:
    # Four times the rounding of the readings.
    tolerance, times = 0.02, np.array([[1.0, 2.0, 3.0], [6.0, 5.0, 4.0]])
    fitted = run.predict({"t": times})["z"]
    assert fitted.dtype == np.float64
    assert fitted == pytest.approx(population(times), abs=tolerance)
    assert run.simulate(pd.DataFrame({"t": [12.0]}))["z"] == pytest.approx(population([12]), abs=tolerance)
    grid = run.simulate(frames=5, time=(0, 4))
    assert grid["t"] == pytest.approx([0, 1, 2, 3, 4])
    assert grid["z"] == pytest.approx(population(grid["t"]), abs=tolerance)
    assert run.predict({"t": []})["z"].shape == (0,)


def test_a_warning_points_at_the_caller(run: pidlc.Run) -> None:
    with pytest.warns(pidlc.PidlcWarning, match="`t` is outside") as caught:
        run.predict({"t": 20})
    assert caught[0].filename == __file__


def test_a_saved_run_loads_as_it_was(run: pidlc.Run) -> None:
    run.save(Path("saved"))
    loaded = pidlc.load("saved")
    assert (loaded.to_dict(), loaded.to_spec()) == (run.to_dict(), Path("saved/equation.pde").read_text())
    assert loaded.predict({"t": 2.5})["z"] == run.predict({"t": 2.5})["z"]


def test_params_and_several_experiments() -> None:
    spec = SPEC.replace("z_t = find({z, ", "param r\nz_t = r*z + find({")
    run = pidlc.discover(spec, [readings(), pd.DataFrame(readings(start=0.6))], **QUICK)
    assert run.params["r"].value == pytest.approx(1, rel=0.05)
    assert run.predict({"t": 1}, experiment=1)["z"] == pytest.approx(population(1, start=0.6), abs=0.02)


def test_a_complex_field_has_complex_values() -> None:
    rate, times = -0.2 + 1j, np.arange(80) / 10
    data = {"t": times, "z": np.exp(rate * times).round(2)}
    run = pidlc.discover("complex field z(t)\nz_t = find({z, conj(z)})", data, width=8, depth=2, collocation_points=64)
    assert run.equations[0].terms["z"].value == pytest.approx(rate, rel=0.05)
    assert run.predict({"t": 2})["z"] == pytest.approx(np.exp(2 * rate), abs=0.02)


def test_a_spec_is_solved_on_a_grid_and_at_broadcast_points() -> None:
    grid = pidlc.simulate(HEAT, frames=3, resolution=32)
    x, t = grid["x"], grid["t"]
    exact = pytest.approx(np.outer(np.sin(x), np.exp(-0.5 * t)), abs=1e-3)
    assert grid["u"] == exact
    assert pidlc.simulate(HEAT, {"t": t, "x": x[:, None]})["u"] == exact
    assert pidlc.simulate(HEAT, xr.Dataset(coords={"t": t, "x": x}))["u"] == exact


def test_the_manual_runs_as_written(capsys: pytest.CaptureFixture[str]) -> None:
    text = (Path(__file__).parents[2] / "docs" / "python.md").read_text()
    exec("\n".join(re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE)), {})
    assert "_t = " in capsys.readouterr().out
