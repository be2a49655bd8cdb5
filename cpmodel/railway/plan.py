"""What the tables ask of one train: its route, its running times, and its times when alone."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from cpmodel.railway.rows import Section, Train

# A speed at a station: 0 for a stand, or None for a train that loses no time by stopping.
Speed = float | None
# The speed at which a train with supplements, but no dynamics, passes.
FULL_SPEED = math.inf


class Call(NamedTuple):
    """A station on a train's route, whether it stops there or not."""

    station: str
    stop: bool = False  # it has to stand here
    dwell_s: int = 0
    earliest_s: int | None = None  # it does not leave before this
    due_s: int | None = None  # arriving after this is delay, by the tables
    yard_work: bool = False
    speeds_kmh: tuple[Speed, ...] = (None,)
    held_s: tuple[int, int] = (0, 0)  # no arrival, and no departure, before these: it is late


class Block(NamedTuple):
    """How a train runs through one signal block."""

    enter_s: int = 0  # counted from its departure
    approach_s: int = 0  # before the head enters
    tail_s: int = 0  # after the head leaves


class Drive(NamedTuple):
    """One way to run a leg, from a speed to a speed."""

    entry_kmh: Speed
    exit_kmh: Speed
    run_s: int
    max_run_s: int
    blocks: tuple[Block, ...] = (Block(),)


class Leg(NamedTuple):
    """The run from one call to the next. Its own times are those of the train when alone."""

    section: Section
    run_s: int
    max_run_s: int
    drives: tuple[Drive, ...]


class Penalty(NamedTuple):
    """Each second of lateness beyond `after_s` counts `rise` more times."""

    after_s: int = 0
    rise: float = 1


@dataclass(frozen=True)
class Plan:
    """One route of a train. `legs[i]` leads from `calls[i]` to `calls[i + 1]`."""

    train: Train
    calls: tuple[Call, ...]
    legs: tuple[Leg, ...]
    departure_s: int  # as booked, before any activity at the origin
    weight: float
    length_m: float
    penalties: tuple[Penalty, ...]
    usual_arrival_s: int | None = None  # for an alternative route

    @cached_property
    def stations(self) -> tuple[str, ...]:
        return tuple(call.station for call in self.calls)

    @cached_property
    def alone(self) -> tuple[tuple[int, int], ...]:
        """Arrival and departure at each call with the line to itself; equal at the two ends."""
        start_s = self.calls[0].earliest_s or 0
        times = [(start_s, start_s)]
        for leg, call in zip(self.legs, self.calls[1:], strict=True):
            arrival_s = times[-1][1] + leg.run_s
            times.append((arrival_s, max(arrival_s + call.dwell_s, call.earliest_s or 0)))
        return tuple(times)

    @property
    def due_s(self) -> int:
        """When it should reach its destination."""
        due_s = self.calls[-1].due_s
        return (self.usual_arrival_s or self.alone[-1][0]) if due_s is None else due_s

    def find(self, station: str, visit: int | None = None, *, leaving: bool) -> int | None:
        """The call that is its `visit` to a station, else its first departure or arrival there."""
        calls = [index for index, name in enumerate(self.stations) if name == station]
        if visit is not None:
            calls = calls[visit - 1 : visit]
        never = len(self.legs) if leaving else 0
        return next((index for index in calls if index != never), None)
