"""Markdown for the figures."""

from collections.abc import Iterable, Sequence

Row = Sequence[str]


def table(header: Row, rows: Iterable[Row]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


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
