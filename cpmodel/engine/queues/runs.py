"""One train's cheapest run when it pays tolls for its resources, and nobody is in its way.

An operation starts at its earliest or some whole steps later, so with steps of one second no run
is left out. Links are ignored, and so is the most that an operation may last, unless that is also
the least. Indices are unsigned in the long loops, which lets them be vectorised.
"""

import numpy as np

from cpmodel.engine.compiled import inner
from cpmodel.engine.layout import SKIPPED, Ints
from cpmodel.engine.queues.market import SCALE, Grid, Market

UNREACHED = 1 << 61


@inner
def search(market: Market, train: int, tolls: Ints, grid: Grid, limit: int) -> int:
    """Leave in `events` a run of value `limit` or less, if any; and a bound on all in `value`."""
    run = market.trains[train]
    width = len(market.values) // (run.end_operation - run.first_operation)
    width = min(width, _steps(grid, tolls.shape[1] << grid.bits))
    run.value, work = limit, 0
    for op in range(run.first_operation, run.end_operation):
        operation = market.operations[op]
        operation.offset = (op - run.first_operation) * width
        values = market.values[operation.offset : operation.offset + width]
        _arrive(market, op, values, grid, limit)
        _charge(market, op, values, grid, limit)
        if operation.low < operation.high and op < run.end_operation - 1:
            _hold(market, op, values, tolls, grid, limit)
        work += 8 + max(0, min(width, operation.high) - operation.low)
    last = market.operations[run.end_operation - 1]
    if last.low < last.high:
        run.value = min(run.value, last.least)
        _trace_back(market, train, grid, width)
    return work


@inner
def _delay_s(grid: Grid, step: int) -> int:
    return max(0, step * grid.step_s - grid.phase_s)


@inner
def _steps(grid: Grid, delay_s: int) -> int:
    """How many steps are at most that late."""
    return (delay_s + grid.phase_s) // grid.step_s + 1


@inner
def _shift(market: Market, before: int, op: int, grid: Grid) -> int:
    """How many steps later than its earliest `op` starts, if `before` ends at its own earliest."""
    first, second = market.operations[before], market.operations[op]
    return (first.earliest_s + first.min_s - second.earliest_s + grid.step_s // 2) // grid.step_s


@inner
def _onward(market: Market, op: int, delay_s: int) -> int:
    """The least that the operations after this one cost, if it ends so much after its earliest."""
    operation = market.operations[op]
    return operation.onward + operation.onward_per_s * max(0, delay_s - operation.slack_s)


@inner
def _arrive(market: Market, op: int, values: Ints, grid: Grid, limit: int) -> None:
    """The value of starting at each step from `low` to `high`, before the operation's own costs."""
    operation, width = market.operations[op], len(values)
    run = market.trains[operation.train]
    low, high = width, 0
    if op == run.first_operation:
        low, high = 0, _reach(market, op, grid, limit)
        if min(high, _steps(grid, operation.latest_s - operation.earliest_s)) > width:
            run.value = min(run.value, _onward(market, op, width))
    for k in range(operation.first_predecessor, operation.end_predecessor):
        before = market.operations[market.predecessors[k]]
        shift = _shift(market, market.predecessors[k], op, grid)
        if before.low < before.high:
            low, high = min(low, before.low + shift), max(high, before.high + shift)
            # What there is no room for still costs this much.
            room = min(width, width - shift)
            if before.high > room:
                onward = _onward(market, market.predecessors[k], room)
                for end in range(max(before.low, room - 1), min(width, before.high)):
                    run.value = min(run.value, market.values[before.offset + end] + onward)
    operation.low = max(low, 0)
    operation.high = min(high, width, _steps(grid, operation.latest_s - operation.earliest_s))
    for step in range(operation.low, operation.high):
        values[step] = 0 if op == run.first_operation else UNREACHED
    for k in range(operation.first_predecessor, operation.end_predecessor):
        before = market.operations[market.predecessors[k]]
        shift = _shift(market, market.predecessors[k], op, grid)
        low = max(operation.low, before.low + shift)
        high = min(operation.high, min(width, before.high) + shift)
        if low < high:
            ends, starts = market.values[before.offset + low - shift :], values[low:high]
            for step in range(len(starts)):
                starts[step] = min(starts[step], ends[step])


@inner
def _reach(market: Market, op: int, grid: Grid, budget: int) -> int:
    """How many steps late the operation can end before what follows costs more than `budget`."""
    operation = market.operations[op]
    if operation.onward_per_s == 0:
        return len(market.values) + 1
    return _steps(grid, operation.slack_s + (budget - operation.onward) // operation.onward_per_s)


@inner
def _charge(market: Market, op: int, values: Ints, grid: Grid, limit: int) -> None:
    """Add the operation's costs, and drop the first and last steps that are too dear."""
    operation = market.operations[op]
    low, high = operation.low, operation.high
    for k in range(operation.first_cost, operation.end_cost):
        cost = market.costs[k]
        late_s, per_s, once = operation.earliest_s - cost.threshold_s, cost.per_s, cost.step
        for step in range(np.uint64(low), np.uint64(max(low, high))):
            by_s = late_s + _delay_s(grid, np.int64(step))  # type: ignore[arg-type]
            values[step] += SCALE * (per_s * by_s + once) if by_s >= 0 else 0
    while low < high and values[high - 1] + _onward(market, op, _delay_s(grid, high - 1)) > limit:
        high -= 1
    while low < high and values[low] + _onward(market, op, _delay_s(grid, low)) > limit:
        low += 1
    least = UNREACHED
    for step in range(np.uint64(low), np.uint64(max(low, high))):
        least = min(least, values[step])
    operation.low, operation.high, operation.least = low, high, least


@inner
def _hold(market: Market, op: int, values: Ints, tolls: Ints, grid: Grid, limit: int) -> None:
    """Turn the values of starting into those of ending, `min_s` later or after a wait."""
    operation = market.operations[op]
    low, high, waits = operation.low, operation.high, operation.min_s < operation.max_s
    for use in range(operation.first_use, operation.end_use):
        _add_tolls(market, use, values[low:high], tolls, grid, -1)
    if waits:
        operation.high = max(high, _reach(market, op, grid, limit - operation.least))
        starts = market.starts[operation.offset :]
        least, start = UNREACHED * 2, np.uint64(low)
        for step in range(np.uint64(low), np.uint64(high)):
            if values[step] < least:
                least, start = values[step], step  # type: ignore[assignment]
            values[step], starts[step] = least, start
        for step in range(np.uint64(high), np.uint64(min(operation.high, len(values)))):
            values[step], starts[step] = least, start
    for use in range(operation.first_use, operation.end_use):
        _add_tolls(market, use, values[low : operation.high], tolls, grid, 1)


@inner
def _add_tolls(market: Market, use: int, values: Ints, tolls: Ints, grid: Grid, sign: int) -> None:
    """Subtract the tolls up to each claim, or add those up to each release."""
    held = market.uses[use]
    operation, row = market.operations[held.operation], tolls[held.resource]
    end_s, low = (len(row) << grid.bits) - 1, operation.low
    claim_s = operation.earliest_s - held.lead_s - grid.origin_s
    first_s = claim_s if sign < 0 else claim_s + held.lead_s + operation.min_s + held.release_s
    cell, total = np.uint64(min(max(0, claim_s + _delay_s(grid, low)), end_s) >> grid.bits), 0
    for k in range(len(values)):
        time_s = min(max(0, first_s + _delay_s(grid, low + k)), end_s)
        while cell < np.uint64(time_s >> grid.bits):
            total += row[cell]
            cell += np.uint64(1)
        values[k] += sign * ((total << grid.bits) + (time_s & ((1 << grid.bits) - 1)) * row[cell])


@inner
def _trace_back(market: Market, train: int, grid: Grid, width: int) -> None:
    run = market.trains[train]
    op, stage, time_s = run.end_operation - 1, run.end_event, 0
    step = market.operations[op].low
    while market.values[market.operations[op].offset + step] > market.operations[op].least:
        step += 1
    while op >= 0:
        operation = market.operations[op]
        for skipped in range(operation.event + 1, stage):
            market.events[skipped].operation, market.events[skipped].time_s = SKIPPED, time_s
        stage, time_s = operation.event, operation.earliest_s + _delay_s(grid, step)
        market.events[stage].operation, market.events[stage].time_s = op, time_s
        least, best, start = UNREACHED, -1, 0
        for k in range(operation.first_predecessor, operation.end_predecessor):
            before = market.operations[market.predecessors[k]]
            end = step - _shift(market, market.predecessors[k], op, grid)
            at = before.offset + end
            if before.low <= end < min(width, before.high) and market.values[at] < least:
                least, best = market.values[at], market.predecessors[k]
                start = market.starts[at] if before.min_s < before.max_s else end
        op, step = best, start
