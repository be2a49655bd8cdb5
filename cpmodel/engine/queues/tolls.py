"""Trains choose their runs in turn, and each run changes the load that the next train meets."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpmodel.engine.compiled import entry, inner
from cpmodel.engine.layout import SKIPPED, Ints
from cpmodel.engine.queues.market import SCALE, Grid, Market
from cpmodel.engine.queues.runs import search

Floats = NDArray[np.float32]


class Ledger(NamedTuple):
    """By resource and cell: the toll for a second is its price, plus a fine as far as the cell is
    full. `load_s` is how long trains hold the resource in the cell, summed over them.
    """

    prices: Floats
    fines: Floats
    tolls: Ints
    load_s: NDArray[np.int32]
    capacity: Ints

    @classmethod
    def empty(cls, capacity: Ints, cells: int) -> "Ledger":
        kinds = np.float32, np.float32, np.int64, np.int32
        prices, fines, tolls, load_s = (np.zeros((len(capacity), cells), kind) for kind in kinds)
        return cls(prices, fines, tolls, load_s, capacity.copy())

    def overload(self, bits: int) -> Floats:
        """How many trains too many each cell has, on average over its seconds."""
        load = np.divide(self.load_s, 1 << bits, dtype=np.float32)
        return np.subtract(load, self.capacity[:, None], dtype=np.float32)


@entry
def open_ledger(market: Market, ledger: Ledger, grid: Grid) -> None:
    """Enter the trains' runs in an empty ledger."""
    for train in range(len(market.trains)):
        _book(market, train, ledger, grid, 1)


@entry
def set_tolls(ledger: Ledger, grid: Grid) -> None:
    """Bring the tolls in line with new prices and fines."""
    for resource in range(len(ledger.tolls)):
        _set_tolls(ledger, grid, resource, 0, ledger.tolls.shape[1])


@entry
def choose_runs(market: Market, trains: Ints, ledger: Ledger, grid: Grid) -> int:
    """Give each train in turn its cheapest run. Return how many values that took."""
    work = 0
    for train in trains:
        # Only a run about as cheap as the last is of interest; the steps may not hit that one.
        limit = SCALE * _cost(market, train) + _book(market, train, ledger, grid, -1)
        first = market.operations[market.trains[train].first_operation]
        limit += (limit >> 6) + grid.step_s * first.onward_per_s
        work += search(market, train, ledger.tolls, grid, limit)
        _book(market, train, ledger, grid, 1)
    return work


@inner
def _cost(market: Market, train: int) -> int:
    run, total = market.trains[train], 0
    for stage in range(run.first_event, run.end_event):
        event = market.events[stage]
        if event.operation != SKIPPED:
            operation = market.operations[event.operation]
            for k in range(operation.first_cost, operation.end_cost):
                cost = market.costs[k]
                late_s = event.time_s - cost.threshold_s
                total += cost.per_s * late_s + cost.step if late_s >= 0 else 0
    return total


@inner
def _book(market: Market, train: int, ledger: Ledger, grid: Grid, sign: int) -> int:
    """Add the train's run to the load, or take it off. Return what the run would then pay."""
    run, paid = market.trains[train], 0
    for stage in range(run.first_event, run.end_event - 1):
        event, end = market.events[stage], market.events[stage + 1]
        if event.operation != SKIPPED:
            operation = market.operations[event.operation]
            for use in range(operation.first_use, operation.end_use):
                held = market.uses[use]
                from_s, to_s = event.time_s - held.lead_s, end.time_s + held.release_s
                paid += _book_hold(ledger, grid, held.resource, from_s, to_s, sign)
    return paid


@inner
def _book_hold(ledger: Ledger, grid: Grid, resource: int, from_s: int, to_s: int, sign: int) -> int:
    bits, paid = grid.bits, 0
    from_s = max(0, from_s - grid.origin_s)
    to_s = min(to_s - grid.origin_s, ledger.tolls.shape[1] << bits)
    for cell in range(from_s >> bits, ((to_s - 1) >> bits) + 1 if from_s < to_s else 0):
        held_s = min(to_s, (cell + 1) << bits) - max(from_s, cell << bits)
        ledger.load_s[resource, cell] += sign * held_s
        _set_tolls(ledger, grid, resource, cell, cell + 1)
        paid += ledger.tolls[resource, cell] * held_s
    return paid


@inner
def _set_tolls(ledger: Ledger, grid: Grid, resource: int, first: int, end: int) -> None:
    spare_s, per_s = (ledger.capacity[resource] - 1) << grid.bits, 1 / (1 << grid.bits)
    for cell in range(np.uint64(first), np.uint64(end)):
        full = max(0, ledger.load_s[resource, cell] - spare_s) * per_s
        toll = ledger.prices[resource, cell] + ledger.fines[resource, cell] * full
        ledger.tolls[resource, cell] = int(SCALE * toll)
