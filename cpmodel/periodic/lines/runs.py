"""A line in one direction, as a chain of periodic events, and what ties such chains together."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from cpmodel.periodic.lines.rows import FixedTime, Line, Transfer
from cpmodel.railway.rows import Section
from cpmodel.railway.tables.schema import seconds

Window = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Run:
    """Events `2 * leg` and `2 * leg + 1` enter and leave `sections[leg]`.

    Only the period's first train has times of its own; the others follow by `offsets_s`.
    """

    line: Line
    direction: int  # 0 along the route as written, 1 back
    period_s: int
    stations: tuple[str, ...]
    stops: frozenset[int]  # visits, which are positions in `stations`
    sections: tuple[Section, ...]
    running_s: Mapping[str, tuple[Window, ...]]  # by train type, for each leg

    @property
    def name(self) -> str:
        return self.line.line

    @cached_property
    def offsets_s(self) -> tuple[int, ...]:
        trains = self.line.per_period
        return tuple(train * self.period_s // trains for train in range(trains))

    @cached_property
    def repeat_s(self) -> int:
        """The shortest time after which its trains repeat exactly."""
        return self.period_s // math.gcd(self.period_s, self.line.per_period)

    @property
    def least_turn_s(self) -> int:
        return seconds(self.line.turnaround_min)

    @property
    def jitter(self) -> int:
        """The most that rounding to seconds moves a train from even spacing, times their number."""
        return self.line.per_period - math.gcd(self.period_s, self.line.per_period)

    def arrival(self, visit: int) -> int:
        """The event that begins a visit, which at the origin is the departure."""
        return max(2 * visit - 1, 0)

    def departure(self, visit: int) -> int:
        """The event that ends a visit, which at the destination is the arrival."""
        return min(2 * visit, 2 * len(self.sections) - 1)

    def dwell_s(self, visit: int) -> Window:
        least_s = seconds(self.line.min_dwell_min) if visit in self.stops else 0
        # A longer wait gains nothing: the train could take the slot of the one before it.
        most_s = min(least_s + self.repeat_s, self.period_s) - 1
        if self.line.max_dwell_min is not None:
            most_s = min(most_s, seconds(self.line.max_dwell_min))
        return least_s, most_s

    def windows_s(self, kind: str) -> list[Window]:
        """The bounds on the time from each event to the next, for one train type."""
        windows = []
        for leg, running in enumerate(self.running_s[kind]):
            windows += [self.dwell_s(leg), running]
        return windows[1:]

    def least_s(self, kind: str) -> int:
        return sum(least_s for least_s, _ in self.windows_s(kind))


class Timing(NamedTuple):
    """How one line runs."""

    type: str
    times_s: tuple[tuple[int, ...], tuple[int, ...]]  # by direction and event, not wrapped
    tracks: Mapping[tuple[int, int, int], int]  # by direction, leg and train, where it may choose

    def track(self, run: Run, leg: int, train: int) -> int:
        usable = run.sections[leg].tracks_from(run.stations[leg])
        return self.tracks.get((run.direction, leg, train), usable[0])

    def turn_s(self, run: Run) -> int:
        """The time from the end of a run to the first departure back that it can make."""
        gap_s = self.times_s[1 - run.direction][0] - self.times_s[run.direction][-1]
        return least_wait_s(gap_s, run.least_turn_s, run.offsets_s, run.period_s)


class Event(NamedTuple):
    run: Run
    number: int


class Change(NamedTuple):
    """A transfer in one pair of directions."""

    row: Transfer
    arrival: Event
    departure: Event

    @property
    def passengers(self) -> int:
        return math.ceil(self.row.passengers)

    @property
    def window_s(self) -> Window:
        least_s = seconds(self.row.min_transfer_min)
        most_s = least_s + math.gcd(self.arrival.run.repeat_s, self.departure.run.repeat_s) - 1
        most = self.row.max_transfer_min
        return least_s, most_s if most is None else min(most_s, seconds(most))

    @property
    def shifts_s(self) -> set[int]:
        """What choosing other trains of the two lines adds to the time between the events."""
        arriving, leaving = self.arrival.run, self.departure.run
        return {(b - a) % leaving.period_s for a in arriving.offsets_s for b in leaving.offsets_s}


class Pin(NamedTuple):
    """A fixed time of one event."""

    row: FixedTime
    event: Event
    time_s: int


def hull(windows: Sequence[Window]) -> Window:
    return min(low for low, _ in windows), max(high for _, high in windows)


def least_wait_s(gap_s: int, least_s: int, shifts_s: Iterable[int], period_s: int) -> int:
    """The shortest time of `least_s` or more that a gap becomes by a shift and whole periods."""
    return least_s + min((gap_s + shift_s - least_s) % period_s for shift_s in shifts_s)


def changes(row: Transfer, arriving: Sequence[Run], leaving: Sequence[Run]) -> list[Change]:
    """The pairs of directions that a transfer binds."""
    pairs = [
        (one, arrival, other, departure)
        for one, arrival in _calls(arriving, row.station, row.coming_from, leaving=False)
        for other, departure in _calls(leaving, row.station, row.going_to, leaving=True)
    ]
    onward = [(a, i, b, j) for a, i, b, j in pairs if a.stations[i - 1] != b.stations[j + 1]]
    return [
        Change(row, Event(a, a.arrival(i)), Event(b, b.departure(j)))
        for a, i, b, j in onward or pairs
    ]


def _calls(
    runs: Sequence[Run], station: str, via: str | None, *, leaving: bool
) -> Iterator[tuple[Run, int]]:
    """Each direction's first stop at a station that has `via`, if given, after or before it."""
    for run in runs:
        for visit in sorted(run.stops):
            beyond = run.stations[visit + 1 :] if leaving else run.stations[:visit]
            if run.stations[visit] == station and beyond and (via is None or via in beyond):
                yield run, visit
                break


def pins(row: FixedTime, runs: Sequence[Run]) -> list[Pin]:
    """The events that a row of fixed times binds; none if the line has no such events."""
    arrives, leaves = row.arrival_min is not None, row.departure_min is not None
    for run in runs:
        for visit in range(arrives, len(run.stations) - leaves):
            ahead = run.stations[visit + 1 :] or run.stations[-1:]
            if run.stations[visit] == row.station and row.towards in (None, *ahead):
                events = run.arrival(visit), run.departure(visit)
                times = zip(events, (row.arrival_min, row.departure_min), strict=True)
                return [Pin(row, Event(run, e), seconds(m)) for e, m in times if m is not None]
    return []
