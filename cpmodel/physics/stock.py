"""A train as physics sees it."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass

from cpmodel.errors import InputError

GRAVITY_MS2 = 9.80665
KMH_PER_MS = 3.6
# The share of its weight that a train could pull with, were every axle driven.
ADHESION = 0.2

_POSITIVE = ("speed_kmh", "acceleration_ms2", "braking_ms2", "mass_t", "power_kw")
_NOT_NEGATIVE = (
    "length_m",
    "resistance_permille",
    "rolling_resistance_permille",
    "air_resistance_permille",
)


@dataclass(frozen=True, kw_only=True)
class RollingStock:
    """How a train speeds up and slows down.

    Give `acceleration_ms2` for constant rates, which gradients do not change. Or give `mass_t`
    with `tractive_effort_kn`, `power_kw` or both, and forces decide; `acceleration_ms2` is then an
    upper limit. Tractive effort is one number, or (km/h, kN) points joined by straight lines.

    Running resistance is in newtons per kilonewton of weight: a constant, a `rolling_` part that
    grows with speed and an `air_` part that grows with its square, both given at 100 km/h.
    """

    name: str = ""
    speed_kmh: float = math.inf
    length_m: float = 0.0
    acceleration_ms2: float | None = None
    braking_ms2: float = 0.5
    mass_t: float | None = None
    tractive_effort_kn: float | tuple[tuple[float, float], ...] | None = None
    power_kw: float | None = None
    resistance_permille: float = 2.0
    rolling_resistance_permille: float = 0.0
    air_resistance_permille: float = 3.0
    rotating_mass: float = 1.06

    def __post_init__(self) -> None:
        effort = self.tractive_effort_kn
        if effort is not None and not isinstance(effort, float | int):
            curve = tuple(sorted((float(kmh), float(kn)) for kmh, kn in effort))
            object.__setattr__(self, "tractive_effort_kn", curve)
        if problems := list(self._problems()):
            raise InputError(f"{self.name or 'rolling stock'}: {text}" for text in problems)

    @property
    def has_forces(self) -> bool:
        return self.tractive_effort_kn is not None or self.power_kw is not None

    def resistance_ms2(self, speed_ms: float, gradient_permille: float) -> float:
        """Running resistance and gravity, as a force for each kilogram."""
        pace = speed_ms * KMH_PER_MS / 100
        moving = (self.rolling_resistance_permille + self.air_resistance_permille * pace) * pace
        return GRAVITY_MS2 / 1000 * (self.resistance_permille + moving + gradient_permille)

    def acceleration_at(self, speed_ms: float, gradient_permille: float) -> float:
        """In m/s² at full power; below zero where the train cannot hold its speed."""
        limit_ms2 = self.acceleration_ms2 or math.inf
        if not (self.has_forces and self.mass_t):
            return limit_ms2
        pull_ms2 = self._effort_kn(speed_ms, self.mass_t) / self.mass_t
        spare_ms2 = pull_ms2 - self.resistance_ms2(speed_ms, gradient_permille)
        return min(limit_ms2, spare_ms2 / self.rotating_mass)

    def _effort_kn(self, speed_ms: float, mass_t: float) -> float:
        effort = self.tractive_effort_kn
        if effort is None:
            effort = ADHESION * GRAVITY_MS2 * mass_t
        elif isinstance(effort, tuple):
            effort = _on_curve(effort, speed_ms * KMH_PER_MS)
        return min(effort, self.power_kw / speed_ms) if self.power_kw and speed_ms else effort

    def _problems(self) -> Iterator[str]:
        for name in _POSITIVE:
            value = getattr(self, name)
            if value is not None and not value > 0:
                yield f"{name} must be above zero, not {value}"
        for name in _NOT_NEGATIVE:
            if not 0 <= getattr(self, name) < math.inf:
                yield f"{name} must be zero or more, not {getattr(self, name)}"
        if not 1 <= self.rotating_mass < math.inf:
            yield f"rotating_mass is a factor of at least 1, such as 1.06, not {self.rotating_mass}"
        if self.has_forces and self.mass_t is None:
            yield "tractive_effort_kn and power_kw need mass_t"
        if not self.has_forces and self.acceleration_ms2 is None:
            yield "give acceleration_ms2, or mass_t with tractive_effort_kn or power_kw"
        if (effort := self.tractive_effort_kn) is not None:
            forces_kn = [kn for _, kn in effort] if isinstance(effort, tuple) else [effort]
            if not any(forces_kn) or not all(0 <= kn < math.inf for kn in forces_kn):
                yield "tractive_effort_kn must be above zero"


def _on_curve(curve: tuple[tuple[float, float], ...], speed_kmh: float) -> float:
    """Interpolate, holding the end values beyond the ends."""
    index = bisect_left(curve, (speed_kmh,))
    if index in (0, len(curve)):
        return curve[-1 if index else 0][1]
    (low_kmh, low_kn), (high_kmh, high_kn) = curve[index - 1], curve[index]
    return low_kn + (high_kn - low_kn) * (speed_kmh - low_kmh) / (high_kmh - low_kmh)
