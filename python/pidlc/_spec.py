"""A spec as text or as a path."""

from os import PathLike
from typing import TypeAlias

from . import _native

Path: TypeAlias = str | PathLike[str]


def compile_spec(spec: Path) -> _native.Spec:
    # A spec needs a `field` line and an equation, so its text always has a line break.
    if isinstance(spec, str) and ("\n" in spec or "\r" in spec):
        return _native.Spec.parse(spec)
    return _native.Spec.open(spec)
