"""How a delay spreads through a plan whose routes and orders are kept.

No event happens before its planned time. Each wait between two events has some slack, and a delay
that passes along it shrinks by that much: what reaches an event is the delay less the least slack
on any way there.
"""

from collections.abc import Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from cpmodel.engine.layout import NEVER, SKIPPED, Ints, Layout
from cpmodel.engine.orders import waits
from cpmodel.engine.plan import Plan

OWN, LINK = -1, -2
"""In place of a resource: a train's own last operation, or a link."""
COSTS_AT_ONCE = 128


class Setback(NamedTuple):
    """With this `chance`, an operation takes `delay_s` more than its least time. With `ready_s`,
    it instead cannot start until `delay_s` after that.
    """

    train: int
    operation: int
    ready_s: int | None
    delay_s: int
    chance: float


class Slacks(NamedTuple):
    """A plan's waits. All those for an event come before any that start from it."""

    first: Ints
    second: Ints
    slack_s: Ints
    resource: Ints

    @classmethod
    def of(cls, plan: Plan) -> Self:
        events = np.flatnonzero(plan.operation != SKIPPED)
        own = np.flatnonzero(np.diff(plan.layout.event_train[events]) == 0)
        least_s = catch_up_s(plan.layout)[plan.operation[events[own]]]
        between = [(a, b, lag_s, LINK if r is None else r) for a, b, lag_s, r in waits(plan)]
        first, second, lag_s, resource = np.concatenate([
            np.column_stack([events[own], events[own + 1], least_s, np.full(len(own), OWN)]),
            np.array(between, np.int64).reshape(-1, 4),
        ]).T  # fmt: skip
        first, second = plan.real(first), plan.real(second)
        slack_s = plan.time_s[second] - plan.time_s[first] - lag_s
        order = _in_order(plan, first, second)
        return cls(first[order], second[order], slack_s[order], resource[order])

    def least_to(self, events: Ints, size: int) -> Ints:
        """The least slack on the way from each of `size` events to each of `events`."""
        least_s = np.full((size, len(events)), NEVER)
        least_s[events, np.arange(len(events))] = 0
        rows = list(least_s)
        for first, second, slack_s in np.column_stack(self[:3])[::-1].tolist():
            np.minimum(rows[first], rows[second] + slack_s, out=rows[first])
        return least_s


class Exposure(NamedTuple):
    """Pairs of a setback and a row of the layout's costs. The setback alone makes that cost's
    event `late_s` later than planned; below zero, that much slack was left.
    """

    setback: Ints
    cost: Ints
    late_s: Ints


class Sample:
    """Setbacks as arrays over a layout. Each is taken to happen alone."""

    def __init__(self, layout: Layout, setbacks: Sequence[Setback]) -> None:
        rows = [(t, op, -1 if s is None else s, delay_s) for t, op, s, delay_s, _ in setbacks]
        train, operation, self.ready_s, self.delay_s = np.array(rows, np.int64).reshape(-1, 4).T
        self.operation = operation + layout.trains["first_operation"][train]
        self.event = layout.operations["event"][self.operation]
        self.chance: NDArray[np.float64] = np.array([setback.chance for setback in setbacks])

    def rise(self, plan: Plan) -> float:
        """What the setbacks are expected to add to the plan's cost."""
        costs = plan.layout.costs
        early_s = np.maximum(0, costs["threshold_s"] - plan.time_s[costs["event"]])
        total = 0.0
        for setback, cost, late_s in self.exposures(plan, Slacks.of(plan)):
            paid_s = np.maximum(0, late_s - early_s[cost])
            total += float((self.chance[setback] * paid_s * costs["per_s"][cost]).sum())
        return total

    def exposures(self, plan: Plan, slacks: Slacks, margin_s: int = 0) -> Iterator[Exposure]:
        """Every cost that a setback reaches, or misses by less than `margin_s`, a few at a time."""
        layout, time_s = plan.layout, plan.time_s
        taken = np.flatnonzero(plan.operation[self.event] == self.operation)
        start, ready_s = self.event[taken], self.ready_s[taken]
        struck = plan.real(start + (ready_s < 0))
        done_s = time_s[start] + layout.operations["min_s"][self.operation[taken]]
        left_s = self.delay_s[taken] - (time_s[struck] - np.where(ready_s < 0, done_s, ready_s))
        costs = np.flatnonzero(plan.operation[layout.costs["event"]] == layout.costs["operation"])
        for first in range(0, len(costs), COSTS_AT_ONCE):
            some = costs[first : first + COSTS_AT_ONCE]
            least_s = slacks.least_to(layout.costs["event"][some], len(time_s))[struck]
            row, column = np.nonzero(least_s < (left_s + margin_s)[:, None])
            yield Exposure(taken[row], some[column], left_s[row] - least_s[row, column])


def catch_up_s(layout: Layout) -> Ints:
    """The least time for each operation of a late train. A closure starts late but ends on time."""
    operations = layout.operations
    fixed = operations["earliest_s"] == operations["latest_s"]
    exits = layout.trains["end_operation"][operations["train"]] - 1
    return np.where(fixed & fixed[exits], 0, operations["min_s"])


def _in_order(plan: Plan, first: Ints, second: Ints) -> Ints:
    """The waits, sorted by their second event in an order that all of them keep."""
    size, kept = len(plan.time_s), np.arange(len(first))
    place = np.empty(size, np.int64)
    place[np.argsort(plan.instants(np.arange(size)), kind="stable")] = np.arange(size)
    # A link binds only times, so it may point backwards within a second, or even close a loop.
    while (place[first[kept]] >= place[second[kept]]).any():
        sorter = TopologicalSorter[int](dict.fromkeys(range(size), ()))
        for before, after in zip(first[kept].tolist(), second[kept].tolist(), strict=True):
            sorter.add(after, before)
        try:
            place[list(sorter.static_order())] = np.arange(size)
        except CycleError as error:
            before, after = next((a, b) for a, b in pairwise(error.args[1]) if place[a] >= place[b])
            kept = kept[(first[kept] != before) | (second[kept] != after)]
    return kept[np.argsort(place[second[kept]], kind="stable")]
