"""Speed against position, kept as v²/2: its slope is the acceleration, so constant rates are
straight lines and come out exact.
"""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpmodel.physics.stock import KMH_PER_MS

Floats = NDArray[np.float64]

# Where acceleration varies, one step covers this much at most.
STEP_M = 50.0
STEP_MS = 0.25
STEP_S = 10.0


class Curve(NamedTuple):
    """Points joined by straight lines. `kinetic` is v²/2, in joules for each kilogram."""

    position_m: Floats
    kinetic: Floats

    def mirrored(self) -> "Curve":
        """The same curve, measured from its other end."""
        return Curve(self.position_m[-1] - self.position_m[::-1], self.kinetic[::-1])


class Span(NamedTuple):
    """A length of line over which a bound on v²/2 runs straight from `first` to `last`."""

    length_m: float
    first: float
    last: float
    gradient_permille: float


def kinetic(speed_kmh: float) -> float:
    return (speed_kmh / KMH_PER_MS) ** 2 / 2


def speed_kmh(kinetic: float) -> float:
    return _speed_ms(kinetic) * KMH_PER_MS


def sweep(
    start: float,
    spans: Iterable[Span],
    rate_ms2: Callable[[float, float], float],
    *,
    constant: bool,
    keep: Callable[[float, float], float] = min,
) -> Curve:
    """Integrate `rate_ms2(speed_ms, gradient_permille)` under the spans' bounds, or over them if
    `keep` is `max`. The curve ends early where the speed falls to zero.
    """
    at_m, value = 0.0, start
    points = [(at_m, value)]
    for length_m, first, last, gradient in spans:
        if keep(value, first) != value:
            value = first
            points.append((at_m, value))
        slope, left_m, end_m = (last - first) / length_m, length_m, at_m + length_m
        while left_m > 0:
            step_m, rate = left_m, rate_ms2(_speed_ms(value), gradient)
            bound = last - slope * left_m
            held = math.isclose(value, bound) and keep(rate, slope) == slope
            if not (constant or (held and slope == 0)):
                step_m = min(left_m, _step_m(value, rate))
                rate = rate_ms2(_speed_ms(value + rate * step_m / 2), gradient)
            free, next_bound = value + rate * step_m, last - slope * (left_m - step_m)
            reached = keep(free, next_bound)
            if reached != free and rate != slope:
                meet_m = (bound - value) / (rate - slope)
                if 1e-6 < meet_m < step_m - 1e-6:
                    points.append((at_m + meet_m, value + rate * meet_m))
            elif free <= 0 and rate <= 0 and (next_bound > 0 or value <= 0):
                points.append((at_m + (value / -rate if rate else 0), 0.0))
                return Curve(*np.array(points).T)
            left_m -= step_m
            at_m, value = end_m - left_m, max(reached, 0.0)
            points.append((at_m, value))
    return Curve(*np.array(points).T)


def envelope(pick: np.ufunc, one: Curve, other: Curve) -> Curve:
    """The `np.minimum` or `np.maximum` of two curves, with a point wherever they cross."""
    at_m = np.union1d(one.position_m, other.position_m)
    gap = np.interp(at_m, *one) - np.interp(at_m, *other)
    crossed = np.flatnonzero(gap[:-1] * gap[1:] < 0)
    share = gap[crossed] / (gap[crossed] - gap[crossed + 1])
    at_m = np.union1d(at_m, at_m[crossed] + share * np.diff(at_m)[crossed])
    return Curve(at_m, pick(np.interp(at_m, *one), np.interp(at_m, *other)))


def _speed_ms(kinetic: float) -> float:
    return math.sqrt(2 * kinetic) if kinetic > 0 else 0.0


def _step_m(kinetic: float, rate_ms2: float) -> float:
    step_s = STEP_MS / max(abs(rate_ms2), STEP_MS / STEP_S)
    return min(STEP_M, (_speed_ms(kinetic) + STEP_MS / 2) * step_s)
