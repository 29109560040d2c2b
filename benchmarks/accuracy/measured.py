"""Real measurements, each beside the law that its field accepts. The files belong to their authors."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

from .harness import BENCHMARKS, Bench, Missing, Result, Rows, folder_of, line_of
from .laws import term_of


@dataclass(frozen=True)
class Case:
    spec: str
    # For each left side, the accepted terms. A spec that gives its whole law has none, and its params are shown.
    accepted: dict[str, str] = field(default_factory=dict)
    # In place of the file that the spec names.
    file: str = ""


FISHER_KPP = {"rho_t": "rho_xx rho rho^2"}

CASES = {
    "lynx": Case("lynx", {"hare_t": "hare hare*lynx", "lynx_t": "lynx hare*lynx"}),
    "ball": Case("ball", {"h_tt": "1 h_t"}),
    "pendulum": Case("pendulum", {"theta_tt": "sin(theta) theta_t"}),
    "silverbox": Case("silverbox", {"y_tt": "y y_t y^3 u"}),
    "rod": Case("rod", {"T_t": "T_xx"}),
    "gel": Case("gel", {"u_t": "u_x u_xx u_yy"}),
    "scratch_14k": Case("scratch", FISHER_KPP, "data_c.mat"),
    "scratch_16k": Case("scratch", FISHER_KPP, "data_d.mat"),
    "scratch_18k": Case("scratch", FISHER_KPP, "data_e.mat"),
    "scratch_20k": Case("scratch", FISHER_KPP, "data_f.mat"),
    "pinene": Case("pinene"),
    "influenza": Case("influenza"),
    "theophylline": Case("theophylline"),
}


def comparison(result: Result, accepted: dict[str, str]) -> str:
    found = {(law["lhs"], term_of(own["term"])): own["term"] for law in result["equations"] for own in law["terms"]}
    wanted = {(left, term_of(term)): term for left, terms in accepted.items() for term in terms.split()}
    extra = [f"also `{text}`" for key, text in found.items() if key not in wanted]
    return ", ".join(extra + [f"lacks `{text}`" for key, text in wanted.items() if key not in found]) or "the same"


def row(bench: Bench, name: str) -> Sequence[object]:
    case = CASES[name]
    spec = (BENCHMARKS / "measured" / f"{case.spec}.pde").read_text()
    named = line_of(spec, 'data "(.*?)".*')
    try:
        spec = spec.replace(f'data "{named}"', f'data "{bench.public(case.file or named)}"')
    except Missing as missing:
        return name, missing
    with folder_of({"find.pde": spec}) as folder:
        result = bench.discover(name, folder / "find.pde", "--seed", bench.seed)
    if case.accepted:
        found, terms = [own["text"] for own in result["equations"]], comparison(result, case.accepted)
    else:
        found, terms = [f"{param} = {own['value']:.3g}" for param, own in result["params"].items()], "given"
    return name, ", ".join(f"`{own}`" for own in found), terms, f"`{result['verdict']}`"


def table(bench: Bench, names: list[str]) -> Rows:
    yield "Case", "Found", "Terms, beside the accepted law's", "Verdict"
    yield from bench.each(partial(row, bench), names)
