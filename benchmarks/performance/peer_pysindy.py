"""Tunes PySINDy on a spec's readings, with the truth in hand, and prints its best fit as JSON.

Usage: peer_pysindy.py SPEC plain|weak, with `benchmarks` on PYTHONPATH.
The readings are `readings.csv` beside the spec.
"""

import json
import re
import sys
import time
import warnings
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from itertools import product
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np
import pysindy
import sklearn
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline
from scipy.signal import savgol_filter

from accuracy.laws import Sum, expected, term_of

Array = NDArray[np.float64]

# Sensors are evenly placed if no gap is this many times another.
EVEN = 1.01
THRESHOLDS = np.geomspace(3e-3, 3, 19)
RIDGE_WEIGHTS = (1e-10, 0.05)
# Tuning ends at exact terms with this error, so that a negligible gain cannot choose a slower fit.
GOOD_ENOUGH = 1e-4

# The values to try for each field of a Recipe, in the order of tuning.
Choices = dict[str, tuple[Any, ...]]
PLAIN_CHOICES: Choices = {
    "difference_order": (2, 4, 6),
    "window_x": (None, 7, 15, 31, 61),
    "window_t": (None, 7, 11, 21),
    "interpolation": (None, "linear", "cubic"),
}
WEAK_CHOICES: Choices = {
    "half_width_x": (0.05, 0.1, 0.2),
    "half_width_t": (0.04, 0.1, 0.25),
    "interpolation": (None, "linear", "cubic"),
    "test_function_power": (4, 6, 10),
    "window_x": (None, 11),
    "difference_order": (2, 4),
    "subdomains": (100, 500),
}


@dataclass(frozen=True)
class Readings:
    x: Array
    t: Array
    u: Array


@dataclass(frozen=True)
class Recipe:
    """How readings become a regression."""

    weak: bool
    # From the sensors to an even grid.
    interpolation: str | None = None
    # Of a Savitzky-Golay filter, in points.
    window_x: int | None = None
    window_t: int | None = None
    difference_order: int = 4
    subdomains: int = 100
    # Of a subdomain, as shares of the domain.
    half_width_x: float = 0.1
    half_width_t: float = 0.1
    test_function_power: int = 6


@dataclass(frozen=True)
class Thresholding:
    """The arguments of STLSQ."""

    threshold: float
    alpha: float
    normalize_columns: bool


@dataclass(frozen=True)
class Trial:
    recipe: Recipe
    thresholding: Thresholding
    # The number of missing and spurious terms, then the coefficient error.
    faults: tuple[int, float]


def read(spec: Path) -> Readings:
    table = np.sort(np.genfromtxt(spec.with_name("readings.csv"), delimiter=",", names=True), order=["x", "t"])
    x, t = np.unique(table["x"]), np.unique(table["t"])
    return Readings(x, t, table["u"].reshape(len(x), len(t)))


def library_size(spec: Path) -> tuple[int, int]:
    """The highest power and derivative among the spec's candidates."""
    match = re.search(r"find\(poly\(u, (\d)\) \* \{1, derivs\(u, x, (\d)\)\}\)", spec.read_text())
    if not match:
        sys.exit(f"The candidates of {spec} are not those of a PDELibrary.")
    return int(match[1]), int(match[2])


def is_feasible(readings: Readings, recipe: Recipe) -> bool:
    """A window must fit in the sensors, and PySINDy draws subdomains for ever unless some hold two."""
    sensors = len(readings.x)
    has_room = (recipe.window_x or 0) < sensors and (not recipe.weak or 2 * recipe.half_width_x * sensors >= 2)
    return has_room or recipe.interpolation is not None


def prepare(readings: Readings, recipe: Recipe) -> Readings:
    x, u = readings.x, readings.u
    if recipe.interpolation:
        x = np.linspace(x[0], x[-1], max(len(x), 128))
        u = make_interp_spline(readings.x, u, k={"linear": 1, "cubic": 3}[recipe.interpolation])(x)
    # SmoothedFiniteDifference has the same filter, but along one axis only.
    for axis, window in enumerate((recipe.window_x, recipe.window_t)):
        if window:
            u = savgol_filter(u, window, 4, axis=axis)
    return Readings(x, readings.t, u)


def assemble(readings: Readings, size: tuple[int, int], recipe: Recipe) -> tuple[Any, Any]:
    """PySINDy's library, and its derivative in time."""
    differences = {"order": recipe.difference_order, "drop_endpoints": not recipe.weak}
    candidates = {
        "function_library": pysindy.PolynomialLibrary(size[0], include_bias=False),
        "derivative_order": size[1],
        "include_bias": True,
        "diff_kwargs": differences,
    }
    if not recipe.weak:
        library = pysindy.PDELibrary(spatial_grid=readings.x, **candidates)
    else:
        # PySINDy places the subdomains with NumPy's global generator.
        np.random.seed(0)
        library = pysindy.WeakPDELibrary(
            spatiotemporal_grid=np.stack(np.meshgrid(readings.x, readings.t, indexing="ij"), axis=-1),
            H_xt=np.array([recipe.half_width_x * np.ptp(readings.x), recipe.half_width_t * np.ptp(readings.t)]),
            K=recipe.subdomains,
            p=recipe.test_function_power,
            **candidates,
        )
    return library, pysindy.FiniteDifference(axis=-2, **differences)


def term(feature: str) -> str:
    """PySINDy's `u^2u_11` is `u^2*u_xx`."""
    return re.sub(r"(?<=.)u_", "*u_", re.sub(r"_1+", lambda order: order[0].replace("1", "x"), feature))


def select(library: Any, rows: Array, thresholding: Thresholding) -> dict[str, float]:
    optimizer = pysindy.STLSQ(**asdict(thresholding)).fit(rows[:, :-1], rows[:, -1:])
    features = zip(library.get_feature_names(["u"]), optimizer.coef_[0], strict=True)
    return {term(feature): float(value) for feature, value in features if value}


def regression(readings: Readings, size: tuple[int, int], recipe: Recipe) -> tuple[Any, Array]:
    """The library, and its columns followed by that of u_t. `SINDy.fit` does the same, but cannot drop edges in x."""
    readings = prepare(readings, recipe)
    library, derivative = assemble(readings, size, recipe)
    u = pysindy.AxesArray(readings.u[..., None], {"ax_spatial": 0, "ax_time": 1, "ax_coord": 2})
    rate = np.asarray(library.calc_trajectory(derivative, u, readings.t)[1]).reshape(-1, 1)
    rows = np.hstack([np.asarray(library.fit_transform(u)).reshape(len(rate), -1), rate])
    return library, rows[np.isfinite(rows).all(axis=1)]


def sweep(readings: Readings, size: tuple[int, int], recipe: Recipe) -> Iterator[tuple[Thresholding, dict[str, float]]]:
    library, rows = regression(readings, size, recipe)
    # The triangular factor poses the same regressions in a few rows, which makes a wide sweep cheap.
    rows = np.asarray(np.linalg.qr(rows, mode="r"))
    # Subdomains that hold two sensors can leave a column of zeros, which PySINDy cannot normalise.
    normalizations = (False, True) if np.linalg.norm(rows, axis=0).all() else (False,)
    for alpha, normalize in product(RIDGE_WEIGHTS, normalizations):
        for threshold in THRESHOLDS * (np.linalg.norm(rows[:, -1]) if normalize else 1):
            thresholding = Thresholding(float(threshold), alpha, normalize)
            found = select(library, rows, thresholding)
            yield thresholding, found
            if not found:
                break


def tune(truth: Sum, size: tuple[int, int], readings: Readings, start: Recipe, choices: Choices) -> Trial:
    """Varies one setting at a time and keeps each gain. Every recipe gets the whole sweep of thresholds."""

    def faults(found: dict[str, float]) -> tuple[int, float]:
        terms = {term_of(term): value for term, value in found.items()}
        error = mean(abs(terms.get(term, 0) / value - 1) for term, value in truth.items())
        return len(terms.keys() ^ truth.keys()), error

    def attempt(recipe: Recipe) -> Trial:
        fits = sweep(readings, size, recipe)
        trials = (Trial(recipe, thresholding, faults(found)) for thresholding, found in fits)
        return min(trials, key=lambda trial: trial.faults)

    best, tried = attempt(start), {start}
    for setting, values in choices.items():
        for value in values:
            recipe = replace(best.recipe, **{setting: value})
            if best.faults > (0, GOOD_ENOUGH) and recipe not in tried and is_feasible(readings, recipe):
                tried.add(recipe)
                best = min(best, attempt(recipe), key=lambda trial: trial.faults)
    return best


def timed_fit(readings: Readings, size: tuple[int, int], trial: Trial) -> dict[str, Any]:
    """From readings to equation, as a user who knew the best settings would do it."""
    start = time.process_time()
    found = select(*regression(readings, size, trial.recipe), trial.thresholding)
    return {"cpu_seconds": time.process_time() - start, "terms": found, **asdict(trial)}


def main() -> None:
    spec, is_weak = Path(sys.argv[1]), sys.argv[2] == "weak"
    # The sweep goes on until no term is left, which PySINDy warns of.
    warnings.simplefilter("ignore")
    sklearn.set_config(skip_parameter_validation=True)
    readings, size, start = read(spec), library_size(spec), Recipe(weak=is_weak)
    gaps = np.diff(readings.x)
    if gaps.max() > EVEN * gaps.min():
        start = replace(start, interpolation="cubic")
    if not is_weak:
        start = replace(start, window_x=15, window_t=7)
    best = tune(expected(spec.read_text())["u_t"], size, readings, start, WEAK_CHOICES if is_weak else PLAIN_CHOICES)
    print(json.dumps(timed_fit(readings, size, best)))


if __name__ == "__main__":
    main()
