"""Exceptions and warnings. The native module raises these too."""

import inspect
import warnings
from collections.abc import Iterable


class Error(Exception):
    """Any failure of pidlc. Its text is the command's diagnostic: the place, the cause and a fix."""


class SpecError(Error):
    """A mistake in the spec."""


class DataError(Error):
    """A fault in the data, or in how the spec maps them."""


class UsageError(Error, ValueError):
    """A wrong setting or argument."""


class DiscoveryError(Error):
    """Training could not give a result."""


class SimulationError(Error):
    """The equations could not be solved."""


class FileError(Error):
    """A file cannot be read or written, or is not the saved run that it should be."""


class PidlcWarning(UserWarning):
    """What the command prints after `warning:`."""


def warn(*messages: str) -> None:
    """Warns at the caller's line, however deep in this package the matter arose."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, PidlcWarning, stacklevel=level)


def refuse_negative(name: str, values: Iterable[float | None]) -> None:
    for value in values:
        if value is not None and not value >= 0:
            raise UsageError(f"`{name}` cannot be {value}; give a number that is not negative")
