"""Markdown for the figures."""

from collections.abc import Iterable, Sequence

from workbench import Terms

Row = Sequence[str]


def table(header: Row, rows: Iterable[Row]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def targets(*rows: Row) -> str:
    return table(["Figure", "Measured", "Target", "Met"], rows)


def at_least(figure: str, value: float, target: float) -> Row:
    return [figure, number(value), f"{target:g} or more", yes_or_no(value >= target)]


def at_most(figure: str, value: float, target: float) -> Row:
    return [figure, number(value), f"at most {target:g}", yes_or_no(value <= target)]


def yes_or_no(truth: bool) -> str:
    return "yes" if truth else "no"


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def seconds(value: float) -> str:
    return f"{number(value)} s"


def megabytes(value: float) -> str:
    return f"{value:,.0f} MB"


def percent(share: float) -> str:
    return f"{share:.2%}" if share >= 1e-4 else "under 0.01%"


def right_side(terms: Terms) -> str:
    text = " + ".join(f"{value:.4g}*{term}" for term, value in terms.items())
    return f"`{text.replace('+ -', '- ') or 0}`"
