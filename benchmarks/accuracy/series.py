"""Time series: the systems of ODEBench, and short, noisy records of Lorenz's system."""

import ast
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from math import sqrt
from random import Random
from statistics import fmean, pstdev, pvariance

from .harness import Bench, Failure, Missing, Result, Rows, as_csv, columns, folder_of, tally
from .laws import VERDICT_HEADINGS, Law, Scope, Score, parse, score, verdict_cells

# ODEBench's own list. It is read as data, and never run.
ODEBENCH = "strogatz_equations.py"
SPAN, NOISE = 10, 0.05
# A forecast passes with an R² above this.
GOOD_FORECAST = 0.9

# Each state's values, at even times from 0.
Record = list[list[float]]


@dataclass(frozen=True)
class System:
    name: str
    rates: list[str]
    starts: list[list[float]]

    @property
    def states(self) -> str:
        return "abcd"[: len(self.rates)]

    @property
    def degree(self) -> int:
        """Of the library."""
        return 3 if len(self.rates) <= 2 else 2

    @property
    def fields(self) -> str:
        return f"field {', '.join(f'{state}(t)' for state in self.states)}"

    @property
    def law(self) -> Law:
        return {f"{state}_t": Scope().expand(parse(rate)) for state, rate in zip(self.states, self.rates, strict=True)}

    def is_in_library(self) -> bool:
        terms = [term for right in self.law.values() for term in right]
        return all(len(term) <= self.degree and set(term) <= set(self.states) for term in terms)

    def solve(self, bench: Bench, start: list[float], times: int, span: float = SPAN) -> Record:
        lines = [self.fields, f"domain t in 0..{span}"]
        for state, value, rate in zip(self.states, start, self.rates, strict=True):
            lines += [f"initial {state} = {value}", f"{state}_t = {rate}"]
        with folder_of({"law.pde": "\n".join(lines)}) as folder:
            solution = columns(bench.run("simulate", folder / "law.pde", "--frames", times))
        return [[value.real for value in solution[state]] for state in self.states]

    def discover(self, bench: Bench, seed: int, records: list[Record], span: float = SPAN) -> Result:
        files = {}
        for index, record in enumerate(records):
            times = [span * step / (len(record[0]) - 1) for step in range(len(record[0]))]
            files[f"{index}.csv"] = as_csv(["t", *self.states], zip(times, *record, strict=True))
        lines = [self.fields, *(f'data "{name}"' for name in files)]
        lines += [f"{state}_t = find(poly({{{', '.join(self.states)}}}, {self.degree}))" for state in self.states]
        with folder_of({**files, "find.pde": "\n".join(lines)}) as folder:
            return bench.discover(f"{self.name} {seed}", folder / "find.pde")


def odebench(bench: Bench) -> list[System]:
    def rate(text: str, constants: list[float]) -> str:
        text = re.sub(r"c_(\d+)", lambda found: f"({constants[int(found[1])]})", text)
        text = re.sub(r"x_(\d)", lambda found: "abcd"[int(found[1])], text)
        return re.sub(r"cot\((\w+)\)", r"(1/tan(\1))", text).replace("Abs", "abs").replace("**", "^")

    statements = ast.parse(bench.public(ODEBENCH).read_text()).body
    listed = next(ast.literal_eval(own.value) for own in statements if isinstance(own, ast.Assign))
    return [
        System(f"system {own['id']}", [rate(text, own["consts"][0]) for text in own["eq"].split("|")], own["init"])
        for own in listed
    ]


def noisy(record: Record, size: Callable[[list[float]], list[float]], random: Random) -> Record:
    """`size` gives the noise's standard deviation at each of a state's values."""
    return [[random.gauss(*pair) for pair in zip(values, size(values), strict=True)] for values in record]


def of_each_value(values: list[float]) -> list[float]:
    return [NOISE * abs(value) for value in values]


def of_the_state(values: list[float]) -> list[float]:
    return [NOISE * sqrt(fmean(value**2 for value in values))] * len(values)


def terms(size: Callable[[list[float]], list[float]], bench: Bench) -> Sequence[object]:
    def draw(plan: tuple[System, int]) -> Score:
        system, seed = plan
        random = Random(f"{system.name} {seed}")
        records = [noisy(system.solve(bench, start, 256), size, random) for start in system.starts]
        return score(system.discover(bench, seed, records), system.law)

    plans = [(system, seed) for system in odebench(bench) if system.is_in_library() for seed in bench.seeds(1)]
    return *verdict_cells(bench.each(draw, plans)), ""


def lorenz(span: int, share: float, bench: Bench) -> Sequence[object]:
    system = System("lorenz", ["10*(b - a)", "a*(28 - c) - b", "a*b - 8/3*c"], [[-8, 8, 27]])
    whole = system.solve(bench, system.starts[0], 100 * SPAN + 1)
    size = share * pstdev(value for values in whole for value in values)
    clean = [values[: 100 * span + 1] for values in whole]

    def draw(seed: int) -> Score:
        record = noisy(clean, lambda values: [size] * len(values), Random(seed))
        return score(system.discover(bench, seed, [record], span), system.law)

    return *verdict_cells(bench.each(draw, bench.seeds(20))), ""


def forecasts(bench: Bench) -> Sequence[object]:
    def follows(found: System, start: list[float], true: Record) -> bool:
        try:
            forecast = found.solve(bench, start, len(true[0]))
        except Failure:
            # The law blows up from this start.
            return False
        pairs = zip(forecast, true, strict=True)
        error = sum(fmean((a - b) * (a - b) for a, b in zip(*pair, strict=True)) for pair in pairs)
        return error < (1 - GOOD_FORECAST) * sum(map(pvariance, true))

    def draw(plan: tuple[System, int]) -> list[bool]:
        system, seed = plan
        records = [system.solve(bench, start, 150) for start in system.starts]
        result = system.discover(bench, seed, [noisy(records[0], of_each_value, Random(f"{system.name} {seed}"))])
        sums = [[f"({own['coefficient']})*{own['term']}" for own in law["terms"]] for law in result["equations"]]
        found = System(system.name, [" + ".join(own) or "0" for own in sums], system.starts)
        return [follows(found, *pair) for pair in zip(system.starts, records, strict=True)]

    plans = [(system, seed) for system in odebench(bench) for seed in bench.seeds(1)]
    fitted, new = zip(*bench.each(draw, plans), strict=True)
    return "", "", "", f"{tally(fitted)} ({fmean(fitted):.0%}), and {tally(new)} ({fmean(new):.0%})"


# Each case's cells, and the best published figure.
CASES: dict[str, tuple[Callable[[Bench], Sequence[object]], str]] = {
    "relative": (partial(terms, of_each_value), ""),
    "additive": (partial(terms, of_the_state), ""),
    "lorenz_long": (partial(lorenz, 10, 0.3), "ODR-BINDy: 90%"),
    "lorenz_short": (partial(lorenz, 5, 0.2), "ODR-BINDy: 79%"),
    "forecasts": (forecasts, "FIM-ODE: 75% and 33%"),
}


def table(bench: Bench, names: list[str]) -> Rows:
    yield "Case", *VERDICT_HEADINGS, "Good forecasts from the fitted start, and a new one", "Published"
    for name in names:
        cells, published = CASES[name]
        try:
            yield name, *cells(bench), published
        except Missing as missing:
            yield name, missing
