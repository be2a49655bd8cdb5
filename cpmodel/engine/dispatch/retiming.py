"""Keeping every train as early as the orders on the board allow, and undoing a move.

A train whose times change wakes those just behind it, until all are at rest.
"""

from cpmodel.engine.compiled import inner
from cpmodel.engine.dispatch.board import Board, at_least, price
from cpmodel.engine.dispatch.openings import behind_all
from cpmodel.engine.dispatch.slots import extent, hide, place, resort
from cpmodel.engine.layout import NEVER, SKIPPED
from cpmodel.engine.plan import LAST_RANK, RANK_BITS

MOST_PASSES = 40
"""A train that is woken more often than this in one move is taken to be in a deadlock."""


@inner
def touch(board: Board, train: int) -> None:
    """Remember a train as it is, before the move first changes it."""
    run, state = board.trains[train], board.state[0]
    if not run.touched:
        run.touched, run.old_cost, run.passes = True, run.cost, 0
        board.touched[state.touched] = train
        state.touched += 1
        for k in range(run.first_event, run.end_event):
            event = board.events[k]
            event.old_operation, event.old_instant = event.operation, event.instant


@inner
def wake(board: Board, train: int) -> None:
    run, state = board.trains[train], board.state[0]
    if not run.awake:
        run.awake = True
        board.awake[state.awake_to % len(board.awake)] = train
        state.awake_to += 1


@inner
def wake_behind(board: Board, op: int, until: int) -> None:
    """Wake whoever may be waiting for an operation that ends at `until`, or just did."""
    operation = board.operations[op]
    for use in range(operation.first_use, operation.end_use):
        _wake_after(board, use, until)
    for k in range(operation.first_link, operation.end_link):
        if not board.links[k].waits:
            wake(board, board.operations[board.links[k].other].train)


@inner
def _wake_after(board: Board, use: int, until: int) -> None:
    held, claims, frees = board.uses[use], board.claims, board.frees
    resource = board.resources[held.resource]
    reach = until + (resource.reach_s << RANK_BITS)
    first = max(min(held.claim_slot, held.free_slot) + 1, resource.first_slot + resource.capacity)
    for k in range(first, resource.end_slot):
        if claims[k].instant > reach:
            break
        # In a pool each claim waits for one release, which is mostly long past.
        awaited = frees[k - resource.capacity]
        close = awaited.use == use or awaited.instant + (2 << RANK_BITS) > claims[k].instant
        other = board.uses[claims[k].use].train
        if other != held.train and (close or resource.kinds):
            wake(board, other)


@inner
def settle(board: Board, limit: int) -> bool:
    """Retime the trains that are awake. Give up once the cost is over `limit`."""
    state, possible = board.state[0], True
    while state.awake_from < state.awake_to:
        train = board.awake[state.awake_from % len(board.awake)]
        state.awake_from += 1
        board.trains[train].awake = False
        if possible and board.trains[train].placed:
            possible = _retime(board, train) and state.cost <= limit
    for k in range(state.touched if possible else 0):
        if board.trains[board.touched[k]].placed:
            resort(board, board.touched[k])
    return possible


@inner
def _retime(board: Board, train: int) -> bool:
    run, events = board.trains[train], board.events
    board.state[0].steps += run.end_event - run.first_event
    # `key` is free for the new times, now that the train has its places.
    ready = 0
    for k in range(run.first_event, run.end_event):
        if events[k].operation != SKIPPED:
            events[k].key, ready = _earliest(board, events[k].operation, ready)
    later, changed, on_time = NEVER << RANK_BITS, False, True
    for k in range(run.end_event - 1, run.first_event - 1, -1):
        event = events[k]
        if event.operation != SKIPPED:
            operation = board.operations[event.operation]
            if k + 1 < run.end_event and operation.max_s < NEVER:
                event.key = max(event.key, (later - (operation.max_s << RANK_BITS)) & ~LAST_RANK)
            later = event.key
            on_time &= later >> RANK_BITS <= operation.latest_s
        event.key = later
        changed |= later != event.instant
    if on_time and (changed or (run.lifted and run.passes == 0)):
        touch(board, train)
        run.passes += 1
        _move(board, train, run.lifted and run.passes == 1)
    return on_time and (not run.touched or run.passes <= MOST_PASSES)


@inner
def _earliest(board: Board, op: int, ready: int) -> tuple[int, int]:
    """The earliest start and end of an operation on the board, for a train that is `ready`."""
    operation = board.operations[op]
    start, end = max(ready, operation.earliest_s << RANK_BITS), 0
    for use in range(operation.first_use, operation.end_use):
        held = board.uses[use]
        resource = board.resources[held.resource]
        if resource.kinds:
            low, end_low = behind_all(board, use, held.claim_slot, start)
            start, end = max(start, low), max(end, end_low)
            continue
        # It waits for one release in a pool, and on one track for the whole of the train ahead.
        leader = -1
        for k in range(held.claim_slot - resource.capacity, resource.first_slot - 1, -1):
            other = board.uses[board.frees[k].use]
            if other.train != held.train or (resource.capacity > 1 and other.event >= held.event):
                if leader not in (-1, other.train):
                    break
                leader = other.train
                start = max(start, at_least(board.frees[k].instant, held.lead_s) + 1)
            if resource.capacity > 1:
                break
    for k in range(operation.first_link, operation.end_link):
        link = board.links[k]
        event = board.events[board.operations[link.other].event]
        if link.waits and event.operation == link.other and board.trains[event.train].placed:
            start = max(start, ((event.instant >> RANK_BITS) + link.lag_s) << RANK_BITS)
    return start, max(end, at_least(start, operation.min_s))


@inner
def _move(board: Board, train: int, whole: bool) -> None:
    """Give the train the times in its events' `key`."""
    run, events = board.trains[train], board.events
    for k in range(run.first_event, run.end_event - 1):
        event, end = events[k], events[k + 1]
        changed = whole or event.key != event.instant or end.key != end.instant
        if changed and event.operation != SKIPPED:
            _write(board, event.operation, event.key, end.key)
            wake_behind(board, event.operation, max(end.key, end.instant))
    last = events[run.end_event - 1]
    wake_behind(board, last.operation, last.key)
    for k in range(run.first_event, run.end_event):
        events[k].instant = events[k].key
    board.state[0].cost -= run.cost
    appraise(board, train)
    board.state[0].cost += run.cost


@inner
def _write(board: Board, op: int, start: int, end: int) -> None:
    operation = board.operations[op]
    for use in range(operation.first_use, operation.end_use):
        held = board.uses[use]
        claim, free = extent(board, use, start, end)
        board.claims[held.claim_slot].instant, board.frees[held.free_slot].instant = claim, free
        resource = board.resources[held.resource]
        resource.longest = max(resource.longest, free - claim)


@inner
def appraise(board: Board, train: int) -> None:
    """Work out a train's cost, its greatest delay, and each event's slack."""
    run = board.trains[train]
    run.cost = run.delay_s = 0
    latest_s = board.state[0].horizon_s
    for k in range(run.end_event - 1, run.first_event - 1, -1):
        event = board.events[k]
        time_s = event.instant >> RANK_BITS
        if event.operation != SKIPPED:
            operation = board.operations[event.operation]
            latest_s = min(latest_s - operation.min_s, operation.latest_s)
            for each in range(operation.first_cost, operation.end_cost):
                latest_s = min(latest_s, max(time_s, board.costs[each].threshold_s))
            run.cost += price(board, event.operation, event.instant)
            run.delay_s = max(run.delay_s, time_s - operation.earliest_s)
        event.slack_s = max(0, latest_s - time_s)


@inner
def commit(board: Board) -> None:
    state = board.state[0]
    for k in range(state.touched):
        run = board.trains[board.touched[k]]
        run.touched, run.lifted, run.moved = False, False, True
    state.touched = 0


@inner
def undo(board: Board) -> None:
    state, events = board.state[0], board.events
    for train in board.touched[: state.touched]:
        run = board.trains[train]
        if run.lifted:
            hide(board, train)
        for k in range(run.first_event, run.end_event):
            events[k].operation, events[k].instant = events[k].old_operation, events[k].old_instant
        for k in range(run.first_event, run.end_event - 1 if run.placed else 0):
            if events[k].operation != SKIPPED:
                _write(board, events[k].operation, events[k].instant, events[k + 1].instant)
        appraise(board, train)
    for train in board.touched[: state.touched]:
        if board.trains[train].placed:
            resort(board, train)
    for train in board.touched[: state.touched]:
        if not board.trains[train].placed:
            place(board, train)
    commit(board)
