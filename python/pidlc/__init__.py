"""Finds the differential equation behind a few noisy sensor readings.

In go a spec, as text or a path, and its data. Out of `discover` comes a `Run`:

    run = pidlc.discover("field u(x, t) \\n u_t = find({u_x, u_xx, u*u_x})", data={"x": x, "t": t, "u": u})
    print(run, run.verdict)

The same spec, data and seed give the same result as the `pidlc` command.
"""

from ._curve import Curve
from ._discover import Progress, Settings, discover
from ._errors import (
    DataError,
    DiscoveryError,
    Error,
    FileError,
    PidlcWarning,
    SimulationError,
    SpecError,
    UsageError,
)
from ._native import VERSION as __version__
from ._run import Equation, Estimate, Run, load
from ._solver import SolverOptions, simulate

__all__ = [
    "Curve",
    "DataError",
    "DiscoveryError",
    "Equation",
    "Error",
    "Estimate",
    "FileError",
    "PidlcWarning",
    "Progress",
    "Run",
    "Settings",
    "SimulationError",
    "SolverOptions",
    "SpecError",
    "UsageError",
    "__version__",
    "discover",
    "load",
    "simulate",
]
