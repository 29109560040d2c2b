"""The parts that run PySINDy on the same readings as pidlc."""

import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median

import lines
from accuracy.laws import Score, expected, score
from discovery import discover
from tables import percent, seconds, table
from workbench import HERE, Workbench

SEEDS = range(3)

# A result's score, and its CPU time.
Entry = tuple[Score, float]


def entries(bench: Workbench, spec: Path, *forms: str) -> list[Entry]:
    """PySINDy's best fit in each form, and then ours."""
    name, truth, found = spec.parent.name, expected(spec.read_text()), []
    for form in forms:
        tuned = bench.record(f"pysindy-{name}-{form}", partial(bench.python, HERE / "peer_pysindy.py", spec, form))
        fit = json.loads(tuned.stdout)
        terms = [{"term": term, "coefficient": value, "std_error": 0} for term, value in fit["terms"].items()]
        found.append((score({"verdict": "", "equations": [{"lhs": "u_t", "terms": terms}]}, truth), fit["cpu_seconds"]))
    ours = discover(bench, name, spec)
    return [*found, (ours.score, ours.cost.cpu_seconds)]


def cell(draws: list[Entry]) -> str:
    right = f"{sum(own.has_true_terms for own, _ in draws)} of {len(draws)}"
    error, time = median(own.error for own, _ in draws), median(time for _, time in draws)
    return f"{right}, {percent(error)}, {seconds(time)}"


def pysindy(bench: Workbench) -> Iterator[str]:
    """PySINDy, tuned with the truth in hand, on three draws of scarce sensors with 10% noise."""
    rows = []
    for case in lines.LINES:
        draws = [entries(bench, lines.scarce(bench, case, seed), "plain", "weak") for seed in SEEDS]
        rows.append([case, *(cell(list(tool)) for tool in zip(*draws, strict=True))])
    yield table(["Scarce sensors", "PySINDy, plain", "PySINDy, weak form", "pidlc"], rows)


def grids(bench: Workbench) -> Iterator[str]:
    """PySINDy's weak form, tuned in the same way, on whole grids with no noise and with 10%."""
    rows = []
    for case in lines.LINES:
        runs = [entries(bench, lines.grid(bench, case, noise), "weak") for noise in ("0", "10")]
        rows.append([case, *(cell([entry]) for both in runs for entry in both)])
    yield table(["Grid", "PySINDy, clean", "pidlc, clean", "PySINDy, 10% noise", "pidlc, 10% noise"], rows)
