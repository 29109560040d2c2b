"""Ways in which sensors err. Each takes one sensor's true values, and gives its readings."""

from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt
from random import Random

MEMORY = 0.8


@dataclass(frozen=True)
class Noise:
    # The standard deviation, as a share of the field's root mean square, and that root mean square.
    share: float
    size: float
    random: Random

    def draw(self) -> float:
        return self.random.gauss(0, self.share * self.size)


def ideal(values: list[float], noise: Noise) -> list[float]:
    return [value + noise.draw() for value in values]


def uncalibrated(values: list[float], noise: Noise) -> list[float]:
    offset, gain = noise.random.gauss(0, 0.05 * noise.size), noise.random.gauss(1, 0.03)
    return ideal([offset + gain * value for value in values], noise)


def unequal(values: list[float], noise: Noise) -> list[float]:
    factor = 3 ** noise.random.uniform(-1.5, 1)
    return [value + factor * noise.draw() for value in values]


def relative(values: list[float], noise: Noise) -> list[float]:
    return [value * (1 + noise.draw() / noise.size) for value in values]


def remembering(values: list[float], noise: Noise) -> list[float]:
    readings, error = [], noise.draw()
    for value in values:
        readings.append(value + error)
        error = MEMORY * error + sqrt(1 - MEMORY**2) * noise.draw()
    return readings


@dataclass(frozen=True)
class Kind:
    read: Callable[[list[float], Noise], list[float]]
    # If the spec states the noise: as white, and this many times its true size.
    stated: float | None = None


KINDS = {
    "ideal": Kind(ideal),
    "offsets and gains": Kind(uncalibrated),
    "unequal noise": Kind(unequal),
    "noise that grows with the reading": Kind(relative),
    "noise with a memory": Kind(remembering),
    "ideal, stated at 70% of its noise": Kind(ideal, 0.7),
    "growing noise, stated as even": Kind(relative, 1.0),
}
