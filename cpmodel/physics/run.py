"""A train's run over a piece of line."""

from dataclasses import dataclass
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from cpmodel.physics.curves import Floats
from cpmodel.physics.stock import KMH_PER_MS, RollingStock
from cpmodel.physics.track import Stretch

if TYPE_CHECKING:
    import pandas as pd

_KJ_PER_KWH = 3600


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """The speed of the head at each position, with constant acceleration in between.

    Positions count from the start of the run. A supplement stretches every time alike, and leaves
    the speeds and the energy as driven.
    """

    stock: RollingStock
    stretches: tuple[Stretch, ...]
    position_m: Floats
    speed_kmh: Floats
    supplement_percent: float = 0.0

    @cached_property
    def time_s(self) -> Floats:
        mean_ms = (self._speed_ms[:-1] + self._speed_ms[1:]) / 2
        steps_s = self._stretch * np.diff(self.position_m) / mean_ms
        return np.concatenate([[0.0], np.cumsum(steps_s)])

    @property
    def running_time_s(self) -> float:
        # Rounded, so that a whole number of seconds stays one when a timetable rounds it up.
        return round(float(self.time_s[-1]), 6)

    @property
    def length_m(self) -> float:
        return float(self.position_m[-1])

    @property
    def exit_kmh(self) -> float:
        return float(self.speed_kmh[-1])

    @cached_property
    def energy_kwh(self) -> float | None:
        """The work done at the wheels, with nothing won back by braking. None without a mass."""
        if self.stock.mass_t is None:
            return None
        ends_m = np.cumsum([0.0, *(part.length_m for part in self.stretches)])
        height = np.cumsum([0.0, *(p.length_m * p.gradient_permille for p in self.stretches)])
        step_m = np.diff(self.position_m)
        gradient = np.diff(np.interp(self.position_m, ends_m, height)) / step_m
        kinetic = self._speed_ms**2 / 2
        resistance = np.vectorize(self.stock.resistance_ms2)
        against_ms2 = resistance(np.sqrt(kinetic[:-1] + kinetic[1:]), gradient)
        work = self.stock.rotating_mass * np.diff(kinetic) + against_ms2 * step_m
        return float(work.clip(min=0).sum()) * self.stock.mass_t / _KJ_PER_KWH

    def time_at(self, position_m: float) -> float:
        """When the head passes a position. Beyond either end the train keeps that end's speed."""
        within_m = min(max(position_m, 0.0), self.length_m)
        speed_ms = np.sqrt(np.interp(within_m, self.position_m, self._speed_ms**2))
        index = int(np.searchsorted(self.position_m, within_m, side="right")) - 1
        time_s = self.time_s[index]
        if speed_ms > 0:
            step_s = 2 * (within_m - self.position_m[index]) / (self._speed_ms[index] + speed_ms)
            time_s += self._stretch * (step_s + (position_m - within_m) / speed_ms)
        return round(float(time_s), 6)

    def braking_time_for(self, position_m: float) -> float:
        """When the train must begin to brake if it is to stop at a position."""
        braking_m = self._speed_ms**2 / (2 * self.stock.braking_ms2)
        reach_m = self.position_m + braking_m
        # The tolerance finds the start of a braking curve that ends at this very position.
        beyond = np.flatnonzero(reach_m >= position_m - 1e-6)
        if len(beyond) == 0 or beyond[0] == 0:
            return self.time_at(position_m - braking_m[0 if len(beyond) else -1])
        step = slice(beyond[0] - 1, beyond[0] + 1)
        return self.time_at(float(np.interp(position_m, reach_m[step], self.position_m[step])))

    def to_frame(self) -> "pd.DataFrame":
        """The speed profile: position_m, time_s, speed_kmh."""
        import pandas as pd

        columns = ("position_m", "time_s", "speed_kmh")
        return pd.DataFrame({name: getattr(self, name) for name in columns})

    def __repr__(self) -> str:
        return f"<Run: {self._summary()}>"

    def _repr_html_(self) -> str:
        return f"<p><b>{escape(self.stock.name or 'Run')}</b>: {self._summary()}</p>"

    def _summary(self) -> str:
        energy = "" if self.energy_kwh is None else f", {self.energy_kwh:.1f} kWh"
        return (
            f"{self.length_m / 1000:.2f} km in {self.running_time_s:.1f} s, "
            f"at up to {self.speed_kmh.max():.0f} km/h{energy}"
        )

    @cached_property
    def _speed_ms(self) -> Floats:
        return self.speed_kmh / KMH_PER_MS

    @property
    def _stretch(self) -> float:
        return 1 + self.supplement_percent / 100
