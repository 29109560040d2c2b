"""Three fields on a line, which pidlc and PySINDy both read: by scarce sensors, or as whole grids."""

import re
from dataclasses import dataclass
from pathlib import Path

from processes import measure
from workbench import HERE, PROJECT, Workbench


@dataclass(frozen=True)
class Line:
    find: Path
    truth: Path
    # The options of `pidlc sample` for scarce sensors.
    sensors: str
    # The public file and the array in it, and its counts of places and times.
    public: tuple[str, str]
    grid: tuple[int, int]


SPECS, KDV = PROJECT / "specs", HERE / "systems" / "kdv"
LINES = {
    "burgers": Line(
        SPECS / "burgers.pde",
        SPECS / "truth" / "burgers.pde",
        "--sensors 10 --times 101",
        ("burgers.mat", "usol"),
        (256, 101),
    ),
    "kdv": Line(KDV / "find.pde", KDV / "truth.pde", "--sensors 40 --times 51", ("kdv.mat", "usol"), (512, 201)),
    "kuramoto": Line(
        SPECS / "kuramoto.pde",
        SPECS / "truth" / "kuramoto.pde",
        "--sensors 320 --times 101 --sensor-layout random",
        ("kuramoto_sivishinky.mat", "u"),
        (1024, 251),
    ),
}


def write(bench: Workbench, case: str, name: str, options: str) -> Path:
    """A spec, and `readings.csv` beside it: of the public field if `--data` has it, and else of our simulation."""
    line, folder = LINES[case], bench.work / "draws" / f"{case}-{name}"
    folder.mkdir(parents=True, exist_ok=True)
    spec, source = folder / "find.pde", line.truth
    find = re.sub(r"^domain .*\n", "", line.find.read_text(), flags=re.MULTILINE)
    spec.write_text(re.sub(r"^data .*", 'data "readings.csv"', find, flags=re.MULTILINE))
    file, array = line.public
    if public := next(bench.data.rglob(file), None) if bench.data else None:
        source = folder / "public.pde"
        source.write_text(f'field u(x, t)\ndata "{public}" {{ u = {array}[x, t] }}\nu_t = find(u)\n')
    measure([bench.pidlc, "sample", source, *options.split(), "--force", "--out", folder / "readings.csv"])
    return spec


def scarce(bench: Workbench, case: str, seed: int) -> Path:
    return write(bench, case, str(seed), f"{LINES[case].sensors} --noise 10% --seed {seed}")


def grid(bench: Workbench, case: str, noise: str) -> Path:
    places, times = LINES[case].grid
    options = f"--sensors {places} --sensor-layout even --times {times} --noise {noise}%"
    return write(bench, case, f"grid-{noise}", options)
