"""Writes a film of waves that drift and spread, with 10% noise, and a spec for it.

Usage: film.py SIDE FRAMES SPEC
"""

import sys
from pathlib import Path

import numpy as np

SPEC = """field u(x, y, t)
data "{name}.npz" {{ u = u[x, y, t] }}
u_t = find(poly(u, 2) * {{1, derivs(u, {{x, y}}, 2)}})
expect u_t = -u_x + 0.05*u_xx + 0.1*u_yy within 2%
"""


def main() -> None:
    side, frames, spec = int(sys.argv[1]), int(sys.argv[2]), Path(sys.argv[3])
    places, times, random = np.linspace(0, 6, side), np.linspace(0, 2, frames), np.random.default_rng(0)
    x, y, t = np.meshgrid(places, places, times, indexing="ij", sparse=True)
    u = np.zeros((side, side, frames))
    for a, b in random.uniform(-4, 4, (8, 2)):
        u += np.exp(-(0.05 * a * a + 0.1 * b * b) * t) * np.sin(a * (x - t) + b * y + a * b)
    u += 0.1 * u.std() * random.standard_normal(u.shape)
    np.savez(spec.with_suffix(".npz"), u=u.astype(np.float32), x=places, y=places, t=times)
    spec.write_text(SPEC.format(name=spec.stem))


if __name__ == "__main__":
    main()
