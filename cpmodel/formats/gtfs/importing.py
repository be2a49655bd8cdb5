"""A day of a GTFS feed as a scenario and its published timetable."""

import datetime
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import accumulate, pairwise
from typing import Any, Literal, NamedTuple

from cpmodel.errors import InputError
from cpmodel.formats.gtfs.feed import RAIL_ROUTE_TYPES, Feed, route_names, trips_on
from cpmodel.formats.gtfs.lines import Lines, pair_of
from cpmodel.formats.gtfs.track_data import with_track_data
from cpmodel.formats.gtfs.trips import Trip, read_trips, warn_of
from cpmodel.formats.io.files import PathLike
from cpmodel.railway import Scenario, Timetable, Visit, rows
from cpmodel.railway.tables import cells
from cpmodel.railway.tables.sheet import Sheet

MOST_DWELL_S = 120

# A "via" is passed too, but needs a row in the stops table to settle a tie between two ways.
_Role = Literal["stop", "via", "pass"]
Rows = list[dict[str, Any]]


class _Point(NamedTuple):
    """A station on a train's way. Its times are the feed's if `published`, else an estimate."""

    station: str
    arrival_s: int
    departure_s: int
    role: _Role
    published: bool


def read_gtfs(
    path: PathLike,
    date: datetime.date | str,
    *,
    routes: Collection[str] = (),
    route_types: Collection[int] = RAIL_ROUTE_TYPES,
    tracks: int = 2,
    headway_min: float = 2,
    track_data: PathLike | None = None,
    encoding: str | None = None,
) -> Timetable:
    """The published timetable of one service day. Its `.scenario` is ready to solve.

    `routes` are ids or names. A feed has no track data, so every section gets `tracks` and
    `headway_min`, except where `track_data`, a folder or workbook with the tables `stations` and
    `sections`, says otherwise. The scenario's `settings.note` lists what was assumed.
    """
    day = parse_day(date)
    _check_track(tracks, headway_min)
    feed = Feed(path, encoding)
    types = route_names(feed, [routes] if isinstance(routes, str) else routes, route_types)
    trips = read_trips(feed, trips_on(feed, day, types))
    lines = Lines(dict.fromkeys(trip.calls for trip in trips))
    runs = {trip.name: _points(trip, lines) for trip in trips}
    if moved := [trip.name for trip in trips if _is_moved(trip, runs[trip.name])]:
        warn_of("have times that stand still or go back, which were moved later", moved)
    sections = _sections(runs, lines, tracks, headway_min)
    note = _assumptions(sections, lines, tracks, headway_min, track_data is not None)
    scenario = Scenario.from_frames(
        stations=_stations(trips, runs),
        sections=sections,
        trains=[_train(trip.name, types[trip.route_id], runs[trip.name]) for trip in trips],
        stops=[row for name, points in runs.items() for row in _stops(name, points)],
        run_times=[row for name, points in runs.items() for row in _run_times(name, points)],
        settings={"name": f"{feed.name}, {day}", "date": day, "note": note},
    )
    if track_data is not None:
        scenario = with_track_data(scenario, track_data, encoding)
    return Timetable(scenario, tuple(v for name in runs for v in _visits(name, runs[name])))


def parse_day(date: datetime.date | str) -> datetime.date:
    try:
        return cells.parse_date(date)
    except ValueError as error:
        raise InputError(str(error)) from None


def _check_track(tracks: int, headway_min: float) -> None:
    """Say once what would otherwise be wrong with every section."""
    row = {"from": "A", "to": "B", "tracks": tracks, "headway_min": headway_min}
    sheet = Sheet("sections", rows.Section, [row | {"working": "headway"}])
    sheet.build()
    if sheet.problems:
        raise InputError(problem.partition("column ")[2] for problem in sheet.problems)


def _points(trip: Trip, lines: Lines) -> list[_Point]:
    """Every station passed. Between published times a train runs at an even speed."""
    start_s = (trip.calls[0].departure_s or 0) + trip.shift_s
    points = [_Point(trip.calls[0].place.name, start_s, start_s, "stop", True)]
    untimed: list[tuple[str, _Role]] = []
    for before, call in pairwise(trip.calls):
        way, tied = lines.way(before.place.name, call.place.name)
        untimed += [(name, "via" if tied else "pass") for name in way[1:-1]]
        untimed.append((way[-1], "stop"))
        if call.arrival_s is None or call.departure_s is None:
            continue
        left_s = points[-1].departure_s
        names = [points[-1].station, *(name for name, _ in untimed)]
        along_m = list(accumulate(lines.neighbours[a][b] for a, b in pairwise(names)))
        # Each section takes a second at least, and a share of the rest by its length.
        spare_s = max(0, call.arrival_s + trip.shift_s - left_s - len(untimed))
        for index, (name, role) in enumerate(untimed):
            time_s = left_s + index + 1 + round(spare_s * along_m[index] / along_m[-1])
            points.append(_Point(name, time_s, time_s, role, False))
        departure_s = max(points[-1].arrival_s, call.departure_s + trip.shift_s)
        points[-1] = points[-1]._replace(departure_s=departure_s, published=True)
        untimed = []
    return points


def _is_moved(trip: Trip, points: list[_Point]) -> bool:
    timed = [call for call in trip.calls[1:] if call.arrival_s is not None]
    published = [point for point in points[1:] if point.published]
    return any(
        (point.arrival_s - trip.shift_s, point.departure_s - trip.shift_s) != call[1:3]
        for point, call in zip(published, timed, strict=True)
    )


def _stations(trips: list[Trip], runs: dict[str, list[_Point]]) -> Rows:
    """In running order, from the longest run on."""
    places = {call.place.name: call.place for trip in trips for call in trip.calls}
    return [
        {"station": name, "latitude": places[name].latitude, "longitude": places[name].longitude}
        for name in dict.fromkeys(point.station for run in _longest_first(runs) for point in run)
    ]


def _sections(runs: dict[str, list[_Point]], lines: Lines, tracks: int, headway_min: float) -> Rows:
    steps = ((a.station, b.station) for run in _longest_first(runs) for a, b in pairwise(run))
    ends: dict[tuple[str, str], tuple[str, str]] = {}
    for step in steps:
        ends.setdefault(pair_of(*step), step)
    track = {"tracks": tracks, "headway_min": headway_min, "working": "headway"}
    return [
        {"from": start, "to": end, "length_km": lines.neighbours[start][end] / 1000, **track}
        for start, end in ends.values()
    ]


def _longest_first(runs: dict[str, list[_Point]]) -> list[list[_Point]]:
    return sorted(runs.values(), key=len, reverse=True)


def _train(name: str, kind: str, points: list[_Point]) -> dict[str, Any]:
    return {
        "train": name,
        "origin": points[0].station,
        "destination": points[-1].station,
        "departure": cells.format_time(points[0].departure_s),
        "type": kind,
        "due": cells.format_time(points[-1].arrival_s),
    }


def _stops(name: str, points: list[_Point]) -> Iterator[dict[str, Any]]:
    for point in points[1:-1]:
        if point.published:
            yield {
                "train": name,
                "station": point.station,
                "dwell_min": _minutes(min(point.departure_s - point.arrival_s, MOST_DWELL_S)),
                "arrival": cells.format_time(point.arrival_s),
                "departure": cells.format_time(point.departure_s),
            }
        elif point.role != "pass":
            yield {"train": name, "station": point.station, "passing": point.role == "via"}


def _run_times(name: str, points: list[_Point]) -> Iterator[dict[str, Any]]:
    taken_s: dict[tuple[str, str], set[int]] = {}
    for a, b in pairwise(points):
        taken_s.setdefault((a.station, b.station), set()).add(b.arrival_s - a.departure_s)
    for (start, end), times_s in taken_s.items():
        row = {"train": name, "from": start, "to": end, "run_min": _minutes(min(times_s))}
        # A train that runs a circle twice may take a different time on each lap.
        yield row | ({"max_run_min": _minutes(max(times_s))} if len(times_s) > 1 else {})


def _visits(name: str, points: list[_Point]) -> Iterator[Visit]:
    for index, point in enumerate(points):
        arrival_s = point.arrival_s if index else None
        departure_s = point.departure_s if index < len(points) - 1 else None
        yield Visit(train=name, station=point.station, arrival=arrival_s, departure=departure_s)


def _minutes(seconds: int) -> float:
    return round(seconds / 60, 3)


def _assumptions(
    sections: Rows, lines: Lines, tracks: int, headway_min: float, has_track_data: bool
) -> str:
    bases = Counter(lines.hops[pair_of(row["from"], row["to"])].basis for row in sections)
    guesses = {"straight": "are straight lines", "time": "are running times at 60 km/h"}
    sentences = [
        "GTFS has no track data, so this is assumed"
        + (" where the given track data is silent:" if has_track_data else ":"),
        f"each section has {tracks} track{'s' * (tracks != 1)}, on which trains follow "
        f"{headway_min:g} min apart, and stations have no track limit.",
        "Trains pass the stations that they skip, at an even speed.",
        f"Running times are as published; a dwell may be cut to {MOST_DWELL_S // 60} min.",
        *(
            f"The lengths of {bases[basis]} of the {len(sections)} sections {guess}."
            for basis, guess in guesses.items()
            if bases[basis]
        ),
    ]
    return " ".join(sentences)
