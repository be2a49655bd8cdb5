"""Routes and times for every event, and the earliest times that some orders allow."""

from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from cpmodel.engine.layout import NEVER, SKIPPED, Ints, Layout
from cpmodel.engine.problem import Event, Solution

RANK_BITS = 24
"""An *instant* is a second shifted by this, plus a rank that orders the events within it."""
LAST_RANK = (1 << RANK_BITS) - 1


class Arcs(NamedTuple):
    """Each second event is `lag_s` after the first; if `ordered`, after it within a second too."""

    first: Ints
    second: Ints
    lag_s: Ints
    ordered: Ints

    @classmethod
    def of(cls, arcs: list[tuple[int, int, int, bool]]) -> Self:
        return cls(*np.array(arcs, np.int64).reshape(-1, 4).T)


class Deadlock(Exception):
    """Within one second, each of the `arcs` waits for the one before."""

    def __init__(self, arcs: list[int]) -> None:
        self.arcs = arcs


@dataclass
class Plan:
    """For each event: the operation it starts, its second, and its rank (from 1) in that second."""

    layout: Layout
    operation: Ints
    time_s: Ints
    rank: Ints

    @classmethod
    def blank(cls, layout: Layout) -> Self:
        size = len(layout.stages)
        return cls(
            layout, np.full(size, SKIPPED), np.zeros(size, np.int64), np.ones(size, np.int64)
        )

    @classmethod
    def of(cls, layout: Layout, solution: Solution) -> Self:
        plan = cls.blank(layout)
        time_s, train, operation = np.array(solution.events, np.int64).reshape(-1, 3).T
        operation = operation + layout.trains["first_operation"][train]
        events = layout.operations["event"][operation]
        plan.operation[events], plan.time_s[events] = operation, time_s
        by_time = np.argsort(time_s, kind="stable")
        sorted_s = time_s[by_time]
        plan.rank[events[by_time]] += np.arange(len(events)) - np.searchsorted(sorted_s, sorted_s)
        real = plan.real(np.arange(len(layout.stages)))
        plan.time_s, plan.rank = plan.time_s[real], plan.rank[real]
        return plan

    def solution(self) -> Solution:
        events = np.flatnonzero(self.operation != SKIPPED)
        events = events[np.argsort(self.instants(events), kind="stable")]
        train = self.layout.event_train[events]
        operation = self.operation[events] - self.layout.trains["first_operation"][train]
        columns = self.time_s[events].tolist(), train.tolist(), operation.tolist()
        return Solution(tuple(map(Event, *columns)), self.cost())

    def copy(self) -> "Plan":
        return Plan(self.layout, self.operation.copy(), self.time_s.copy(), self.rank.copy())

    def take(self, other: "Plan", events: Ints) -> None:
        self.operation[events] = other.operation[events]
        self.time_s[events] = other.time_s[events]
        self.rank[events] = other.rank[events]

    def instants(self, events: Ints) -> Ints:
        return (self.time_s[events] << RANK_BITS) + self.rank[events]

    def real(self, events: Ints) -> Ints:
        """The events themselves or, where a stage is skipped, the next that starts something."""
        while (skipped := self.operation[events] == SKIPPED).any():
            events = events + skipped
        return events

    def spans_s(self) -> tuple[Ints, Ints]:
        """From when, and until when, each train can be in another's way."""
        trains, reach_s = self.layout.trains, self.layout.reach_s
        # The first operation often just waits, off the network, from the start of time.
        first = trains["first_event"]
        entry = self.layout.operations[self.operation[first]]
        waits = (entry["first_use"] == entry["end_use"]) & (first + 1 < trains["end_event"])
        return self.time_s[first + waits] - reach_s, self.time_s[trains["end_event"] - 1] + reach_s

    def preferred_s(self) -> Ints:
        """Each event's preferred time, or -1."""
        preferred_s = self.layout.operations["preferred_s"][self.operation]
        return np.where(self.operation == SKIPPED, -1, preferred_s)

    def train_costs(self) -> Ints:
        costs = self.layout.costs
        late_s = self.time_s[costs["event"]] - costs["threshold_s"]
        due = (late_s >= 0) & (self.operation[costs["event"]] == costs["operation"])
        totals = np.zeros(len(self.layout.trains), np.int64)
        np.add.at(totals, costs["train"][due], (late_s * costs["per_s"] + costs["step"])[due])
        return totals

    def cost(self) -> int:
        return int(self.train_costs().sum())

    def limits(self, events: Ints) -> tuple[Ints, Ints, Ints, Ints]:
        """Along whole trains: each event's earliest and latest, and least and most to the next."""
        operations = self.layout.operations[self.operation[events]]
        skipped = self.operation[events] == SKIPPED
        last = self.layout.trains["end_event"][self.layout.event_train[events]] == events + 1
        return (
            np.where(skipped, 0, operations["earliest_s"]),
            np.where(skipped, NEVER, operations["latest_s"]),
            np.where(skipped, 0, np.where(last, -NEVER, operations["min_s"])),
            np.where(skipped, 0, np.where(last, NEVER, operations["max_s"])),
        )

    def shift_early(self, events: Ints, arcs: Arcs, floor_s: Ints | int = 0) -> None:
        """Give whole trains' sorted `events` the earliest times that `arcs` allow."""
        earliest_s, _, min_s, max_s = self.limits(events)
        first = np.searchsorted(events, self.real(arcs.first))
        second = np.searchsorted(events, self.real(arcs.second))
        time_s = earliest_times(
            np.maximum(earliest_s, floor_s), min_s, max_s, first, second, arcs.lag_s
        )
        self.time_s[events] = time_s
        # Ranks are earliest times too, along chains that break wherever the second changes.
        min_rank = np.where((np.diff(time_s, append=-1) == 0) & (min_s == 0), 0, -NEVER)
        tight = np.flatnonzero((time_s[first] == time_s[second]) & (arcs.ordered == 1))
        _refuse_deadlock(first[tight], second[tight], tight, np.cumsum(min_rank) - min_rank)
        max_rank = np.where(self.operation[events] == SKIPPED, 0, NEVER)
        self.rank[events] = earliest_times(
            self.rank[events], min_rank, max_rank, first[tight], second[tight], np.ones_like(tight)
        )


def earliest_times(
    floor: Ints, least: Ints, most: Ints, first: Ints, second: Ints, lag: Ints
) -> Ints:
    """The least times from `floor` whose steps lie in `least` to `most`, and that keep the lags.

    The caller knows that such times exist.
    """
    fastest, slowest = np.cumsum(least) - least, np.cumsum(most) - most
    times = floor
    for _ in range(len(lag) + 2):
        times = np.maximum.accumulate(times - fastest) + fastest
        times = np.maximum.accumulate((times - slowest)[::-1])[::-1] + slowest
        needed = times[first] + lag
        late = needed > times[second]
        if not late.any():
            return times
        np.maximum.at(times, second[late], needed[late])
    raise RuntimeError("cpmodel chose orders that no times can keep")


def _refuse_deadlock(first: Ints, second: Ints, arcs: Ints, chain: Ints) -> None:
    """`chain` is equal for the events that one train has in one second."""
    waits = dict(zip(zip(first.tolist(), second.tolist(), strict=True), arcs.tolist(), strict=True))
    sorter: TopologicalSorter[int] = TopologicalSorter()
    for before, after in waits:
        sorter.add(after, before)
    for before, after in pairwise(np.union1d(first, second).tolist()):
        if chain[before] == chain[after]:
            sorter.add(after, before)
    try:
        sorter.prepare()
    except CycleError as error:
        raise Deadlock([waits[step] for step in pairwise(error.args[1]) if step in waits]) from None
