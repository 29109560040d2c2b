"""The examples in `specs/`, read anew by scarce sensors with 10% noise, beside Chen, Liu and Sun's figures."""

import re
from dataclasses import dataclass
from functools import partial
from math import sqrt
from pathlib import Path
from statistics import fmean, median

from .harness import PROJECT, Bench, Missing, Rows, columns, folder_of, line_of
from .laws import Score, expected, score, verdict_cells

SPECS = PROJECT / "specs"
# The fit is compared with the truth at these points of the first experiment.
PROBES = "--sensors 120 --times 40 --sensor-layout random --time-layout spread".split()
# A hundredth of the noise.
SOLVER = ["--tolerance", "1e-3"]


@dataclass(frozen=True)
class Case:
    example: str
    sensors: int
    times: int
    draws: int
    # The published coefficient error and field error.
    published: tuple[str, str] = ("", "")
    # For each experiment, the public file and the array in it.
    files: tuple[tuple[str, str], ...] = ()
    # Further options of `pidlc sample`: for the readings alone, and for the probes too.
    layout: str = ""
    region: str = ""


BURGERS = (("burgers.mat", "usol[x, t]"),)
SHOCKS = tuple((f"Burgers_{start}IC_new.mat", "u[t, x]") for start in ("Sine", "Cube", "Gauss"))
ANYWHERE = "--sensor-layout random"

CASES = {
    "burgers": Case("burgers", 10, 101, 5, files=BURGERS),
    "burgers_5": Case("burgers", 5, 101, 5, ("1.15%", "2.02%"), BURGERS),
    "source": Case("source", 20, 50, 3, ("4.39%", "13.8%"), (("Burgers_SineSource.mat", "U[t, x]"),)),
    "shock": Case("shock", 30, 500, 3, ("11.6%", "2.24%"), SHOCKS),
    "kuramoto": Case("kuramoto", 320, 101, 3, ("0.71%", "1.87%"), (("kuramoto_sivishinky.mat", "u[x, t]"),), ANYWHERE),
    "schrodinger": Case("schrodinger", 256, 375, 1, ("2.31%", "1%"), (("nls.mat", "usol[t, x]"),), ANYWHERE),
    "vorticity": Case("vorticity", 500, 60, 1, ("1.40%", "2.57%"), layout=ANYWHERE, region="--fields u,v,w"),
    "lambda_omega": Case(
        "lambda_omega", 2500, 15, 1, ("4.78%", "2.21%"), (), f"{ANYWHERE} --time-layout spread", "--within t=0.5..10"
    ),
    "fitzhugh": Case("fitzhugh", 31, 31, 1, ("11.7%", "5.04%"), (), "--sensor-layout even", "--within t=7.2..36"),
}


def sources(bench: Bench, case: Case, spec: str, folder: Path) -> list[list[object]]:
    """For each experiment, the arguments that make `pidlc sample` read its clean field."""
    if not (bench.data and case.files):
        first = SPECS / "truth" / f"{case.example}.pde"
        return [[truth, *SOLVER] for truth in [first, *sorted(first.parent.glob(f"{case.example}_[2-9].pde"))]]
    readers = [folder / f"public_{index}.pde" for index in range(len(case.files))]
    for reader, (name, array) in zip(readers, case.files, strict=True):
        data = f'data "{bench.public(name)}" {{ u = {array} }}'
        reader.write_text(f"{line_of(spec, '(?:complex )?field .*')}\n{data}\nu_t = find(u)\n")
    return [[reader] for reader in readers]


def field_error(fitted: str, true: str) -> float:
    """The relative L2 error, averaged over the fields."""
    ours, theirs = columns(fitted), columns(true)
    return fmean(
        sqrt(sum(abs(a - b) ** 2 for a, b in zip(ours[name], values, strict=True)) / sum(abs(b) ** 2 for b in values))
        for name, values in theirs.items()
        if name not in ("x", "y", "t")
    )


def draw(bench: Bench, name: str, seed: int) -> tuple[Score, float]:
    case = CASES[name]
    spec = (SPECS / f"{case.example}.pde").read_text()
    layout = f"--sensors {case.sensors} --times {case.times} --noise 10% {case.layout} {case.region}".split()
    with folder_of({"find.pde": spec}) as folder:
        (folder / "data").mkdir()
        experiments, files = sources(bench, case, spec, folder), re.findall(r'^data "(.*)"$', spec, re.MULTILINE)
        for index, (source, file) in enumerate(zip(experiments, files, strict=True)):
            bench.run("sample", *source, *layout, "--seed", len(files) * seed + index, "--out", folder / file)
        result = bench.discover(f"{name} {seed}", folder / "find.pde", "--out", folder / "run")
        probes = folder / "probes.csv"
        probes.write_text(bench.run("sample", *experiments[0], *PROBES, *case.region.split(), "--seed", 2**32 + seed))
        error = field_error(bench.run("predict", folder / "run", probes), probes.read_text())
    return score(result, expected(spec)), error


def table(bench: Bench, names: list[str]) -> Rows:
    errors = "Coefficient error", "Published", "Field error", "Published"
    yield "Case", "Field", "Sensors x times", "True terms", "`confident` and wrong", *errors
    for name in names:
        case = CASES[name]
        try:
            scores, fields = zip(*bench.each(partial(draw, bench, name), bench.seeds(case.draws)), strict=True)
        except Missing as missing:
            yield name, missing
            continue
        sensors = case.sensors**2 if "layout even" in case.layout else case.sensors
        field, (right, _, wrong) = "public" if bench.data and case.files else "ours", verdict_cells(list(scores))
        coefficients = f"{median(own.error for own in scores):.2%}", case.published[0]
        readings = f"{sensors} x {case.times}"
        yield name, field, readings, right, wrong, *coefficients, f"{median(fields):.2%}", case.published[1]
