"""Where trains meet and overtake in a timetable, and who waits for whom."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from cpmodel.railway import Timetable


class Encounter(NamedTuple):
    """`train` is at `station` until `other` has come in from ahead, or has left before it."""

    time_s: int
    station: str
    kind: Literal["meet", "overtake"]
    train: str
    other: str
    wait_s: int


class _Stay(NamedTuple):
    train: str
    start_s: int  # at the origin, when it could first leave
    ready_s: int
    end_s: int
    came_by: tuple[str, int | None] | None  # the last station, and the section track from it
    leaves_by: tuple[str, int | None] | None


def encounters(timetable: Timetable) -> list[Encounter]:
    """In order of time. A train's wait at one visit is shared among the trains it waits for."""
    found: dict[object, Encounter] = {}
    for station, stays in _stays(timetable).items():
        for stay in stays:
            for each in _at(timetable, station, stay, stays):
                # Two trains that arrive together each see the other come in.
                key = (each.time_s, station, frozenset((each.train, each.other)))
                if key not in found or each.wait_s > found[key].wait_s:
                    found[key] = each
    return sorted(found.values())


def _stays(timetable: Timetable) -> dict[str, list[_Stay]]:
    stays: dict[str, list[_Stay]] = {}
    for train, run in timetable.runs.items():
        if (plan := timetable.plan(train)) is None:
            continue
        for index, (call, visit) in enumerate(zip(plan.calls, run, strict=True)):
            start_s = visit.start_s if index else plan.alone[0][1]
            ready_s = max(start_s + call.dwell_s, call.earliest_s or 0)
            came_by = (run[index - 1].station, run[index - 1].section_track) if index else None
            ends = index == len(plan.legs)
            leaves_by = None if ends else (run[index + 1].station, visit.section_track)
            stay = _Stay(train, start_s, ready_s, visit.end_s, came_by, leaves_by)
            stays.setdefault(visit.station, []).append(stay)
    return stays


def _at(timetable: Timetable, station: str, stay: _Stay, stays: list[_Stay]) -> Iterator[Encounter]:
    if stay.leaves_by is None:
        return
    ahead = stay.leaves_by[0]
    shared_track = timetable.scenario.network.neighbours[station][ahead].tracks == 1
    events: list[tuple[int, Literal["meet", "overtake"], str]] = []
    for other in stays:
        if not stay.start_s <= other.start_s <= stay.end_s or not other.came_by or other is stay:
            continue
        if other.came_by[0] == ahead:
            if shared_track or (other.came_by[1] and other.came_by == stay.leaves_by):
                events.append((other.start_s, "meet", other.train))
        elif other.leaves_by and other.leaves_by[0] == ahead and other.end_s < stay.end_s:
            events.append((other.end_s, "overtake", other.train))
    since_s = stay.ready_s
    for count, (time_s, kind, name) in enumerate(sorted(events), 1):
        until_s = max(since_s, stay.end_s if count == len(events) else time_s)
        yield Encounter(time_s, station, kind, stay.train, name, until_s - since_s)
        since_s = until_s
