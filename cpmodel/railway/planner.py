"""From a scenario's tables to the plans of its trains."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, TypeVar

from cpmodel.railway import dynamics
from cpmodel.railway.network import RouteError, TieError, run_by_speed
from cpmodel.railway.plan import FULL_SPEED, Block, Call, Drive, Leg, Penalty, Plan, Speed
from cpmodel.railway.rows import Activity, Holdup, RunTime, Section, Stop, Train, TrainType
from cpmodel.railway.tables.schema import Row, seconds

if TYPE_CHECKING:
    from cpmodel.railway.scenario import Scenario

R = TypeVar("R", bound=Row)


class Planner:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._network = scenario.network
        self._priorities = {row.priority: row.weight for row in scenario.priorities}
        self._run_times = {
            (row.train, None if row.train else row.type, row.from_, row.to): row
            for row in scenario.run_times
        }
        self._stops = _by_train(scenario.stops)
        self._routes = _by_train(scenario.routes)
        self._activities = _by_train(scenario.activities)
        self._holdups = _by_train(scenario.holdups)
        self._penalties = _by_train(scenario.penalties)

    def plans(self, train: Train) -> tuple[Plan, ...]:
        """A plan for each of the train's routes, the usual one first."""
        points = _points(train, self._stops.get(train.train, []))
        usual, *others = (self._plan(train, calls) for calls in self._ways(train, points))
        return usual, *(replace(plan, usual_arrival_s=usual.alone[-1][0]) for plan in others)

    def _ways(self, train: Train, points: list[Call]) -> list[list[Call]]:
        routes = self._routes.get(train.train, [])
        ways = [[train.origin, *row.via, train.destination] for row in routes]
        try:
            usual = [self._network.route([point.station for point in points])]
        except TieError:
            if not routes:
                raise
            usual = []
        distinct = dict.fromkeys(map(tuple, [*usual, *map(self._network.route, ways)]))
        return [_calls(stations, points) for stations in distinct]

    def _plan(self, train: Train, calls: list[Call]) -> Plan:
        departure_s = calls[0].earliest_s or 0
        for activity in self._activities.get(train.train, []):
            _add_activity(calls, activity, departure_s)
        for holdup in self._holdups.get(train.train, []):
            _add_holdup(calls, holdup)
        kind = self._scenario.type_of(train)
        length_m = kind.length_m if train.length_m is None else train.length_m
        speeds = self._speeds(train, kind, calls, length_m)
        sections = [self._network.neighbours[a.station][b.station] for a, b in pairwise(calls)]
        rows = [self._run_time(train, a.station, b.station) for a, b in pairwise(calls)]
        if kind.has_dynamics:
            drives = dynamics.drives(self._scenario, train, calls, speeds, rows)
        else:
            ends = zip(sections, rows, pairwise(speeds), strict=True)
            drives = [_drives(section, kind, row, pair, length_m) for section, row, pair in ends]
        if speeds[0] != (None,):
            drives = _connected(drives)
            speeds = [tuple(sorted({drive.entry_kmh or 0 for drive in leg})) for leg in drives]
            calls = [c._replace(speeds_kmh=v) for c, v in zip(calls, [*speeds, (0,)], strict=True)]
        legs = zip(sections, _fastest(drives), drives, strict=True)
        return Plan(
            train,
            tuple(calls),
            tuple(Leg(section, best.run_s, best.max_run_s, all_) for section, best, all_ in legs),
            departure_s,
            train.weight * self._priorities.get(train.priority or "", 1),
            length_m,
            self._penalty(train),
        )

    def _speeds(
        self, train: Train, kind: TrainType, calls: list[Call], length_m: float
    ) -> list[tuple[Speed, ...]]:
        """Whether it may stand, pass or do either at each call."""
        if not (kind.has_dynamics or kind.start_min or kind.stop_min):
            return [(None,)] * len(calls)
        speeds: list[tuple[Speed, ...]] = [(FULL_SPEED,) if train.entry_kmh else (0,)]
        for call in calls[1:]:
            may_wait = self._network.stations[call.station].lets_wait(length_m)
            speeds.append((0,) if call.stop else (0, FULL_SPEED) if may_wait else (FULL_SPEED,))
        return speeds

    def _run_time(self, train: Train, start: str, end: str) -> RunTime | None:
        for name, kind in (train.train, None), (None, train.type):
            for near, far in (start, end), (end, start):
                if row := self._run_times.get((name, kind, near, far)):
                    return row
        return None

    def _penalty(self, train: Train) -> tuple[Penalty, ...]:
        shared = self._penalties.get(None, [])
        rows = (
            self._penalties.get(train.train)
            or [row for row in shared if row.type == train.type]
            or [row for row in shared if row.type is None]
        )
        factors = sorted(({0: 1.0} | {seconds(row.after_min): row.factor for row in rows}).items())
        bends = pairwise([(0, 0.0), *factors])
        return tuple(Penalty(after_s, new - old) for (_, old), (after_s, new) in bends if new > old)


def _by_train(rows: Iterable[R]) -> dict[str | None, list[R]]:
    groups: dict[str | None, list[R]] = {}
    for row in rows:
        groups.setdefault(vars(row)["train"], []).append(row)
    return groups


def _points(train: Train, stops: Sequence[Stop]) -> list[Call]:
    """The origin, the stops and the destination. A stop at either end counts once."""
    departure_s, due_s = train.departure, train.due
    middle = [
        Call(stop.station, bool(stop.dwell_min), seconds(stop.dwell_min))
        if stop.passing
        else Call(stop.station, True, seconds(stop.dwell_min), stop.departure, stop.arrival)
        for stop in stops
    ]
    if middle and middle[0].station == train.origin:
        departure_s = max(departure_s, middle.pop(0).earliest_s or 0)
    if middle and middle[-1].station == train.destination:
        last = middle.pop()
        due_s = last.due_s if due_s is None else due_s
    if not middle and train.origin == train.destination:
        raise RouteError(f"it starts and ends at {train.origin!r}; add the stop where it turns")
    origin = Call(train.origin, True, earliest_s=departure_s)
    return [origin, *middle, Call(train.destination, True, due_s=due_s)]


def _calls(stations: Sequence[str], points: list[Call]) -> list[Call]:
    """A call at each station, with the stops at the first places that keep their order."""
    ahead = points[-2:0:-1]
    middle = [
        ahead.pop() if ahead and ahead[-1].station == station else Call(station)
        for station in stations[1:-1]
    ]
    if ahead:
        raise RouteError(
            f"its route {' > '.join(stations)} misses its stop at {ahead[-1].station!r}; "
            "add that to `via` in the routes table"
        )
    for index, (before, after) in enumerate(zip(stations, stations[2:], strict=False)):
        if before == after:  # it reverses
            middle[index] = middle[index]._replace(stop=True)
    return [points[0], *middle, points[-1]]


def _add_activity(calls: list[Call], activity: Activity, departure_s: int) -> None:
    station, time_s = activity.station or calls[0].station, seconds(activity.mean_min)
    visits = [index for index, call in enumerate(calls) if call.station == station]
    for index in visits[activity.visit - 1 : activity.visit]:
        call = calls[index]
        if index == 0:
            calls[0] = call._replace(earliest_s=max(call.earliest_s or 0, departure_s + time_s))
        elif index < len(calls) - 1:
            calls[index] = call._replace(
                stop=True,
                dwell_s=max(call.dwell_s, time_s),
                yard_work=call.yard_work or activity.activity == "yard",
            )


def _add_holdup(calls: list[Call], holdup: Holdup) -> None:
    visits = [index for index, call in enumerate(calls) if call.station == holdup.station]
    for index in visits[holdup.visit - 1 : holdup.visit]:
        arrival_s = max(calls[index].held_s[0], holdup.arrival or 0)
        departure_s = max(calls[index].held_s[1], holdup.departure or 0, arrival_s)
        calls[index] = calls[index]._replace(held_s=(arrival_s, departure_s))


def _drives(
    section: Section,
    kind: TrainType,
    row: RunTime | None,
    speeds: tuple[tuple[Speed, ...], tuple[Speed, ...]],
    length_m: float,
) -> tuple[Drive, ...]:
    """The ways over a section of a train without dynamics."""
    run_s, max_run_s = row.range_s if row else run_by_speed(section, kind)
    tail_s = 0
    if length_m and section.length_km:
        tail_s = math.ceil(round(length_m * run_s / (section.length_km * 1000), 6))
    count, drives = section.blocks or 1, []
    for entry in speeds[0]:
        for end in speeds[1]:
            lost_s = seconds(kind.start_min) if entry == 0 else 0
            lost_s += seconds(kind.stop_min) if end == 0 else 0
            blocks = [Block((run_s + lost_s) * index // count, 0, tail_s) for index in range(count)]
            if end == 0:
                blocks[-1] = blocks[-1]._replace(tail_s=0)
            drives.append(Drive(entry, end, run_s + lost_s, max_run_s + lost_s, tuple(blocks)))
    return tuple(drives)


def _connected(drives: list[tuple[Drive, ...]]) -> list[tuple[Drive, ...]]:
    """Keep the drives that are part of a run from the origin to the destination."""
    kept = list(drives)
    for index in range(1, len(kept)):
        reached = {drive.exit_kmh for drive in kept[index - 1]}
        kept[index] = tuple(drive for drive in kept[index] if drive.entry_kmh in reached)
    for index in reversed(range(len(kept) - 1)):
        onward = {drive.entry_kmh for drive in kept[index + 1]}
        kept[index] = tuple(drive for drive in kept[index] if drive.exit_kmh in onward)
    return kept


def _fastest(drives: list[tuple[Drive, ...]]) -> list[Drive]:
    """The drive on each leg of the quickest run."""
    if all(len(leg) == 1 for leg in drives):
        return [leg[0] for leg in drives]
    best: dict[Speed, tuple[int, list[Drive]]] = {drives[0][0].entry_kmh: (0, [])}
    for leg in drives:
        before, best = best, {}
        for drive in leg:
            time_s, way = before[drive.entry_kmh]
            if drive.exit_kmh not in best or time_s + drive.run_s <= best[drive.exit_kmh][0]:
                best[drive.exit_kmh] = (time_s + drive.run_s, [*way, drive])
    return best[0][1]
