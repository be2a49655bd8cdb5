"""A day's trips as trains: their calls in order, with times that only go forward."""

from collections import Counter
from typing import NamedTuple

from cpmodel import limits
from cpmodel.errors import InputError, warn
from cpmodel.formats.gtfs.feed import Feed, Record
from cpmodel.formats.gtfs.stations import Place, stations_of
from cpmodel.railway.tables import cells
from cpmodel.railway.tables.cells import DAY_S


class Call(NamedTuple):
    """A trip at a station. It has both times or neither; `travelled` is in the feed's own unit."""

    place: Place
    arrival_s: int | None
    departure_s: int | None
    travelled: float | None


class Trip(NamedTuple):
    """A train, which runs `shift_s` later than its calls say."""

    name: str
    route_id: str
    calls: tuple[Call, ...]
    shift_s: int = 0


def read_trips(feed: Feed, records: dict[str, Record]) -> list[Trip]:
    """The trains that these rows of trips.txt make, in order of departure."""
    calls, repeats = _read_calls(feed, records), _read_frequencies(feed, records)
    feed.check()
    numbers = [feed.value(record, "trip_short_name", cells.parse_id) for record in records.values()]
    numbered = all(numbers) and len(set(numbers)) == len(numbers)
    trips, left_out = [], []
    for (trip_id, record), number in zip(records.items(), numbers, strict=True):
        trip = Trip(number if numbered else trip_id, record["route_id"], _timed(calls[trip_id]))
        if len(trip.calls) < 2:
            left_out.append(trip_id)
        else:
            trips += _repeated(trip, repeats[trip_id]) if trip_id in repeats else [trip]
    if not trips:
        raise InputError(f"{feed.name}: none of the day's trips has two stations with times")
    if left_out:
        warn_of("have fewer than two stations with times, and are left out", left_out)
    if sum(len(trip.calls) for trip in trips) > limits.MAX_ROWS:
        raise _too_many(feed)
    return _named_apart(sorted(trips, key=lambda t: (t.calls[0].departure_s or 0) + t.shift_s))


def warn_of(what: str, trips: list[str]) -> None:
    some = ", ".join(map(repr, trips[:10])) + (", ..." if len(trips) > 10 else "")
    warn(f"stop_times.txt: these trips {what}: {some}")


def _read_calls(feed: Feed, trips: dict[str, Record]) -> dict[str, list[Call]]:
    times = ["arrival_time", "departure_time"]
    required, optional = ["trip_id", "stop_id", "stop_sequence"], [*times, "shape_dist_traveled"]
    rows = feed.records("stop_times", required, optional, ("trip_id", trips))
    places = stations_of(feed, {row["stop_id"] for row in rows})
    calls: dict[str, dict[float, Call]] = {trip_id: {} for trip_id in trips}
    for row in rows:
        sequence = feed.value(row, "stop_sequence", cells.parse_number, required=True)
        if row["stop_id"] not in places:
            feed.problems.append(f"{row.place('stop_id')}: {row['stop_id']!r} is not in stops.txt")
        elif sequence is not None:
            given = [t for name in times if (t := feed.value(row, name, _time_s)) is not None]
            travelled = feed.value(row, "shape_dist_traveled", cells.parse_number)
            arrival_s, departure_s = (given[0], given[-1]) if given else (None, None)
            call = Call(places[row["stop_id"]], arrival_s, departure_s, travelled)
            if calls[row["trip_id"]].setdefault(sequence, call) != call:
                message = f"trip {row['trip_id']!r} has {sequence:g} twice; renumber its stops"
                feed.problems.append(f"{row.place('stop_sequence')}: {message}")
    return {trip_id: [own[n] for n in sorted(own)] for trip_id, own in calls.items()}


def _read_frequencies(feed: Feed, trips: dict[str, Record]) -> dict[str, list[int]]:
    """The departures of each trip that repeats."""
    if "frequencies" not in feed:
        return {}
    columns = ["trip_id", "start_time", "end_time", "headway_secs"]
    starts: dict[str, list[int]] = {}
    room = limits.MAX_ROWS
    for row in feed.records("frequencies", columns, only=("trip_id", trips)):
        start_s, end_s = (feed.value(row, name, _time_s, required=True) for name in columns[1:3])
        headway_s = feed.value(row, "headway_secs", _headway_s, required=True)
        if None not in (start_s, end_s, headway_s):
            end_s += DAY_S if end_s < start_s else 0
            departures = range(start_s, max(end_s, start_s + 1), headway_s)
            if (room := room - len(departures)) < 0:
                raise _too_many(feed)
            starts.setdefault(row["trip_id"], []).extend(departures)
    return starts


def _timed(calls: list[Call]) -> tuple[Call, ...]:
    """From the first time to the last, one call for each stay, and rolled past midnight."""
    kept: list[Call] = []
    latest_s = 0
    for call in calls:
        if call.arrival_s is not None and call.departure_s is not None:
            arrival_s = _rolled(call.arrival_s, latest_s)
            latest_s = _rolled(call.departure_s, arrival_s)
            call = call._replace(arrival_s=arrival_s, departure_s=latest_s)
        if kept and kept[-1].place == call.place:
            if kept[-1].arrival_s is None:
                kept[-1] = call
            elif call.departure_s is not None:
                kept[-1] = kept[-1]._replace(departure_s=call.departure_s)
        else:
            kept.append(call)
    timed = [index for index, call in enumerate(kept) if call.arrival_s is not None]
    return tuple(kept[timed[0] : timed[-1] + 1]) if timed else ()


def _rolled(time_s: int, latest_s: int) -> int:
    return time_s + DAY_S * max(0, round((latest_s - time_s) / DAY_S))


def _repeated(trip: Trip, starts_s: list[int]) -> list[Trip]:
    return [
        trip._replace(
            name=f"{trip.name} {cells.format_time(start_s).removesuffix(':00')}",
            shift_s=start_s - (trip.calls[0].departure_s or 0),
        )
        for start_s in sorted(set(starts_s))
    ]


def _named_apart(trips: list[Trip]) -> list[Trip]:
    """Ids that differ only as `12` and `12.0` do would be one name in the tables."""
    seen: Counter[str] = Counter()
    named = []
    for trip in trips:
        name = cells.parse_id(trip.name[: limits.MAX_TEXT_LENGTH // 2])
        seen[name] += 1
        named.append(trip._replace(name=name if seen[name] == 1 else f"{name} ({seen[name]})"))
    return named


def _time_s(cell: str) -> int:
    time_s = cells.parse_time(cell)
    if not isinstance(time_s, int) or not 0 <= time_s <= limits.MAX_HORIZON_S:
        raise ValueError(f"{cell!r} is not a time within {limits.MAX_HORIZON_DAYS} days")
    return time_s


def _headway_s(cell: str) -> int:
    if (headway_s := round(cells.parse_number(cell))) < 1:
        raise ValueError(f"must be at least 1, not {cell}")
    return headway_s


def _too_many(feed: Feed) -> InputError:
    return InputError(
        f"{feed.name}: the day has more than the limit of {limits.MAX_ROWS:,} calls; "
        "choose some of the routes"
    )
