"""Unknown functions and varying coefficients: false alarms, error bands and formulas.

Each folder's `truth.pde` has a line `let curve = ...`, unless nothing varies.
A short formula has its constants as params.
"""

import ast
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import hypot
from statistics import fmean
from typing import Any

from .harness import BENCHMARKS, INTERVAL, Bench, Result, Rows, line_of, tally
from .laws import evaluate, parse, term_of

FOLDER = BENCHMARKS / "curves"
DRAWS = 20
# A formula has the true form if the true one, with other constants, matches it to this share of its size.
SAME_FORM = 1e-5
# Its constants must also be this near the true ones, so that a line is not taken for a limit of a saturating curve.
SAME_CONSTANTS = 0.5


@dataclass(frozen=True)
class Case:
    truth: str
    # The curve's argument, and the name of the function or else the term whose coefficient varies.
    argument: str = ""
    function: str = ""
    term: str = ""
    has_formula: bool = False


CASES = {
    "steady_rates": Case("ODE, `varying in t`, all constant"),
    "steady_flow": Case("PDE, `varying in t`, all constant"),
    "seasons": Case("ODE, `varying in t`, one wave", "t", term="z", has_formula=True),
    "tide": Case("PDE, `varying in t`, one wave", "t", term="u*u_x", has_formula=True),
    "enzyme": Case("ODE, `f(c)`, saturating", "c", "f", has_formula=True),
    "uptake": Case("PDE, `f(u)`, saturating", "u", "f", has_formula=True),
    "layers": Case("PDE, `k(x)`, a bump", "x", "k", has_formula=True),
    "kinked_spring": Case("ODE, `f(z)`, no short form", "z", "f"),
    "patchy_source": Case("PDE, `s(x)`, no short form", "x", "s"),
}


@dataclass(frozen=True)
class Truth:
    argument: str
    formula: ast.expr
    constants: dict[str, float]

    @classmethod
    def read(cls, name: str) -> "Truth":
        spec = (FOLDER / name / "truth.pde").read_text()
        pairs = re.findall(r"(\w+) = ([^,]+)", ", ".join(re.findall(r"^param (.*)$", spec, re.MULTILINE)))
        return cls(CASES[name].argument, parse(line_of(spec, "let curve = (.*)")), {k: float(v) for k, v in pairs})

    def values(self, places: list[float], constants: dict[str, float] | None = None) -> list[float]:
        return [evaluate(self.formula, {**(constants or self.constants), self.argument: at}) for at in places]

    def has_form_of(self, formula: str, places: list[float]) -> bool:
        """Fits the true formula's constants to the other, so that how either is written does not matter."""
        try:
            target = Truth(self.argument, parse(formula), {}).values(places)

            def misses(constants: dict[str, float]) -> list[float]:
                return [a - b for a, b in zip(target, self.values(places, constants), strict=True)]

            fitted = least_squares(misses, self.constants)
        except (ArithmeticError, ValueError):
            return False
        are_near = all(abs(fitted[name] / value - 1) < SAME_CONSTANTS for name, value in self.constants.items())
        return are_near and hypot(*misses(fitted)) < SAME_FORM * hypot(*target)


def least_squares(misses: Callable[[dict[str, float]], list[float]], start: dict[str, float]) -> dict[str, float]:
    """Gauss and Newton's method, with the normal equations solved by elimination."""
    best = dict(start)
    for _ in range(30):
        here, steps = misses(best), {name: 1e-6 * value for name, value in start.items()}
        slopes = [
            [(a - b) / step for a, b in zip(here, misses({**best, name: best[name] + step}), strict=True)]
            for name, step in steps.items()
        ]
        rows = [[sum(a * b for a, b in zip(own, other, strict=True)) for other in (*slopes, here)] for own in slopes]
        for at in range(len(rows)):
            pivot = [cell / rows[at][at] for cell in rows[at]]
            rows = [[a - row[at] * b for a, b in zip(row, pivot, strict=True)] for row in rows]
            rows[at] = pivot
        best = {name: value + row[-1] for (name, value), row in zip(best.items(), rows, strict=True)}
    return best


@dataclass(frozen=True)
class Outcome:
    # Whether the coefficients that vary are exactly those that should.
    varies_rightly: bool
    has_formula: bool = False
    has_true_formula: bool = False
    # The share of the curve's points at which the band holds the truth. It is 0 if there should be a curve and is none.
    covered: float | None = None


def judge(name: str, result: Result) -> Outcome:
    case = CASES[name]
    terms = [own for equation in result["equations"] for own in equation["terms"]]
    varying = {term_of(own["term"]): own["varies"] for own in terms if "varies" in own}
    varies_rightly = list(varying) == ([term_of(case.term)] if case.term else [])
    if not case.argument:
        return Outcome(varies_rightly)
    curve: dict[str, Any] | None = (
        result["functions"].get(case.function) if case.function else varying.get(term_of(case.term))
    )
    if curve is None:
        return Outcome(varies_rightly, covered=0)
    truth, formula = Truth.read(name), curve.get("formula")
    points = zip(truth.values(curve["at"]), curve["value"], curve["std_error"], strict=True)
    covered = fmean(abs(true - value) <= INTERVAL * error for true, value, error in points)
    is_true = case.has_formula and bool(formula) and truth.has_form_of(str(formula), curve["at"])
    return Outcome(varies_rightly, bool(formula), is_true, covered)


def coverage(outcomes: list[Outcome], has_formula: bool) -> str:
    shares = [own.covered for own in outcomes if own.covered is not None and own.has_formula == has_formula]
    return f"{fmean(shares):.0%}" if shares else ""


def table(bench: Bench, names: list[str]) -> Rows:
    bands = "Band holds, with a formula", "Band holds, without"
    yield "Case", "Truth", "Varies where it should", "Prints a formula", "The true formula", *bands
    for name in names:
        case = CASES[name]
        results = bench.each(partial(bench.discover_system, FOLDER / name), bench.seeds(DRAWS))
        outcomes = [judge(name, result) for result in results]
        yield (
            name,
            case.truth,
            tally(own.varies_rightly for own in outcomes if not case.function),
            tally(own.has_formula for own in outcomes if case.argument),
            tally(own.has_true_formula for own in outcomes if case.has_formula),
            coverage(outcomes, True),
            coverage(outcomes, False),
        )
