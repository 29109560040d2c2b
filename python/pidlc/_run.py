"""A finished discovery, and what can be done with it."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, Unpack

from . import _native
from ._curve import Curve
from ._errors import UsageError, refuse_negative
from ._points import Fields, evaluate
from ._solver import SolverOptions, solver_of
from ._spec import Path

if TYPE_CHECKING:
    from sympy import Eq

    from ._arrays import Arrays


@dataclass(frozen=True)
class Estimate:
    """A value and its standard error. The value is a `float`, but for a coefficient beside a complex field."""

    value: float | complex
    std_error: float


@dataclass(frozen=True)
class Equation:
    """One equation of a run.

    Attributes:
        text: Simplified and rounded, as `latex` is.
        terms: The right side multiplied out, with every digit. A coefficient that varies has its mean.
        tidy: `text` as a scientist would write it: factored, with fluxes and with the spec's `let` names.
        varying: The coefficients that vary, by their terms.
    """

    lhs: str
    text: str
    latex: str
    terms: dict[str, Estimate]
    tidy: str = ""
    varying: dict[str, Curve] = field(default_factory=dict)

    def __str__(self) -> str:
        return self.text

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self.latex}$"


def _equation(found: dict[str, Any], varying: dict[str, Curve]) -> Equation:
    def estimate(term: dict[str, Any]) -> Estimate:
        value = term["coefficient"]
        return Estimate(complex(*value) if isinstance(value, list) else value, term["std_error"])

    terms = {it["term"]: estimate(it) for it in found["terms"]}
    return Equation(found["lhs"], found["text"], found["latex"], terms, found["tidy"], varying)


def _param(found: dict[str, Any]) -> Estimate:
    return Estimate(found["value"], found["std_error"])


class Run:
    """What `discover` and `load` give: the equations, how far they can be trusted, and the fitted fields.

    Attributes:
        verdict: `confident`; `ambiguous`, if other laws fit as well; or `poor_fit`.
        reasons: Why the verdict is not `confident`, as sentences.
        equations: In the order of the spec.
        functions: Each `function` of the spec, by name.
        params: By name. One that is `per experiment` has its mean.
        by_experiment: For each of those, its value by the name of the experiment.
        experiments: Their names: the labels of the `by` column, or else numbers from 1.
        model_error: For each equation, how far the readings depart from it, as a share of its left side.
        identities: Relations that the data obey, such as a conserved total.
        estimator: What stood for the fields.
        warnings: About the spec, the data and the fit.
        coordinates: Those of space as the spec first names them, then `t`. A grid has its axes in this order.
    """

    def __init__(self, native: _native.Run) -> None:
        self._native = native
        result = self.to_dict()
        self.verdict: Literal["confident", "ambiguous", "poor_fit"] = result["verdict"]
        self.reasons: list[str] = result["reasons"]
        varying = native.varying_coefficients()
        self.equations: list[Equation] = [
            _equation(it, {term: Curve(curve) for equation, term, curve in varying if equation == index})
            for index, it in enumerate(result["equations"])
        ]
        self.functions: dict[str, Curve] = {it.name: it for it in map(Curve, native.functions())}
        self.params: dict[str, Estimate] = {name: _param(it) for name, it in result["params"].items()}
        self.experiments: list[str] = result["experiments"]
        self.by_experiment: dict[str, dict[str, Estimate]] = {
            name: dict(zip(self.experiments, map(_param, it["by_experiment"]), strict=True))
            for name, it in result["params"].items()
            if "by_experiment" in it
        }
        self.model_error: list[float] = result["model_error"]
        self.identities: list[str] = result["identities"]
        self.estimator: str = result["estimator"]
        self.warnings: list[str] = result["warnings"]
        self.coordinates: list[str] = native.coordinates()

    def sympy(self) -> list[Eq]:
        """The equations at full precision, with fields as functions of their coordinates. It needs SymPy."""
        import sympy

        return [sympy.sympify(it["sympy"]) for it in self.to_dict()["equations"]]

    def latex(self) -> list[str]:
        """The equations for math mode, without delimiters."""
        return [equation.latex for equation in self.equations]

    def to_dict(self) -> dict[str, Any]:
        """Everything that `pidlc --json` prints: also rivals, checks, noise, outliers and history."""
        result: dict[str, Any] = json.loads(self._native.to_json())
        return result

    def to_spec(self) -> str:
        """The equations as a spec with no unknowns."""
        return self._native.to_spec()

    def _index(self, experiment: int | str) -> int:
        """A number is a position from 0, and a string is a name."""
        if not isinstance(experiment, str):
            refuse_negative("experiment", [experiment])
            return experiment
        if experiment not in self.experiments:
            raise UsageError(f"there is no experiment {experiment!r}; choose one of the run's `experiments`")
        return self.experiments.index(experiment)

    def predict(self, points: Arrays, *, experiment: int | str = 0) -> Fields:
        """The fitted fields by name. `points` names an array for each coordinate, and those are broadcast together."""
        index = self._index(experiment)
        return evaluate(self._native, points, lambda rows: self._native.predict(index, rows), index)

    def simulate(
        self, points: Arrays | None = None, *, experiment: int | str = 0, **options: Unpack[SolverOptions]
    ) -> Fields:
        """Solves the equations forward, and gives the fields at the points, which may lie past the last reading.

        Without points it gives the solver's grid: a vector for each coordinate, and the fields over them all.
        The experiment's fit gives what the spec does not state: the start, edge values, and fields with no equation.
        It has its own params and inputs too. `initial`, `params` and `inputs` replace any of these by name.
        """
        index, solver = self._index(experiment), solver_of(options, points)
        return evaluate(self._native, points, lambda rows: self._native.simulate(index, rows, solver), index)

    def save(self, folder: Path) -> None:
        """Writes the run, its report and its exports, as `pidlc --out` does."""
        self._native.save(folder)

    def __str__(self) -> str:
        return "\n".join(equation.text for equation in self.equations)

    def __repr__(self) -> str:
        return f"<pidlc.Run, {self.verdict}: {'; '.join(equation.text for equation in self.equations)}>"

    def _repr_html_(self) -> str:
        return self._native.to_html()


def load(path: Path) -> Run:
    """Opens a saved run, given its folder or the `run.json` in it."""
    return Run(_native.Run.open(path))
