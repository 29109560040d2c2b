"""Reads pidlc's expressions, which are Python's but for `^`, and holds a result to the true law."""

import ast
import math
import operator
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from statistics import fmean

from .harness import INTERVAL, Result

# A term's factors, sorted and repeated for powers, so that `u_x*u^2` and `u*u*u_x` are equal.
Term = tuple[str, ...]
Sum = dict[Term, complex]
# Each left side's right side.
Law = dict[str, Sum]

OPERATORS: dict[type[ast.operator], Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
}
FUNCTIONS: dict[str, Callable[[float], float]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "tanh", "exp", "log", "sqrt")},
    "abs": abs,
    "sign": lambda value: (value > 0) - (value < 0),
    "step": lambda value: value > 0,
}


def parse(text: str) -> ast.expr:
    return ast.parse(text.strip().replace("^", "**"), mode="eval").body


def evaluate(node: ast.expr, names: Mapping[str, float]) -> float:
    match node:
        case ast.Constant(int(value) | float(value)):
            return value
        case ast.Name(name):
            return math.pi if name == "pi" else names[name]
        case ast.UnaryOp(ast.USub(), operand):
            return -evaluate(operand, names)
        case ast.BinOp(left, operation, right):
            return OPERATORS[type(operation)](evaluate(left, names), evaluate(right, names))
        case ast.Call(ast.Name(name), [argument]):
            return FUNCTIONS[name](evaluate(argument, names))
    raise ValueError(f"cannot evaluate `{ast.unparse(node)}`")


def add(pairs: Iterable[tuple[Term, complex]]) -> Sum:
    total: Sum = {}
    for term, value in pairs:
        total[term] = total.get(term, 0) + value
    return {term: value for term, value in total.items() if value}


def multiply(left: Sum, right: Sum) -> Sum:
    return add((tuple(sorted(a + b)), x * y) for a, x in left.items() for b, y in right.items())


@dataclass(frozen=True)
class Scope:
    lets: Mapping[str, str] = field(default_factory=dict)
    # The coordinates that `lap` sums over.
    space: Iterable[str] = ()

    def expand(self, node: ast.expr) -> Sum:
        """Multiplies out. Whatever is no polynomial stays whole, as one factor."""
        match node:
            case ast.Constant(int(value) | float(value)):
                return {(): value}
            case ast.Name("pi" | "i" as name):
                return {(): math.pi if name == "pi" else 1j}
            case ast.Name(name) if name in self.lets:
                return self.expand(parse(self.lets[name]))
            case ast.Call(ast.Name("lap"), [ast.Name(name)]):
                return {(f"{name}_{axis}{axis}",): 1 for axis in self.space}
            case ast.UnaryOp(ast.USub(), operand):
                return multiply({(): -1}, self.expand(operand))
            case ast.BinOp(left, ast.Add(), right):
                return add([*self.expand(left).items(), *self.expand(right).items()])
            case ast.BinOp(left, ast.Sub(), right):
                return self.expand(ast.BinOp(left, ast.Add(), ast.UnaryOp(ast.USub(), right)))
            case ast.BinOp(left, ast.Mult(), right):
                return multiply(self.expand(left), self.expand(right))
            case ast.BinOp(left, ast.Div(), right) if list(divisor := self.expand(right)) == [()]:
                return multiply(self.expand(left), {(): 1 / divisor[()]})
            case ast.BinOp(base, ast.Pow(), ast.Constant(int(power))) if power > 0:
                return reduce(multiply, [self.expand(base)] * power)
        return {(ast.unparse(node),): 1}


def term_of(text: str) -> Term:
    (term,) = Scope().expand(parse(text))
    return term


def expected(spec: str) -> Law:
    """The law of a spec's `expect` lines."""
    axes = re.findall(r"field \w+\((.*?)\)", spec)[0].split(", ")
    scope = Scope(dict(re.findall(r"^let (\w+) = (.*)$", spec, re.MULTILINE)), [own for own in axes if own != "t"])
    lines = re.findall(r"^expect (.*) = (.*) within .*$", spec, re.MULTILINE)
    return {left: scope.expand(parse(right)) for left, right in lines}


@dataclass(frozen=True)
class Score:
    has_true_terms: bool
    is_confident: bool
    # For each true term, the relative error of its coefficient. A term that was missed has an error of 1.
    errors: list[float]
    # If the terms are the true ones, whether each one's 95% interval holds its coefficient.
    covered: list[bool]

    @property
    def error(self) -> float:
        return fmean(self.errors)


def score(result: Result, truth: Law) -> Score:
    true = {(left, term): value for left, right in truth.items() for term, value in right.items()}
    found = {
        (equation["lhs"], term_of(own["term"])): own
        for equation in result["equations"]
        if equation["lhs"] in truth
        for own in equation["terms"]
    }

    def miss(key: tuple[str, Term]) -> float:
        value = found[key]["coefficient"] if key in found else 0
        return float(abs((complex(*value) if isinstance(value, list) else value) - true[key]))

    is_right = found.keys() == true.keys()
    covered = [miss(key) <= INTERVAL * found[key]["std_error"] for key in true if is_right]
    return Score(is_right, result["verdict"] == "confident", [miss(key) / abs(true[key]) for key in true], covered)


VERDICT_HEADINGS = ("True terms", "`confident` and right", "`confident` and wrong")


def verdict_cells(scores: list[Score]) -> tuple[str, int, int]:
    confident = [own.has_true_terms for own in scores if own.is_confident]
    return f"{sum(own.has_true_terms for own in scores)} of {len(scores)}", sum(confident), confident.count(False)
