"""What happened, written into the scenario's tables."""

from collections.abc import Iterable, Iterator, Mapping
from numbers import Real
from typing import Any

import pandas as pd

from cpmodel.errors import InputError, unknown
from cpmodel.limits import MAX_HORIZON_S
from cpmodel.railway import Scenario, Timetable, Visit
from cpmodel.railway.rows import Holdup, Route, Train
from cpmodel.railway.tables.cells import format_time, parse_id
from cpmodel.railway.tables.schema import Row, seconds

Rows = pd.DataFrame | Mapping[str, Any] | Iterable[Mapping[str, Any] | Row]
Late = Mapping[Any, float]

_TRAIN_FIELDS = ("train", "from_train", "to_train", "other_train")
_TYPE_FIELDS = ("type", "first_type", "second_type")


def as_rows(rows: Rows | None, **defaults: Any) -> list[Any]:
    """A table in any of the forms that `Scenario.add` takes, with `defaults` for blank cells."""
    if rows is None:
        return []
    if isinstance(rows, pd.DataFrame):
        return [defaults | row.dropna().to_dict() for _, row in rows.astype(object).iterrows()]
    listed: list[Any] = [rows] if isinstance(rows, Mapping | Row | str) else list(rows)
    return [defaults | dict(row) if isinstance(row, Mapping) else row for row in listed]


def holdups(timetable: Timetable, now_s: int, late: Late) -> list[Holdup]:
    """Each late train's next move, or its departure from a named station, put off."""
    if not isinstance(late, Mapping):
        raise InputError(f"late takes minutes by train, such as {{'T1': 20}}, not {late!r}")
    found = [_holdup(timetable, now_s, who, minutes) for who, minutes in late.items()]
    if problems := [f"late: {each}" for each in found if isinstance(each, str)]:
        raise InputError(problems)
    return [each for each in found if isinstance(each, Holdup)]


def _holdup(timetable: Timetable, now_s: int, who: Any, minutes: Any) -> Holdup | str:
    train, *place = map(parse_id, who if isinstance(who, tuple) and who else [who])
    if train not in timetable.runs:
        return unknown("train", train, timetable.runs)
    if not (isinstance(minutes, Real) and 0 <= float(minutes) < MAX_HORIZON_S / 120):
        return f"{train} must be late by a number of minutes from 0, not {minutes!r}"
    run, late_s = timetable.runs[train], seconds(float(minutes))
    if place and place[0] not in (stations := [visit.station for visit in run]):
        return f"{train} does not pass {place[0]!r}; it runs {' > '.join(stations)}"
    for index, visit in enumerate(run):
        if place:
            is_next = visit.station == place[0] and visit.end_s + late_s >= now_s
            arrives = visit.departure is None
        else:
            is_next = visit.end_s >= now_s
            arrives = index > 0 and visit.start_s >= now_s
        if is_next:
            move = "arrival" if arrives else "departure"
            time = {move: getattr(visit, move) + late_s}
            number = sum(earlier.station == visit.station for earlier in run[: index + 1])
            return Holdup(train=train, station=visit.station, visit=number, **time)
    done = f"would still have left {place[0]}" if place else "has arrived"
    return f"{train} {done} before {format_time(now_s)}; check the train and `now`"


def without(scenario: Scenario, timetable: Timetable, now_s: int, names: Iterable[Any]) -> Scenario:
    """The scenario with trains cancelled. One that is under way ends at the next station."""
    trains = [parse_id(name) for name in ([names] if isinstance(names, str | int) else names)]
    if not trains:
        return scenario
    if problems := list(_cancelling_problems(scenario, timetable, now_s, trains)):
        raise InputError(problems)
    made = {train: _made(timetable.runs.get(train, ()), now_s) for train in trains}
    tables = {
        name: [row for row in rows if _survives(row, made)]
        for name, rows in vars(scenario).items()
        if name in Scenario.model_fields and isinstance(rows, tuple)
    }
    tables["trains"] = [
        _cut_short(row, made[row.train]) if row.train in made else row for row in tables["trains"]
    ]
    for train, stations in made.items():
        if stations[2:] and len(scenario.alternatives[train]) > 1:
            tables["routes"].append(Route(train=train, via=tuple(stations[1:-1])))
    types = {None, *(row.type for row in (*tables["trains"], *scenario.train_types))}
    for name in tables:
        tables[name] = [r for r in tables[name] if types.issuperset(map(vars(r).get, _TYPE_FIELDS))]
    return scenario.replace(**tables)


def _cancelling_problems(
    scenario: Scenario, timetable: Timetable, now_s: int, trains: list[str]
) -> Iterator[str]:
    for train in trains:
        run = timetable.runs.get(train)
        if train not in scenario.plans:
            yield f"cancelled: {unknown('train', train, scenario.plans)}"
        elif run and run[-1].start_s < now_s:
            yield f"cancelled: {train} has arrived before {format_time(now_s)}; leave it out"


def _made(run: tuple[Visit, ...], now_s: int) -> list[str]:
    """A cancelled train's stations: those it has left, and the next. It cannot end on a spur."""
    left = sum((v.start_s if v.track_kind == "spur" else v.end_s) < now_s for v in run)
    return [visit.station for visit in run[: left + 1]] if left else []


def _survives(row: Any, made: dict[str, list[str]]) -> bool:
    cells = vars(row)
    for train in {cells.get(field) for field in _TRAIN_FIELDS} & made.keys():
        stations = made[train]
        # At its new destination it no longer leaves, so only rows about its arrival remain.
        reached = stations if cells.get("from_train") == train else stations[:-1]
        visit = cells.get("visit") or 1
        if not stations or isinstance(row, Route):
            return False
        if cells.get("station") and reached.count(cells["station"]) < visit:
            return isinstance(row, Holdup) and stations.count(row.station) >= visit
    return True


def _cut_short(train: Train, stations: list[str]) -> Train:
    if stations[-1] == train.destination:
        return train
    changes = {"destination": stations[-1], "due": None, "stabled_after": False}
    return train.model_copy(update=changes)
