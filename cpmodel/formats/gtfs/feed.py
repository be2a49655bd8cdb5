"""A feed's tables, and which of its trips run on a day."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from cpmodel.errors import InputError, unknown
from cpmodel.formats.io.files import PathLike, existing, list_files
from cpmodel.formats.io.frames import RowFilter
from cpmodel.formats.io.tables import read_table
from cpmodel.railway.tables import cells

# "Rail", and the railway services among the extended route types.
RAIL_ROUTE_TYPES = (2, *range(100, 118))
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_ADDED = "1"


@dataclass(slots=True)
class Record:
    """A row of a feed's file. Blank and absent cells are None."""

    cells: dict[str, Any]
    source: str
    row: int

    def __getitem__(self, column: str) -> Any:
        return self.cells.get(column)

    def place(self, column: str) -> str:
        return f"{self.source}, row {self.row}, column {column}"


class Feed:
    """The files of a feed. Bad cells gather in `problems` until `check` raises them together."""

    def __init__(self, path: PathLike, encoding: str | None = None) -> None:
        self.name = existing(path).name
        self.problems: list[str] = []
        self._encoding = encoding
        files = list_files(path, nested=True)
        homes = {file.folder for file in files if _table(file.name) == "stop_times"}
        if not homes:
            raise InputError(f"{path}: not a GTFS feed, as it has no stop_times.txt")
        depth = min(len(folder) for folder in homes)
        home, *others = sorted(folder for folder in homes if len(folder) == depth)
        if others:
            places = ", ".join("/".join(folder) for folder in (home, *others))
            raise InputError(f"{path}: holds several feeds ({places}); give one of them")
        self._files = {_table(file.name): file for file in files if file.folder == home}

    def __contains__(self, table: str) -> bool:
        return table in self._files

    def records(
        self,
        table: str,
        required: Sequence[str],
        optional: Sequence[str] = (),
        only: RowFilter | None = None,
    ) -> list[Record]:
        if table not in self:
            raise InputError(f"{self.name}: {table}.txt is missing")
        columns = [*required, *optional]
        frame = read_table(self._files[table], columns, encoding=self._encoding, only=only)
        source = frame.attrs["source"]
        if len(frame) and (missing := [name for name in required if name not in frame]):
            raise InputError(f"{source}: column {name} is missing; add it" for name in missing)
        names = [name for name in columns if name in frame]
        rows = zip(frame.index, frame[names].to_numpy().tolist(), strict=True)
        return [Record(dict(zip(names, row, strict=True)), source, n) for n, row in rows]

    def value(
        self, record: Record, column: str, parse: Callable[[Any], Any], *, required: bool = False
    ) -> Any:
        """A parsed cell, or None if it is blank or bad."""
        try:
            if record[column] is not None:
                return parse(record[column])
            if required:
                raise ValueError("is blank; fill it in")
        except ValueError as error:
            self.problems.append(f"{record.place(column)}: {error}")
        return None

    def check(self) -> None:
        if self.problems:
            raise InputError(dict.fromkeys(self.problems))


def route_names(feed: Feed, wanted: Collection[str], types: Collection[int]) -> dict[str, str]:
    """A name for each chosen route, by its id. `wanted` holds ids or names; empty means all."""
    names = ("route_short_name", "route_long_name", "route_id")
    routes = feed.records("routes", ["route_id", "route_type"], names[:2])
    kinds = [feed.value(route, "route_type", cells.parse_number, required=True) for route in routes]
    feed.check()
    routes = [route for route, kind in zip(routes, kinds, strict=True) if kind in types]
    if not routes:
        found = ", ".join(f"{kind:g}" for kind in sorted(set(kinds))) or "none"
        raise InputError(
            f"{feed.name}: no rail route; its route types are {found}. "
            "Name the route type to import, such as 0 for trams or 1 for a metro"
        )
    # The short name is best, unless it is one brand for all the routes.
    if len({route["route_short_name"] for route in routes}) == 1 < len(routes):
        names = ("route_long_name", "route_short_name", "route_id")
    labels = [[route[name] for name in names if route[name]] for route in routes]
    known = {label.casefold(): label for own in labels for label in own}
    if strangers := [name for name in wanted if name.casefold() not in known]:
        raise InputError(unknown("rail route", name, known.values()) for name in strangers)
    chosen = {name.casefold() for name in wanted} or set(known)
    return {own[-1]: own[0] for own in labels if chosen.intersection(map(str.casefold, own))}


def trips_on(feed: Feed, day: date, routes: Collection[str]) -> dict[str, Record]:
    """The routes' trips whose service day is `day`, by their ids."""
    services, span = _services_on(feed, day)
    required = ["route_id", "service_id", "trip_id"]
    trips: dict[str, Record] = {}
    for trip in feed.records("trips", required, ["trip_short_name"], ("service_id", services)):
        if trip["route_id"] in routes and feed.value(trip, "trip_id", str, required=True):
            first = trips.setdefault(trip["trip_id"], trip)
            if first.cells != trip.cells:
                feed.problems.append(
                    f"{trip.place('trip_id')}: a duplicate of row {first.row}; keep one"
                )
    feed.check()
    if not trips:
        covered = f"; its calendar runs from {min(span)} to {max(span)}" if span else ""
        raise InputError(f"{feed.name}: no trip of the chosen routes runs on {day}{covered}")
    return trips


def _services_on(feed: Feed, day: date) -> tuple[set[str], set[date]]:
    """The services that run, and every date that the calendars name."""
    if "calendar" not in feed and "calendar_dates" not in feed:
        raise InputError(f"{feed.name}: calendar.txt and calendar_dates.txt are both missing")
    services, span, weekday = set(), set(), WEEKDAYS[day.weekday()]
    if "calendar" in feed:
        ends = ["start_date", "end_date"]
        for row in feed.records("calendar", ["service_id", weekday, *ends]):
            start, end = (feed.value(row, name, cells.parse_date, required=True) for name in ends)
            span |= {start, end}
            if start and end and start <= day <= end and feed.value(row, weekday, cells.parse_flag):
                services.add(row["service_id"])
    if "calendar_dates" in feed:
        for row in feed.records("calendar_dates", ["service_id", "date", "exception_type"]):
            span.add(exception := feed.value(row, "date", cells.parse_date, required=True))
            if exception == day:
                added = feed.value(row, "exception_type", cells.parse_id, required=True) == _ADDED
                (services.add if added else services.discard)(row["service_id"])
    feed.check()
    return services, span


def _table(file_name: str) -> str:
    return file_name.lower().removesuffix(".txt")
