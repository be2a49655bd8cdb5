"""Bucket elimination: dynamic programming over lines, whose tables span the lines that meet."""

import math
from collections.abc import Mapping, Sequence
from functools import reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpmodel.engine.clock import Clock
from cpmodel.periodic.lines.limits import Choice, Reduced

# Cells kept in memory, of 8 bytes each, and cells computed, which take a few nanoseconds each.
MOST_KEPT = 80_000_000
MOST_COMPUTED = 2_000_000_000


class Table(NamedTuple):
    """A cost for each combination of options of some lines, which are in elimination order."""

    lines: tuple[str, ...]
    cells: NDArray[np.float64]

    def at(self, option: int, others: tuple[int, ...] = ()) -> NDArray[np.float64]:
        return self.cells[option, *others]


class Barrier(NamedTuple):
    """A table that is infinite where a limit breaks, and is not stored as it is the largest."""

    lines: tuple[str, ...]
    room: NDArray[np.int64]  # what each option of the first line leaves for the others
    sums: NDArray[np.int64]  # of the others' weights

    def at(self, option: int, others: tuple[int, ...] = ()) -> NDArray[np.float64]:
        return np.where(self.sums[others] <= self.room[option], 0, np.inf)


def cheap_order(problem: Reduced, share: float = 1) -> list[str] | None:
    """An order in which to eliminate the lines, or None if its tables would be too large."""
    costs, scopes = problem.costs, [limit.weights for limit in problem.limits]
    size = {line: len(cost) for line, cost in costs.items()}
    meets: dict[str, set[str]] = {line: set() for line in costs}
    for scope in scopes:
        open_lines = {line for line in scope if size[line] > 1}
        for line in open_lines:
            meets[line] |= open_lines - {line}

    def price(line: str) -> tuple[int, int]:
        new_pairs = [(a, b) for a, b in combinations(meets[line], 2) if b not in meets[a]]
        return sum(size[a] * size[b] for a, b in new_pairs), math.prod(
            map(size.__getitem__, meets[line])
        )

    kept = sum(math.prod(sorted(size[line] for line in scope)[1:]) for scope in scopes)
    order, computed, prices = [], 0, {line: price(line) for line in costs}
    while prices and kept <= MOST_KEPT:
        order.append(line := min(prices, key=prices.__getitem__))
        _, cells = prices.pop(line)
        kept, computed = kept + cells, computed + cells * size[line]
        for other in meets[line]:
            meets[other] = (meets[other] | meets[line]) - {line, other}
        prices |= {far: price(far) for near in meets[line] for far in (near, *meets[near])}
    return order if kept <= MOST_KEPT and computed <= share * MOST_COMPUTED else None


def solve(problem: Reduced, order: Sequence[str], clock: Clock) -> Choice | None:
    """The cheapest options that keep each limit. None if none do, or if time runs out."""
    costs = problem.costs
    size = {line: len(costs[line]) for line in order}
    buckets: dict[str, list[Table | Barrier]]
    buckets = {line: [Table((line,), costs[line].astype(float))] for line in order}
    for weights, most in ((limit.weights, limit.most) for limit in problem.limits):
        first, *rest = (line for line in order if line in weights and size[line] > 1)
        settled = sum(weights[line][0] for line in weights if size[line] == 1)
        sums = reduce(np.add.outer, (weights[line] for line in rest), np.array(settled, np.int64))
        buckets[first].append(Barrier((first, *rest), most - weights[first], sums))
    for line in order:
        table = _eliminate(buckets[line], size, clock)
        if not clock.running or not np.isfinite(table.cells.min()):
            return None
        if table.lines:
            buckets[table.lines[0]].append(table)
    choice: dict[str, int] = {}
    for line in reversed(order):
        tables = [(table, tuple(choice[n] for n in table.lines[1:])) for table in buckets[line]]
        choice[line] = min(range(size[line]), key=lambda o: sum(t.at(o, at) for t, at in tables))
    return problem.restore(choice)


def _eliminate(bucket: list[Table | Barrier], size: Mapping[str, int], clock: Clock) -> Table:
    """The least sum of the tables over their first line, for each choice of all the others."""
    first, *rest = (line for line in size if any(line in table.lines for table in bucket))
    shapes = [[size[line] if line in table.lines else 1 for line in rest] for table in bucket]
    smallest_first = sorted(zip(bucket, shapes, strict=True), key=lambda pair: math.prod(pair[1]))
    least = np.full([size[line] for line in rest], np.inf)
    for option in range(size[first]):
        if clock.running:
            parts = (table.at(option).reshape(shape) for table, shape in smallest_first)
            np.minimum(least, reduce(np.add, parts), out=least)
    return Table(tuple(rest), least)
