"""A periodic timetable laid out over a day, as an ordinary scenario and timetable."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

from cpmodel.errors import InputError
from cpmodel.periodic.lines.plan import LinePlan
from cpmodel.periodic.lines.runs import Run, Timing
from cpmodel.periodic.lines.validation import SHARED_COLUMNS
from cpmodel.railway import Scenario, Timetable, rows
from cpmodel.railway.tables.cells import parse_time
from cpmodel.railway.tables.schema import seconds
from cpmodel.railway.timetable import Visit
from cpmodel.wording import clock_time

if TYPE_CHECKING:
    from cpmodel.periodic.lines.timetable import PeriodicTimetable

HEADINGS = "out", "back"


class Train(NamedTuple):
    name: str
    run: Run
    number: int  # among the line's trains of a period
    timing: Timing
    times_s: list[int]


def window_s(start: str, end: str) -> tuple[int, int]:
    try:
        start_s, end_s = parse_time(start), parse_time(end)
    except ValueError as error:
        raise InputError(f"roll_out: {error}") from None
    if not (isinstance(start_s, int) and isinstance(end_s, int) and start_s < end_s):
        raise InputError("roll_out: give a start and a later end, such as '6:00' and '25:00'")
    return start_s, end_s


def roll_out(timetable: PeriodicTimetable, start_s: int, end_s: int) -> Timetable:
    """The trains that set out in a window. Periods are counted from midnight."""
    plan = timetable.plan
    trains = sorted(_trains(timetable, start_s, end_s), key=lambda train: train.times_s[0])
    if not trains:
        raise InputError(
            f"no train sets out from {clock_time(start_s)} to {clock_time(end_s)}; widen that"
        )
    scenario = Scenario.from_frames(
        stations=_shared(plan, "stations", rows.Station),
        sections=_shared(plan, "sections", rows.Section),
        train_types=_shared(plan, "train_types", rows.TrainType),
        trains=[_booking(train) for train in trains],
        stops=[stop for train in trains for stop in _stops(train)],
        run_times=[row for train in trains for row in _run_times(train)] if plan.run_times else [],
        connections=list(_connections(plan, trains)),
        settings={"name": plan.settings.name, "note": plan.settings.note},
    )
    return Timetable(scenario, tuple(visit for train in trains for visit in _visits(train)))


def _trains(timetable: PeriodicTimetable, start_s: int, end_s: int) -> Iterator[Train]:
    period_s = timetable.plan.period_s
    for run, number, _, times_s in timetable.trips:
        for leaves_s in range(start_s + (times_s[0] - start_s) % period_s, end_s, period_s):
            name = f"{run.name} {HEADINGS[run.direction]} {clock_time(leaves_s)}"
            shifted = [time_s - times_s[0] + leaves_s for time_s in times_s]
            yield Train(name, run, number, timetable.timings[run.name], shifted)


def _shared(plan: LinePlan, table: str, model: Any) -> list[Any]:
    """A table without the columns that a line plan ignores, whose rules its times may not keep."""
    fields = SHARED_COLUMNS[table] & model.model_fields.keys()
    return [model(**row.model_dump(include=fields)) for row in getattr(plan, table)]


def _booking(train: Train) -> rows.Train:
    return rows.Train(
        train=train.name,
        origin=train.run.stations[0],
        destination=train.run.stations[-1],
        departure=train.times_s[0],
        due=train.times_s[-1],
        type=train.timing.type,
    )


def _stops(train: Train) -> Iterator[rows.Stop]:
    run = train.run
    for visit in sorted(run.stops)[1:-1]:
        yield rows.Stop(
            train=train.name,
            station=run.stations[visit],
            dwell_min=run.line.min_dwell_min,
            arrival=train.times_s[run.arrival(visit)],
            departure=train.times_s[run.departure(visit)],
        )


def _run_times(train: Train) -> Iterator[dict[str, Any]]:
    windows = zip(pairwise(train.run.stations), train.run.running_s[train.timing.type], strict=True)
    for (start, end), (least_s, most_s) in dict(windows).items():
        times = {"run_min": least_s / 60, "max_run_min": most_s / 60 if most_s > least_s else None}
        yield {"train": train.name, "from": start, "to": end, **times}


def _connections(plan: LinePlan, trains: list[Train]) -> Iterator[rows.Connection]:
    """Each arrival connects with the first departure that it can reach, if that is in time."""
    by_run, found = defaultdict(list), {}
    for train in trains:
        by_run[train.run].append(train)
    for change in plan.changes:
        (arriving, arrival), (leaving, departure) = change.arrival, change.departure
        least_s, most_s = change.window_s
        departures_s = [train.times_s[departure] for train in by_run[leaving]]
        for feeder in by_run[arriving]:
            index = bisect_left(departures_s, feeder.times_s[arrival] + least_s)
            if (
                index < len(departures_s)
                and departures_s[index] <= feeder.times_s[arrival] + most_s
            ):
                row = rows.Connection(
                    from_train=feeder.name,
                    to_train=by_run[leaving][index].name,
                    station=change.row.station,
                    transfer_min=seconds(change.row.min_transfer_min) / 60,
                    from_visit=_repeat_visit(arriving, arrival),
                    to_visit=_repeat_visit(leaving, departure),
                )
                found[row.identity(vars(row))] = row
    yield from found.values()


def _repeat_visit(run: Run, event: int) -> int | None:
    visit = (event + 1) // 2
    number = run.stations[: visit + 1].count(run.stations[visit])
    return number if number > 1 else None


def _visits(train: Train) -> Iterator[Visit]:
    run, last = train.run, len(train.run.sections)
    for visit, station in enumerate(run.stations):
        yield Visit(
            train=train.name,
            station=station,
            arrival=train.times_s[run.arrival(visit)] if visit else None,
            departure=train.times_s[run.departure(visit)] if visit < last else None,
            section_track=train.timing.track(run, visit, train.number) if visit < last else None,
        )
