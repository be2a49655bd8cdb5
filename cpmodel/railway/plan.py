"""What the tables ask of one train: its route, its running times, and its times when alone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from cpmodel.railway.network import RouteError, run_by_speed
from cpmodel.railway.rows import Section, Stop, Train
from cpmodel.railway.schema import seconds

if TYPE_CHECKING:
    from cpmodel.railway.scenario import Scenario


class Call(NamedTuple):
    """A station on a train's route, whether it stops there or not."""

    station: str
    stop: bool = False
    dwell_s: int = 0
    earliest_s: int | None = None  # it does not leave before this
    due_s: int | None = None  # arriving after this is delay, by the tables


class Leg(NamedTuple):
    """The run from one call to the next."""

    section: Section
    run_s: int
    max_run_s: int


@dataclass(frozen=True)
class Plan:
    """One route of a train. `legs[i]` leads from `calls[i]` to `calls[i + 1]`."""

    train: Train
    calls: tuple[Call, ...]
    legs: tuple[Leg, ...]

    @cached_property
    def stations(self) -> tuple[str, ...]:
        return tuple(call.station for call in self.calls)

    @property
    def departure_s(self) -> int:
        """The earliest departure from the origin."""
        return self.calls[0].earliest_s or 0

    @cached_property
    def alone(self) -> tuple[tuple[int, int], ...]:
        """Arrival and departure at each call with the line to itself; equal at the two ends."""
        times = [(self.departure_s, self.departure_s)]
        for leg, call in zip(self.legs, self.calls[1:], strict=True):
            arrival_s = times[-1][1] + leg.run_s
            times.append((arrival_s, max(arrival_s + call.dwell_s, call.earliest_s or 0)))
        return tuple(times)

    @property
    def due_s(self) -> int:
        """When it should reach its destination."""
        due_s = self.calls[-1].due_s
        return self.alone[-1][0] if due_s is None else due_s

    def find(self, station: str, visit: int | None = None, *, leaving: bool) -> int | None:
        """The call that is its `visit` to a station, or else its first arrival or departure there."""
        calls = [index for index, name in enumerate(self.stations) if name == station]
        if visit is not None:
            calls = calls[visit - 1 : visit]
        never = len(self.legs) if leaving else 0
        return next((index for index in calls if index != never), None)


class Planner:
    """Makes the plans of one scenario's trains."""

    def __init__(self, scenario: Scenario) -> None:
        self._network = scenario.network
        self._types = {row.type: row for row in scenario.train_types}
        self._run_times = {
            (row.train, None if row.train else row.type, row.from_, row.to): row
            for row in scenario.run_times
        }
        self._stops: dict[str, list[Stop]] = {}
        for stop in scenario.stops:
            self._stops.setdefault(stop.train, []).append(stop)

    def plan(self, train: Train) -> Plan:
        points = _points(train, self._stops.get(train.train, []))
        calls = [points[0]]
        for start, end in pairwise(points):
            calls += [*map(Call, self._network.way(start.station, end.station)[1:-1]), end]
        legs = tuple(self._leg(train, a.station, b.station) for a, b in pairwise(calls))
        return Plan(train, tuple(calls), legs)

    def _leg(self, train: Train, start: str, end: str) -> Leg:
        section = self._network.neighbours[start][end]
        for owner in (train.train, None), (None, train.type):
            for way in (start, end), (end, start):
                if row := self._run_times.get((*owner, *way)):
                    run_s = max(1, seconds(row.run_min))
                    return Leg(section, run_s, max(run_s, seconds(row.max_run_min or 0)))
        return Leg(section, *run_by_speed(section, self._types.get(train.type or "")))


def _points(train: Train, stops: Sequence[Stop]) -> list[Call]:
    """The origin, the stops and the destination. A stop at either end counts once."""
    departure_s, due_s = train.departure, train.due
    if stops and stops[0].station == train.origin:
        departure_s = max(departure_s, stops[0].departure or 0)
        stops = stops[1:]
    if stops and stops[-1].station == train.destination:
        due_s = stops[-1].arrival if due_s is None else due_s
        stops = stops[:-1]
    if not stops and train.origin == train.destination:
        raise RouteError(f"it starts and ends at {train.origin!r}; add the stop where it turns")
    return [
        Call(train.origin, True, earliest_s=departure_s),
        *(Call(s.station, True, seconds(s.dwell_min), s.departure, s.arrival) for s in stops),
        Call(train.destination, True, due_s=due_s),
    ]
