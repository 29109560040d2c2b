"""Unknown functions and varying coefficients."""

import numpy as np
import pytest

import pidlc

SPEC = """
    field c(t), y(t)
    function f(c)
    c_t = f(c)
    y_t = find({y} varying in t)
"""


@pytest.fixture(scope="module")
def found() -> pidlc.Run:
    """c_t = -0.8*c/(0.5 + c), whose time is known for each c, and y_t = -(0.1 + exp(-t))*y."""
    t, random, levels = np.linspace(0, 6, 121), np.random.default_rng(0), np.geomspace(3, 0.001, 2000)
    c = np.interp(t, (3 - levels + 0.5 * np.log(3 / levels)) / 0.8, levels)
    y = 2 * np.exp(np.exp(-t) - 1 - 0.1 * t)
    noise = random.normal(0, 0.002, (2, t.size))
    return pidlc.discover(SPEC, {"t": t, "c": c + noise[0], "y": y + noise[1]})


def test_a_function_is_called_with_arrays(found: pidlc.Run) -> None:
    f, c = found.functions["f"], np.array([[0.5, 1.0], [1.5, 2.5]])
    assert f(c) == pytest.approx(-0.8 * c / (0.5 + c), rel=0.02)
    assert isinstance(f(1), float)
    assert f(f.at) == pytest.approx(f.value) and f.std_error.shape == f.at.shape
    assert f.argument == "c" and f.formula is not None and f.formula in found.equations[0].text
    with pytest.warns(pidlc.PidlcWarning, match="`c` reaches 9"):
        f([1, 9])
    with pytest.raises(pidlc.UsageError, match="real numbers"):
        f(1j)


def test_a_coefficient_that_varies_belongs_to_its_term(found: pidlc.Run) -> None:
    t = np.linspace(0.5, 5.5, 11)
    assert found.equations[0].varying == {}
    assert found.equations[1].varying["y"](t) == pytest.approx(-0.1 - np.exp(-t), abs=0.02)


def test_curves_survive_saving_and_drive_a_solve(found: pidlc.Run) -> None:
    found.save("run")
    loaded = pidlc.load("run")
    assert (loaded.functions, loaded.equations) == (found.functions, found.equations)
    assert loaded.simulate({"t": (1 + 0.5 * np.log(2)) / 0.8}, initial={"c": 2})["c"] == pytest.approx(1, abs=0.02)
    with pytest.warns(pidlc.PidlcWarning, match="`c` reaches 5"):
        loaded.simulate(initial={"c": 5})


def test_the_tidy_form_is_that_of_the_json(run: pidlc.Run) -> None:
    assert run.equations[0].tidy == run.to_dict()["equations"][0]["tidy"] != run.equations[0].text
