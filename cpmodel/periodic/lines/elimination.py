"""Bucket elimination: dynamic programming over lines, whose tables span the lines that meet."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpmodel.engine.clock import Clock

Vectors = Mapping[str, NDArray[np.int64]]

# Cells kept in memory, of 8 bytes each, and cells computed, which take a few nanoseconds each.
MOST_KEPT = 60_000_000
MOST_COMPUTED = 1_500_000_000


class Table(NamedTuple):
    """A cost for each combination of options of some lines, which are in elimination order."""

    lines: tuple[str, ...]
    cells: NDArray[np.float64]


def cheap_order(costs: Vectors, scopes: Sequence[Collection[str]]) -> list[str] | None:
    """An order in which to eliminate the lines, or None if its tables would be too large."""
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

    kept = sum(math.prod(size[line] for line in scope) for scope in scopes)
    order, computed, prices = [], 0, {line: price(line) for line in costs}
    while prices and kept <= MOST_KEPT:
        order.append(line := min(prices, key=prices.__getitem__))
        _, cells = prices.pop(line)
        kept, computed = kept + cells, computed + cells * size[line]
        for other in meets[line]:
            meets[other] = (meets[other] | meets[line]) - {line, other}
        prices |= {far: price(far) for near in meets[line] for far in (near, *meets[near])}
    return order if kept <= MOST_KEPT and computed <= MOST_COMPUTED else None


def solve(
    costs: Vectors, limits: Sequence[tuple[Vectors, int]], order: Sequence[str], clock: Clock
) -> dict[str, int] | None:
    """The cheapest options whose weights keep each limit. None if none do, or time runs out."""
    buckets = {line: [Table((line,), costs[line].astype(float))] for line in order}
    for weights, most in limits:
        lines = tuple(line for line in order if len(weights.get(line, ())) > 1)
        most -= sum(int(vector[0]) for vector in weights.values() if len(vector) == 1)
        sums = reduce(np.add.outer, (weights[line] for line in lines))
        buckets[lines[0]].append(Table(lines, np.where(sums <= most, 0, np.inf)))
    for line in order:
        table = _eliminate(buckets[line], order, clock)
        if not clock.running or not np.isfinite(table.cells.min()):
            return None
        if table.lines:
            buckets[table.lines[0]].append(table)
    choice: dict[str, int] = {}
    for line in reversed(order):
        rows = [cells[:, *(choice[other] for other in lines[1:])] for lines, cells in buckets[line]]
        choice[line] = int(np.argmin(np.sum(rows, axis=0)))
    return choice


def _eliminate(bucket: list[Table], order: Sequence[str], clock: Clock) -> Table:
    """The least sum of the tables over their first line, for each choice of all the others."""
    sizes = {line: n for lines, cells in bucket for line, n in zip(lines, cells.shape, strict=True)}
    first, *rest = (line for line in order if line in sizes)
    aligned = [
        cells.reshape([sizes[line] if line in lines else 1 for line in (first, *rest)])
        for lines, cells in sorted(bucket, key=lambda table: table.cells.size)
    ]
    least = np.full([sizes[line] for line in rest], np.inf)
    for option in range(sizes[first]):
        if clock.running:
            np.minimum(least, reduce(np.add, (cells[option] for cells in aligned)), out=least)
    return Table(tuple(rest), least)
