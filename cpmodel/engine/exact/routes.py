"""Where a train has a choice of route, and the times that it keeps on any of them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cpmodel.engine.layout import NEVER, Layout
from cpmodel.engine.plan import earliest_times


class Fork(NamedTuple):
    """Stages whose operations are chosen together, and apart from all others.

    `plain` is a way through that no other beats in any respect, if there is one. A model leaves
    such a fork out until one of its operations is in a conflict.
    """

    stages: range
    plain: tuple[int, ...] | None


class Routes:
    """One train. The lists run over its events, and hold whichever route is taken."""

    def __init__(self, layout: Layout, train: int) -> None:
        self._layout = layout
        first_op, end_op, self.first, end = layout.trains[train].item()
        self.events = range(self.first, end)
        self.skips = [
            (op, successor)
            for op in range(first_op, end_op)
            for successor in layout.successors[op]
            if layout.event_of[successor] > layout.event_of[op] + 1
        ]
        self.skippable = {stage for skip in self.skips for stage in self.skipped_by(skip)}
        self._envelope(first_op, end_op)
        self.forks = [Fork(stages, self._plain(stages)) for stages in self._forks()]
        self.fork_at = {stage: fork for fork in self.forks for stage in fork.stages}
        self.plain_route = np.array([layout.stages[event][0] for event in self.events])
        for stages, plain in self.forks:
            if plain:
                self.plain_route[stages.start - self.first : stages.stop - self.first] = plain

    def skipped_by(self, skip: tuple[int, int]) -> range:
        return range(self._layout.event_of[skip[0]] + 1, self._layout.event_of[skip[1]])

    def between(self, first: int, second: int) -> tuple[int, int]:
        """The least and the most time from one event to a later one."""
        a, b = first - self.first, second - self.first
        return self._fastest_s[b] - self._fastest_s[a], self._slowest_s[b] - self._slowest_s[a]

    def anchor(self, event: int) -> tuple[int, int]:
        """The first event that is a fixed time before this one, and that time."""
        anchor = self._anchors[event - self.first]
        return anchor, self.between(anchor, event)[0]

    def shortest_s(self, stages: range) -> int:
        """The least time through a fork, which skipped stages hide from `between`."""
        layout = self._layout
        left_s: dict[int, int] = {}
        for stage in reversed(stages):
            for op in layout.stages[stage]:
                onward_s = min((left_s.get(s, 0) for s in layout.successors[op]), default=0)
                left_s[op] = layout.given[op].min_s + onward_s
        return min(left_s[op] for op in layout.stages[stages.start])

    def _envelope(self, first_op: int, end_op: int) -> None:
        operations = self._layout.operations[first_op:end_op]
        operations = operations[np.argsort(operations["event"], kind="stable")]
        starts = np.searchsorted(operations["event"], self.events)
        earliest_s = np.minimum.reduceat(operations["earliest_s"], starts)
        latest_s = np.maximum.reduceat(operations["latest_s"], starts)
        min_s = np.minimum.reduceat(operations["min_s"], starts)
        max_s = np.maximum.reduceat(operations["max_s"], starts)
        for stage in sorted(self.skippable, reverse=True):
            k = stage - self.first
            earliest_s[k], latest_s[k], min_s[k] = min(earliest_s[k : k + 2]), NEVER, 0
        self._loosest = np.column_stack([earliest_s, latest_s, min_s, max_s])
        latest_s, none = np.minimum(latest_s, self._layout.horizon_s), min_s[:0]
        self.earliest_s = earliest_times(earliest_s, min_s, max_s, none, none, none).tolist()
        self.latest_s = (-earliest_times(-latest_s, -max_s, -min_s, none, none, none)).tolist()
        self.possible = all(a <= b for a, b in zip(self.earliest_s, self.latest_s, strict=True))
        self._fastest_s = (np.cumsum(min_s) - min_s).tolist()
        self._slowest_s = (np.cumsum(max_s) - max_s).tolist()
        play_s = np.subtract(self._slowest_s, self._fastest_s)
        self._anchors = (self.first + np.searchsorted(play_s, play_s)).tolist()

    def _forks(self) -> Iterator[range]:
        stages, successors = self._layout.stages, self._layout.successors
        start = self.first
        for stage in self.events:
            free = stage == self.events[-1] or (
                not {stage, stage + 1} & self.skippable
                and all(len(successors[op]) == len(stages[stage + 1]) for op in stages[stage])
            )
            if free:
                if stage > start or len(stages[stage]) > 1:
                    yield range(start, stage + 1)
                start = stage + 1

    def _plain(self, stages: range) -> tuple[int, ...] | None:
        layout = self._layout
        ways: list[tuple[int, ...]] = [()]
        for stage in stages:
            ops = layout.stages[stage]
            prices = {(layout.given[op].costs, layout.given[op].preferred_s) for op in ops}
            if stage in self.skippable or len(prices) > 1:
                return None
            limits = layout.operations[["earliest_s", "latest_s", "min_s", "max_s"]]
            loosest = tuple(self._loosest[stage - self.first].tolist())
            ways = list({
                op: (*way, op)
                for op in ops
                if limits[op].item() == loosest
                for way in ways
                if not way or op in layout.successors[way[-1]]
            }.values())  # fmt: skip
        return ways[0] if ways else None
