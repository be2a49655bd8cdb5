"""The repaired workbook, and each of its days as an ordinary scenario."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, get_args

import pandas as pd

from cpmodel.errors import InputError, unknown, warn
from cpmodel.formats.io.files import PathLike, existing
from cpmodel.formats.io.sheets import WORKBOOK_SUFFIXES
from cpmodel.formats.ras.delays import LogN, Reading, read_delays
from cpmodel.formats.ras.layout import Layout, Place, read_layout
from cpmodel.formats.ras.movements import Movement, Run, read_runs
from cpmodel.formats.ras.sheets import (
    CHART,
    DELAYS,
    DISTANCES,
    MOVEMENTS,
    STATIONS,
    Repair,
    Sheets,
)
from cpmodel.railway import Scenario
from cpmodel.railway.network import Network, RouteError
from cpmodel.railway.tables.cells import format_time, parse_date

# The sixth of the workbook's assumptions.
SIDING_MIN = 5

Record = dict[str, Any]


def is_ras_workbook(path: PathLike) -> bool:
    path = existing(path)
    return path.is_file() and path.suffix.lower() in WORKBOOK_SUFFIXES and MOVEMENTS in Sheets(path)


def read_ras(path: PathLike) -> "RasWorkbook":
    """Read the RAS 2020 workbook, repairing what the network leaves in no doubt."""
    sheets = Sheets(path)
    needed = (STATIONS, CHART, DISTANCES, MOVEMENTS, DELAYS)
    if missing := [repr(sheet) for sheet in needed if sheet not in sheets]:
        raise InputError(f"{sheets.name}: not a RAS workbook; it lacks {', '.join(missing)}")
    delays = read_delays(sheets)
    layout = read_layout(sheets)
    runs = read_runs(sheets, layout.network)
    repairs = pd.DataFrame(sheets.repairs, columns=list(Repair._fields)).astype({"row": "Int64"})
    if len(repairs):
        counts = ", ".join(f"{n} in {name}" for name, n in repairs["column"].value_counts().items())
        warn(f"{sheets.name}: repaired {counts}; see `.repairs`, or a command's repairs.csv")
    repairs = repairs.sort_values(["sheet", "row"], ignore_index=True)
    return RasWorkbook(sheets.name, repairs, layout, runs, delays)


@dataclass(frozen=True, eq=False, repr=False)
class RasWorkbook:
    """A network and some days of trains. `repairs` has a row for each cell that was corrected."""

    name: str
    repairs: pd.DataFrame
    _layout: Layout
    _runs: list[Run]
    _delays: dict[str, LogN]

    @property
    def dates(self) -> tuple[datetime.date, ...]:
        return tuple(sorted({run[0].day for run in self._runs}))

    def scenario(
        self,
        date: datetime.date | str | None = None,
        *,
        lognormal: Reading = "mean-sd",
        priority_weight: float = 2,
    ) -> Scenario:
        """The trains of one day; `date` may be left out if there is only one.

        `lognormal` says how to read `LogN(a, b)`: as the delay's own `mean-sd` in hours, or on the
        `log` scale, as Taslimi and others do. A minute's delay to a train of standard priority
        costs `priority_weight`, and to one of low priority, 1.
        """
        if lognormal not in get_args(Reading):
            raise InputError(unknown("reading of LogN", lognormal, get_args(Reading)))
        day, network = self._day(date), self._layout.network
        runs = [run for run in self._runs if run[0].day == day]
        speeds_kmh = sorted({speed for run in runs if (speed := _speed_kmh(run))})
        return Scenario.from_frames(
            stations=[_station(place, network) for place in self._layout.places],
            sections=self._layout.sections,
            train_types=[{"type": _type(speed), "speed_kmh": speed} for speed in speeds_kmh],
            priorities=[
                {"priority": "standard", "weight": priority_weight},
                {"priority": "low", "weight": 1},
            ],
            trains=[_train(run) for run in runs],
            stops=[stop for run in runs for stop in _stops(run, network)],
            activities=[row for run in runs for row in self._activities(run, lognormal)],
            settings={
                "name": f"RAS {day}",
                "note": f"From {self.name}, with LogN read as {lognormal}.",
                "date": day,
            },
        )

    def __repr__(self) -> str:
        return (
            f"<RasWorkbook: {len(self._layout.places)} stations, {len(self._runs)} trains on "
            f"{', '.join(map(str, self.dates))}, {len(self.repairs)} repairs>"
        )

    def _day(self, date: datetime.date | str | None) -> datetime.date:
        choice = " or ".join(map(str, self.dates))
        if date is None and len(self.dates) > 1:
            raise InputError(f"{self.name} holds several days; give the date: {choice}")
        try:
            day = self.dates[0] if date is None else parse_date(date)
        except ValueError as error:
            raise InputError(str(error)) from None
        if day not in self.dates:
            raise InputError(f"{self.name} has no trains on {day}; give {choice}")
        return day

    def _activities(self, run: Run, reading: Reading) -> Iterator[Record]:
        for index, row in enumerate(run[:-1]):
            needs = {"locomotive": index == 0, "crew": row.crew_change, "yard": row.work}
            for activity in filter(needs.get, needs):
                mean_min, sd_min = self._delays[activity].mean_and_sd_min(reading)
                yield {
                    "train": row.train,
                    "activity": activity,
                    "station": row.station,
                    "visit": sum(other.station == row.station for other in run[: index + 1]),
                    "mean_min": round(mean_min, 4),
                    "sd_min": round(sd_min, 4),
                }


def _station(place: Place, network: Network) -> Record:
    main = max(
        (section.tracks for section in network.neighbours[place.station].values()), default=1
    )
    others = place.sidings + place.yard_tracks
    return place._asdict() | {"tracks": main + others, "siding_min": SIDING_MIN if others else 0}


def _speed_kmh(run: Run) -> float | None:
    return min((row.speed_kmh for row in run if row.speed_kmh), default=None)


def _type(speed_kmh: float | None) -> str | None:
    return f"{speed_kmh:g} km/h" if speed_kmh else None


def _train(run: Run) -> Record:
    first, last = run[0], run[-1]
    return {
        "train": first.train,
        "origin": first.station,
        "destination": last.station,
        "departure": format_time(first.departure_s),
        "due": format_time(last.arrival_s),
        "type": _type(_speed_kmh(run)),
        "priority": "standard" if first.priority == "S" else "low",
    }


def _stops(run: Run, network: Network) -> Iterator[Record]:
    """The stops, and the passing points that have a dwell or that hold the train to its route."""
    bounds = [0, *(i for i, row in enumerate(run[:-1]) if i and _stands(row)), len(run) - 1]
    calls = set(bounds)
    for start, end in pairwise(bounds):
        if not _is_shortest(network, [row.station for row in run[start : end + 1]]):
            calls.update(range(start, end))
    for row in (run[index] for index in sorted(calls)[1:-1]):
        stop = {"train": row.train, "station": row.station, "dwell_min": _dwell_s(row) / 60}
        if row.kind == "Stop":
            times = format_time(row.arrival_s), format_time(row.departure_s)
            yield stop | dict(zip(("arrival", "departure"), times, strict=True))
        else:
            yield stop | {"passing": True}


def _dwell_s(row: Movement) -> int:
    return 0 if None in (row.arrival, row.departure) else row.departure_s - row.arrival_s


def _stands(row: Movement) -> bool:
    return row.kind == "Stop" or _dwell_s(row) > 0


def _is_shortest(network: Network, stations: list[str]) -> bool:
    try:
        return network.way(stations[0], stations[-1]) == stations
    except RouteError:
        return False
