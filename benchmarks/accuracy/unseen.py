"""Systems in their own units, however large or small, read by ideal sensors."""

from .harness import BENCHMARKS, Bench, Rows
from .laws import VERDICT_HEADINGS, Score, expected, score, verdict_cells

FOLDER = BENCHMARKS / "unseen"
SYSTEMS = sorted(path.name for path in FOLDER.iterdir() if path.is_dir())


def table(bench: Bench, systems: list[str]) -> Rows:
    def draw(plan: tuple[str, int]) -> Score:
        system, seed = FOLDER / plan[0], plan[1]
        return score(bench.discover_system(system, seed), expected((system / "find.pde").read_text()))

    yield "Systems", *VERDICT_HEADINGS, "Worst coefficient error"
    scores = bench.each(draw, [(system, seed) for system in systems for seed in bench.seeds(1)])
    yield len(systems), *verdict_cells(scores), f"{max(max(own.errors) for own in scores):.1%}"
