"""When each train arrives at and leaves each station of its route."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import pandas as pd
from pydantic import Field

from cpmodel.display import html_table
from cpmodel.errors import InputError
from cpmodel.railway.plan import Call, Drive, Plan, Speed
from cpmodel.railway.rows import TrackKind
from cpmodel.railway.scenario import Scenario
from cpmodel.railway.tables.cells import DAY_S, format_time
from cpmodel.railway.tables.schema import Amount, Count, Faults, Row, Time, column, columns
from cpmodel.railway.tables.sheet import Sheet, as_series


class Visit(Row):
    """A train at a station, in running order."""

    expects_extras = True

    train: str = Field(description="The train.")
    station: str = Field(description="The station.")
    arrival: Time | None = column("Blank at the origin.")
    departure: Time | None = column("Blank at the destination.")
    track: Count | None = column("The station track it holds, counted from 1.")
    track_kind: TrackKind | None = column("`main`, `siding`, `yard` or `spur`, where they differ.")
    section_track: Count | None = column("Its track in the section that it leaves by.")
    speed_kmh: Amount | None = column("The speed of a train with dynamics; 0 where it stands.")

    @property
    def start_s(self) -> int:
        """The arrival, or at the origin the departure."""
        return (self.departure or 0) if self.arrival is None else self.arrival

    @property
    def end_s(self) -> int:
        """The departure, or at the destination the arrival."""
        return (self.arrival or 0) if self.departure is None else self.departure

    def faults(self) -> Faults:
        if self.arrival is None and self.departure is None:
            yield "departure", "is blank, and so is arrival; give at least one"


VISIT_COLUMNS = tuple(column.name for column in columns(Visit))


@dataclass(frozen=True, repr=False)
class Timetable:
    """The visits of a scenario's trains. It may have conflicts: `find_conflicts` tells."""

    scenario: Scenario
    visits: tuple[Visit, ...]

    @classmethod
    def unresolved(cls, scenario: Scenario) -> Self:
        """Each train as it would run with the line to itself, conflicts and all."""
        visits = (v for plan in scenario.plans.values() for v in visits_at(plan, plan.alone))
        return cls(scenario, tuple(visits))

    @classmethod
    def from_frame(cls, scenario: Scenario, frame: pd.DataFrame) -> Self:
        """Read a row for each visit, in running order: train, station, arrival, departure."""
        sheet = Sheet("timetable", Visit, frame)
        if days := sheet.dates():
            sheet.count_from(scenario.settings.date or min(days))
        sheet.check_names("train", "train", scenario.plans)
        sheet.check_names("station", "station", scenario.network.stations)
        _roll_past_midnight(sheet)
        sheet.build()
        if not sheet.records and not sheet.problems:
            raise InputError(f"{sheet.source}: the table is empty; give a row for each visit")
        if sheet.problems:
            raise InputError(sheet.problems)
        runs = cls(scenario, tuple(sheet.rows.values())).runs
        return cls(scenario, tuple(visit for run in runs.values() for visit in _tidy(run)))

    @cached_property
    def runs(self) -> dict[str, tuple[Visit, ...]]:
        """Each train's visits, by its name."""
        runs: dict[str, list[Visit]] = {}
        for visit in self.visits:
            runs.setdefault(visit.train, []).append(visit)
        return {train: tuple(run) for train, run in runs.items()}

    def plan(self, train: str) -> Plan | None:
        """The plan whose route the train takes here, or None if it takes none of its own."""
        stations = tuple(visit.station for visit in self.runs[train])
        return next((p for p in self.scenario.alternatives[train] if p.stations == stations), None)

    def drives(self, train: str) -> list[Drive | None]:
        """How the train runs each leg; None where its plan has no drive at those speeds."""
        run, plan = self.runs[train], self.plan(train)
        if plan is None:
            return [None] * (len(run) - 1)
        speeds = [_speed(call, visit) for call, visit in zip(plan.calls, run, strict=True)]
        return [
            next((drive for drive in leg.drives if (drive.entry_kmh, drive.exit_kmh) == ends), None)
            for leg, ends in zip(plan.legs, pairwise(speeds), strict=True)
        ]

    def to_frame(self) -> pd.DataFrame:
        """A row for each visit. `delay_min` is counted against the train running alone."""
        visits = [visit for run in self.runs.values() for visit in run]
        table = {name: [getattr(visit, name) for visit in visits] for name in VISIT_COLUMNS}
        for name in "arrival", "departure":
            table[name] = [None if t is None else format_time(t) for t in table[name]]
        delays = (delay_s for train in self.runs for delay_s in self._delays_s(train))
        table["delay_min"] = [None if d is None else round(d / 60, 2) for d in delays]
        filled = {name: cells for name, cells in table.items() if set(cells) != {None}}
        return pd.DataFrame({name: as_series(cells) for name, cells in filled.items()})

    def __repr__(self) -> str:
        return f"<Timetable: {len(self.runs)} trains, {len(self.visits)} visits>"

    def _repr_html_(self) -> str:
        return html_table(self.to_frame())

    def _delays_s(self, train: str) -> list[int | None]:
        """At each visit, how long after its time when running alone the train arrives or starts."""
        run, plan = self.runs[train], self.plan(train)
        if plan is None:
            return [None] * len(run)
        return [visit.start_s - alone[0] for visit, alone in zip(run, plan.alone, strict=True)]


def visits_at(plan: Plan, times: Iterable[tuple[int, int]]) -> list[Visit]:
    """A plan's visits, given the arrival and departure at each call."""
    return [
        Visit(
            train=plan.train.train,
            station=station,
            arrival=arrival_s if index else None,
            departure=departure_s if index < len(plan.legs) else None,
        )
        for index, (station, (arrival_s, departure_s)) in enumerate(
            zip(plan.stations, times, strict=True)
        )
    ]


def _speed(call: Call, visit: Visit) -> Speed:
    """The nearest of a call's speeds; without one given, the highest unless the train stands."""
    if len(call.speeds_kmh) == 1:
        return call.speeds_kmh[0]
    if (given := visit.speed_kmh) is not None:
        return min(call.speeds_kmh, key=lambda speed: abs((speed or 0) - given))
    return call.speeds_kmh[0 if visit.end_s > visit.start_s else -1]


def _roll_past_midnight(sheet: Sheet) -> None:
    """A clock time over half a day before the train's last is on a later day."""
    latest: dict[str | None, int] = {}
    for record in sheet.records:
        for field in "arrival", "departure":
            if field in record:
                behind_s = latest.get(record.get("train"), 0) - record[field]
                if 0 <= record[field] < DAY_S and behind_s > DAY_S // 2:
                    record[field] += DAY_S * round(behind_s / DAY_S)
                latest[record.get("train")] = record[field]


def _tidy(run: tuple[Visit, ...]) -> list[Visit]:
    """Blank the times before the start and after the end; one time on the way is a pass."""
    return [
        visit.model_copy(
            update={
                "arrival": visit.start_s if index or len(run) == 1 else None,
                "departure": visit.end_s if index < len(run) - 1 else None,
            }
        )
        for index, visit in enumerate(run)
    ]
