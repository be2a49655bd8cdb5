"""A timetable as a GTFS feed."""

import datetime
import math
import zipfile
from collections.abc import Iterator
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import pandas as pd

from cpmodel.errors import InputError, warn
from cpmodel.formats.gtfs.feed import RAIL_ROUTE_TYPES, WEEKDAYS
from cpmodel.formats.gtfs.importing import parse_day
from cpmodel.formats.gtfs.stations import EARTH_RADIUS_M
from cpmodel.formats.io.files import PathLike
from cpmodel.formats.io.output import output_file, output_folder
from cpmodel.railway import Scenario, Timetable
from cpmodel.railway.arguments import require_timetable
from cpmodel.railway.tables import cells

Rows = list[dict[str, Any]]

_SERVICE = "day"
_UNTYPED = "Rail"
_DEGREES_PER_KM = math.degrees(1000 / EARTH_RADIUS_M)
# Where a made-up map starts. Readers take 0, 0 for a missing place.
_MAP_LONGITUDE = 1


def write_gtfs(
    timetable: Timetable,
    path: PathLike,
    *,
    date: datetime.date | str | None = None,
    timezone: str = "Etc/UTC",
    agency: str = "Railway",
    url: str = "https://example.com",
) -> None:
    """Write a feed of one service day: a zip if `path` ends in `.zip`, else a folder.

    `date` defaults to the scenario's. Stations where a train does not stop are timing points
    at which nobody gets on or off.
    """
    scenario = require_timetable(timetable).scenario
    if not (given := date or scenario.settings.date):
        raise InputError("a feed needs a date; give date='YYYY-MM-DD', or the setting date")
    types = {train.train: train.type or _UNTYPED for train in scenario.trains}
    tables = {
        "agency": [
            {"agency_id": 1, "agency_name": agency, "agency_url": url, "agency_timezone": timezone}
        ],
        "calendar": [_calendar(parse_day(given))],
        "routes": [_route(name) for name in dict.fromkeys(types[t] for t in timetable.runs)],
        "trips": [
            {"route_id": types[t], "service_id": _SERVICE, "trip_id": t, "trip_short_name": t}
            for t in timetable.runs
        ],
        "stops": _stops(scenario),
        "stop_times": [row for train in timetable.runs for row in _stop_times(timetable, train)],
    }
    _write(tables, Path(path))


def _calendar(day: datetime.date) -> dict[str, Any]:
    runs = {name: int(number == day.weekday()) for number, name in enumerate(WEEKDAYS)}
    written = day.strftime("%Y%m%d")
    return {"service_id": _SERVICE, **runs, "start_date": written, "end_date": written}


def _route(name: str) -> dict[str, Any]:
    rail = RAIL_ROUTE_TYPES[0]
    return {"route_id": name, "agency_id": 1, "route_short_name": name, "route_type": rail}


def _stops(scenario: Scenario) -> Rows:
    places = {row.station: (row.latitude, row.longitude) for row in scenario.stations}
    if any(None in place for place in places.values()):
        warn("not every station has a latitude and longitude, so the feed's are made up")
        places |= _made_up_places(scenario)
    return [
        {"stop_id": name, "stop_name": name, "stop_lat": latitude, "stop_lon": longitude}
        for name, (latitude, longitude) in places.items()
    ]


def _made_up_places(scenario: Scenario) -> dict[str, tuple[float, float]]:
    """Along the equator, by the distance from a first station."""
    km: dict[str, float] = {}
    for root in scenario.network.stations:
        queue = [] if root in km else [root]
        km.setdefault(root, 0)
        for station in queue:
            for neighbour, section in scenario.network.neighbours[station].items():
                if neighbour not in km:
                    km[neighbour] = km[station] + (section.length_km or 1)
                    queue.append(neighbour)
    return {name: (0, round(_MAP_LONGITUDE + km[name] * _DEGREES_PER_KM % 179, 6)) for name in km}


def _stop_times(timetable: Timetable, train: str) -> Iterator[dict[str, Any]]:
    run, plan, network = timetable.runs[train], timetable.plan(train), timetable.scenario.network
    sections = [network.section(a.station, b.station) for a, b in pairwise(run)]
    lengths_km = [section.length_km for section in sections if section and section.length_km]
    along_km = list(accumulate(lengths_km, initial=0.0))
    for index, visit in enumerate(run):
        closed = int(plan is not None and not plan.calls[index].stop)
        yield {
            "trip_id": train,
            "arrival_time": cells.format_time(visit.start_s).zfill(8),
            "departure_time": cells.format_time(visit.end_s).zfill(8),
            "stop_id": visit.station,
            "stop_sequence": index + 1,
            "pickup_type": closed,
            "drop_off_type": closed,
            "shape_dist_traveled": round(along_km[index], 3) if len(along_km) == len(run) else None,
        }


def _write(tables: dict[str, Rows], path: Path) -> None:
    # A feed is for programs, so it takes names as they are, with no guard against formulas.
    files = {
        f"{name}.txt": pd.DataFrame(rows).to_csv(index=False, lineterminator="\n").encode()
        for name, rows in tables.items()
    }
    if path.suffix.lower() == ".zip":
        with output_file(path) as new, zipfile.ZipFile(new, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(name, content)
    else:
        with output_folder(path, remove=["calendar_dates.txt", "frequencies.txt"]) as folder:
            for name, content in files.items():
                (folder / name).write_bytes(content)
