"""The rules that tie one train's times to another's: connections, pinned meets and units."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from cpmodel.railway.checker.conflict import Conflict
from cpmodel.railway.checker.journeys import Journey
from cpmodel.railway.scenario import Scenario
from cpmodel.railway.tables.schema import seconds
from cpmodel.wording import clock_time


class Wait(NamedTuple):
    """`second` leaves `station` at least `lag_s` after `first` arrives."""

    rule: str
    purpose: str
    station: str
    first: str
    second: str
    arrival_s: int | None
    departure_s: int | None
    lag_s: int = 0


def link_conflicts(scenario: Scenario, journeys: Sequence[Journey]) -> Iterator[Conflict]:
    by_train = {journey.train: journey for journey in journeys}
    for wait in *_connections(scenario, by_train), *_turnarounds(scenario, by_train):
        if wait.arrival_s is None or wait.departure_s is None:
            continue
        if wait.departure_s < (scenario.settings.now or 0) and wait.rule == "connection":
            continue
        if wait.departure_s < (ready_s := wait.arrival_s + wait.lag_s):
            message = (
                f"{wait.second} leaves {wait.station} at {clock_time(wait.departure_s)}, "
                f"but must wait until {clock_time(ready_s)} {wait.purpose} {wait.first}, "
                f"which arrives at {clock_time(wait.arrival_s)}"
            )
            trains = wait.first, wait.second
            yield Conflict(wait.rule, message, trains, (wait.station,), wait.departure_s, ready_s)


def _connections(scenario: Scenario, by_train: dict[str, Journey]) -> Iterator[Wait]:
    def times(
        first: str, second: str, station: str, visits: tuple[int | None, ...] = (None, None)
    ) -> tuple[int | None, int | None]:
        arrival_s = _time_s(by_train.get(first), station, visits[0], leaving=False)
        return arrival_s, _time_s(by_train.get(second), station, visits[1], leaving=True)

    for row in scenario.connections:
        pair = row.from_train, row.to_train
        when = times(*pair, row.station, (row.from_visit, row.to_visit))
        lag_s = seconds(row.transfer_min)
        yield Wait("connection", "for its connection from", row.station, *pair, *when, lag_s)
    for meet in scenario.meets:
        for pair in (meet.train, meet.other_train), (meet.other_train, meet.train):
            yield Wait("meet", "to meet", meet.station, *pair, *times(*pair, meet.station))


def _turnarounds(scenario: Scenario, by_train: dict[str, Journey]) -> Iterator[Wait]:
    for roster in scenario.rosters:
        for first, second in pairwise(roster):
            if first.train in by_train and second.train in by_train:
                when = by_train[first.train].times[-1][0], by_train[second.train].times[0][1]
                platform_s = seconds(first.platform_after_min) + seconds(second.platform_before_min)
                lag_s = max(seconds(second.turnaround_min), platform_s)
                pair = first.train, second.train
                yield Wait("unit", "for its unit to turn from", second.origin, *pair, *when, lag_s)


def _time_s(
    journey: Journey | None, station: str, visit: int | None, *, leaving: bool
) -> int | None:
    """The arrival or departure on a numbered visit, or else the first there is."""
    if journey is None:
        return None
    there = [index for index, row in enumerate(journey.visits) if row.station == station]
    if visit is not None:
        there = there[visit - 1 : visit]
    never = len(journey.visits) - 1 if leaving else 0
    return next((journey.times[index][leaving] for index in there if index != never), None)
