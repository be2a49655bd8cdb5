"""A problem as flat arrays, with every train a chain of numbered events.

Each operation stands at a stage: its greatest depth in the train's graph. It starts at that
stage's event and ends at the next, whichever route is taken. A route that skips a stage passes
it in no time. So times belong to events, and a route is a choice of one operation at each.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpmodel.engine.problem import Operation, Problem
from cpmodel.errors import InputError

Ints = NDArray[np.int64]
Records = NDArray[np.void]

NEVER = 1 << 36
"""Stands for a missing limit, in seconds."""
SKIPPED = -1
MOST_COST = 1 << 60


def record(fields: str) -> np.dtype[np.void]:
    return np.dtype([(field, np.int64) for field in fields.split()])


# Each first_/end_ pair is a range in the table of that name.
OPERATION = record(
    "train event min_s max_s earliest_s latest_s leave_s preferred_s "
    "first_use end_use first_cost end_cost first_predecessor end_predecessor"
)
TRAIN = record("first_operation end_operation first_event end_event")
USE = record("operation train resource release_s lead_s kind")
COST = record("operation event train threshold_s per_s step")
RESOURCE = record("capacity kinds first_separation max_gap_s")
SEPARATION = record("gap_s following")


class StageLink(NamedTuple):
    """A link whose operations stand, on each side, at one stage."""

    first: int
    first_operations: frozenset[int]
    second: int
    second_operations: frozenset[int]
    lag_s: int


class Layout:
    """Operations and events are numbered through all trains."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.given: list[Operation] = []
        self.successors: list[list[int]] = []
        self.predecessors: list[list[int]] = []
        self.stages: list[list[int]] = []
        self.event_of: list[int] = []
        self.train_of: list[int] = []
        self.trains = np.array([self._add(t) for t in range(len(problem.trains))], TRAIN)
        self.event_train = np.array(self.train_of, np.int64)
        self.operations, self.uses, self.costs = self._tables()
        self.first_use: list[int] = self.operations["first_use"].tolist()
        self.resources, self.separations = self._resources()
        self.links = list(self._links())
        self.horizon_s = self._horizon_s()
        self.worst_costs = self._worst_costs()
        # CP-SAT wants the ranges of all of a model's variables to add up within 64 bits.
        self.cost_ceiling = MOST_COST // max(1, len(self.trains))
        # How far beyond its own events each train can be in another's way.
        self.reach_s = np.zeros(len(self.trains), np.int64)
        gaps_s = self.resources["max_gap_s"][self.uses["resource"]]
        reach_s = np.maximum(self.uses["release_s"] + gaps_s, self.uses["lead_s"])
        np.maximum.at(self.reach_s, self.uses["train"], reach_s)
        # When each train could first take a resource.
        self.enters_s = np.full(len(self.trains), self.horizon_s)
        earliest_s = self.operations["earliest_s"][self.uses["operation"]]
        np.minimum.at(self.enters_s, self.uses["train"], earliest_s)

    def events(self, trains: Iterable[int]) -> Ints:
        chosen = self.trains[list(trains)]
        return ranges(chosen["first_event"], chosen["end_event"])

    def _add(self, train: int) -> tuple[int, int, int, int]:
        operations = self.problem.trains[train].operations
        first_op, first_event = len(self.given), len(self.stages)
        self.given += operations
        self.predecessors += ([] for _ in operations)
        for op, operation in enumerate(operations, first_op):
            self.successors.append([first_op + successor for successor in operation.successors])
            for successor in self.successors[op]:
                self.predecessors[successor].append(op)
            event = max((self.event_of[p] + 1 for p in self.predecessors[op]), default=first_event)
            self.event_of.append(event)
            if event == len(self.stages):
                self.stages.append([])
                self.train_of.append(train)
            self.stages[event].append(op)
        return first_op, len(self.given), first_event, len(self.stages)

    def _tables(self) -> tuple[Records, Records, Records]:
        # When each operation can start at best, and when its slowest successor can.
        earliest_s: list[int] = []
        for operation, before in zip(self.given, self.predecessors, strict=True):
            reached_s = min((earliest_s[p] + self.given[p].min_s for p in before), default=0)
            earliest_s.append(max(operation.earliest_s, reached_s))
        operations, predecessors = [], 0
        uses: list[tuple[int, ...]] = []
        costs: list[tuple[int, ...]] = []
        for op, operation in enumerate(self.given):
            event = self.event_of[op]
            train = self.train_of[event]
            operations.append((
                train, event, operation.min_s, _or(operation.max_s, NEVER),
                earliest_s[op], _or(operation.latest_s, NEVER),
                max((earliest_s[s] for s in self.successors[op]), default=earliest_s[op]),
                _or(operation.preferred_s, -1),
                len(uses), len(uses) + len(operation.uses),
                len(costs), len(costs) + len(operation.costs),
                predecessors, predecessors := predecessors + len(self.predecessors[op]),
            ))  # fmt: skip
            uses += [(op, train, *use) for use in operation.uses]
            costs += [(op, event, train, *cost) for cost in operation.costs]
        return np.array(operations, OPERATION), np.array(uses, USE), np.array(costs, COST)

    def _resources(self) -> tuple[Records, Records]:
        resources: list[tuple[int, ...]] = []
        separations: list[tuple[int, int]] = []
        for _, capacity, table in self.problem.resources:
            flat = [tuple(separation) for row in table for separation in row]
            max_gap_s = max((gap_s for gap_s, _ in flat), default=0)
            resources.append(
                (capacity, len(table) if max_gap_s else 0, len(separations), max_gap_s)
            )
            separations += [(gap_s, following) for gap_s, following in flat]
        # The last row serves every resource that has no table.
        return np.array(resources, RESOURCE), np.array([*separations, (0, 0)], SEPARATION)

    def _links(self) -> Iterator[StageLink]:
        for link in self.problem.links:
            for first in self._by_stage(link.first_train, link.first_operations):
                for second in self._by_stage(link.second_train, link.second_operations):
                    yield StageLink(*first, *second, link.lag_s)

    def _by_stage(self, train: int, operations: Iterable[int]) -> list[tuple[int, frozenset[int]]]:
        first_op = int(self.trains[train]["first_operation"])
        stages = defaultdict(set)
        for op in operations:
            stages[self.event_of[first_op + op]].add(first_op + op)
        return [(event, frozenset(ops)) for event, ops in stages.items()]

    def _horizon_s(self) -> int:
        """No event is later than this when each is as early as its routes and orders allow."""
        operations, uses = self.operations, self.uses
        gaps_s = self.resources["max_gap_s"][uses["resource"]]
        return int(
            max(operations["earliest_s"].max(initial=0), operations["preferred_s"].max(initial=0))
            + operations["min_s"].sum()
            + (uses["release_s"] + uses["lead_s"] + 2 * gaps_s).sum()  # at the start and the end
            + sum(max(0, link.lag_s) for link in self.links)
        )

    def _worst_costs(self) -> NDArray[np.float64]:
        """More than each train can cost. Numbers that would overflow are refused here."""
        costs = self.costs
        late_s = np.maximum(self.horizon_s - costs["threshold_s"], 0.0)
        prices = costs["per_s"] * late_s + costs["step"]
        worst = 1 + 1.001 * np.bincount(costs["train"], prices, len(self.trains))
        if self.horizon_s >= NEVER or worst.max(initial=0) >= MOST_COST:
            raise InputError("times and costs this large would overflow; use coarser units")
        return worst


def ranges(starts: Ints, ends: Ints) -> Ints:
    """All of `range(start, end)` for each pair, one after another."""
    sizes = ends - starts
    return np.repeat(ends - sizes.cumsum(), sizes) + np.arange(sizes.sum())


def _or(value: int | None, default: int) -> int:
    return default if value is None else value
