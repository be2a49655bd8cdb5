"""The energy that a train needs for a leg, by the time that it takes."""

from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpmodel.display import html_card, html_list, html_table
from cpmodel.physics import RollingStock, Stretch, drive
from cpmodel.physics.curves import Floats
from cpmodel.physics.stock import KMH_PER_MS
from cpmodel.railway.dynamics import Line, rolling_stock, stretches
from cpmodel.railway.plan import Drive, Plan
from cpmodel.railway.rows import TrainType
from cpmodel.railway.scenario import Scenario
from cpmodel.railway.tables.schema import seconds

# What stands in for a missing mass, and for the fastest run's speed where a length is missing.
NOMINAL_MASS_T = 1000.0
NOMINAL_KMH = 80.0
# How many running times of a leg are priced, and how many of those are driven.
_TIMES = 25
_DRIVEN = 6


class EnergyCurve(NamedTuple):
    """Energy at whole seconds from a leg's least running time to its greatest, straight between."""

    time_s: Floats
    kwh: Floats

    def at(self, time_s: float) -> float:
        return float(np.interp(time_s, self.time_s, self.kwh))


@dataclass(frozen=True, repr=False)
class Energy:
    """The work done at the wheels, in kWh, before and after pacing."""

    unpaced_by_train: dict[str, float]
    by_train: dict[str, float]
    cost: float  # its part of the objective, in weighted minutes
    assumptions: tuple[str, ...]

    @property
    def kwh(self) -> float:
        return sum(self.by_train.values())

    @property
    def saved_kwh(self) -> float:
        return sum(self.unpaced_by_train.values()) - self.kwh

    @property
    def saving(self) -> float:
        """The share of the energy that pacing saved."""
        return self.saved_kwh / (self.kwh + self.saved_kwh or 1)

    def to_frame(self) -> pd.DataFrame:
        """A row for each train."""
        frame = pd.DataFrame({"unpaced_kwh": self.unpaced_by_train, "kwh": self.by_train})
        return frame.assign(saved_kwh=frame.unpaced_kwh - frame.kwh).reset_index(names="train")

    def summary(self) -> dict[str, object]:
        """The main figures, ready for JSON."""
        return {
            "energy_kwh": round(self.kwh, 3),
            "energy_saved_kwh": round(self.saved_kwh, 3),
            "energy_assumptions": list(self.assumptions),
        }

    def __str__(self) -> str:
        return f"{self.kwh:,.0f} kWh, {self.saving:.1%} saved by pacing"

    def __repr__(self) -> str:
        return f"<Energy: {self}>"

    def _repr_html_(self) -> str:
        notes = html_list("Assumptions:", self.assumptions)
        return html_card(str(self), html_table(self.to_frame().round(1)), notes)


def energy_curve(scenario: Scenario, plan: Plan, leg: int, way: Drive) -> EnergyCurve:
    kind, stock = scenario.type_of(plan.train), rolling_stock(scenario, plan.train)
    start, end = plan.stations[leg : leg + 2]
    if plan.legs[leg].section.length_km:
        line = stretches(scenario, start, end)
    else:
        line = (Stretch(plan.legs[leg].run_s * NOMINAL_KMH / KMH_PER_MS),)
    behind = stretches(scenario, plan.stations[leg - 1], start) if stock and leg else ()
    return _curve(kind, stock, line, behind, way)


def energy_assumptions(scenario: Scenario) -> tuple[str, ...]:
    kinds = [scenario.type_of(train) for train in scenario.trains]
    notes = {
        f"Energy is for {NOMINAL_MASS_T:g} t where no mass is given (train_types: mass_t).": any(
            kind.mass_t is None for kind in kinds
        ),
        "Energy is for a steady speed, with no starts, where a type has no dynamics.": any(
            not kind.has_dynamics for kind in kinds
        ),
        f"Energy is for a fastest run of {NOMINAL_KMH:g} km/h where no length is given.": any(
            section.length_km is None for section in scenario.sections
        ),
    }
    return tuple(note for note, applies in notes.items() if applies)


@lru_cache(maxsize=16384)
def _curve(
    kind: TrainType, stock: RollingStock | None, line: Line, behind: Line, way: Drive
) -> EnergyCurve:
    time_s = np.unique(np.geomspace(way.run_s, way.max_run_s, _TIMES).round())
    lost_s = seconds(kind.start_min) * (way.entry_kmh == 0)
    lost_s += seconds(kind.stop_min) * (way.exit_kmh == 0)
    if stock is None:
        return EnergyCurve(time_s, _steady_kwh(kind, line, time_s - lost_s))
    driven = _driven(kind, replace(stock, mass_t=stock.mass_t or NOMINAL_MASS_T), line, behind, way)
    return EnergyCurve(time_s, np.interp(time_s - lost_s, *driven))


def _steady_kwh(kind: TrainType, line: Line, time_s: Floats) -> Floats:
    """Resistance and gravity at the mean speed, as in Higgins's model."""
    stock = RollingStock(
        acceleration_ms2=1,
        resistance_permille=kind.resistance_permille,
        air_resistance_permille=kind.air_resistance_permille,
    )
    speeds_ms = sum(part.length_m for part in line) / time_s
    work = [
        sum(max(0, stock.resistance_ms2(speed_ms, p.gradient_permille)) * p.length_m for p in line)
        for speed_ms in speeds_ms.tolist()
    ]
    return np.array(work) * (kind.mass_t or NOMINAL_MASS_T) / 3600


def _driven(
    kind: TrainType, stock: RollingStock, line: Line, behind: Line, way: Drive
) -> EnergyCurve:
    """The fastest run, and runs at lower and lower cruising speeds."""
    run = partial(
        drive,
        stock,
        line,
        entry_kmh=way.entry_kmh or 0,
        exit_kmh=way.exit_kmh,
        behind=behind,
        supplement_percent=kind.supplement_percent,
    )
    runs = [fastest := run()]
    if way.max_run_s > fastest.running_time_s + 1:
        mean_kmh = fastest.length_m / way.max_run_s * KMH_PER_MS
        speeds_kmh = np.geomspace(fastest.speed_kmh.max(), kind.min_speed_kmh or mean_kmh, _DRIVEN)
        runs += [run(cruise_kmh=speed_kmh) for speed_kmh in speeds_kmh[1:].tolist()]
    return EnergyCurve(*np.array(sorted((r.running_time_s, r.energy_kwh) for r in runs)).T)
