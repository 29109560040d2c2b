"""A function that was found, or a coefficient that varies."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import to_numbers
from ._errors import UsageError, warn


class Curve:
    """Call it with a number or an array for its values. It warns where the data did not reach.

    Attributes:
        name: As the spec declares it, or for a coefficient one such as `c1`.
        argument: The field, input or coordinate that it depends on.
        formula: A rounded expression of the spec language, or `None` if no short one fits.
        at: Rising places, over the range that the data cover.
        value: At each of those.
        std_error: Of each value.
    """

    def __init__(self, native: _native.Curve) -> None:
        self._native = native
        self.name, self.argument, self.formula = native.texts()
        self.at, self.value, self.std_error = native.table()

    def __call__(self, argument: ArrayLike) -> NDArray[np.float64]:
        try:
            places = to_numbers(argument)
        except (TypeError, ValueError):
            places = None
        if places is None or places.dtype != np.float64:
            raise UsageError(f"`{self.name}` cannot take this `{self.argument}`; give real numbers")
        values, warning = self._native.evaluate(np.require(places.ravel(), requirements="A"))
        if warning is not None:
            warn(warning)
        return values.reshape(places.shape)[()]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Curve) and self._native == other._native

    def __repr__(self) -> str:
        formula = "" if self.formula is None else f" = {self.formula}"
        return f"<pidlc.Curve {self.name}({self.argument}){formula}>"
