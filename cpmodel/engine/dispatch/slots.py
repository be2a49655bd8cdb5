"""Putting a train's uses into their resources' lists, and taking them out."""

from cpmodel.engine.compiled import inner
from cpmodel.engine.dispatch.board import FOREVER, NOBODY, Board, Table, at_least, at_most
from cpmodel.engine.layout import SKIPPED


@inner
def first_from(slots: Table, low: int, high: int, instant: int) -> int:
    """The first slot in a sorted range that is at `instant` or later."""
    while low < high:
        middle = (low + high) >> 1
        if slots[middle].instant < instant:
            low = middle + 1
        else:
            high = middle
    return low


@inner
def extent(board: Board, use: int, start: int, end: int) -> tuple[int, int]:
    """What the two lists hold for a use by an operation with these times."""
    held = board.uses[use]
    if board.resources[held.resource].kinds:
        return start, end
    return at_most(start, held.lead_s), at_least(end, held.release_s)


@inner
def show(board: Board, train: int, until: int, linger_s: int) -> None:
    """Occupy the train's resources before event `until`, the last of them `linger_s` longer."""
    run = board.trains[train]
    for k in range(run.first_event, min(until, run.end_event - 1)):
        event = board.events[k]
        if event.operation != SKIPPED:
            end = at_least(board.events[k + 1].instant, linger_s if k + 1 == until else 0)
            operation = board.operations[event.operation]
            for use in range(operation.first_use, operation.end_use):
                _occupy(board, use, event.instant, end)


@inner
def place(board: Board, train: int) -> None:
    run = board.trains[train]
    show(board, train, run.end_event, 0)
    run.placed = True


@inner
def hide(board: Board, train: int) -> None:
    run = board.trains[train]
    run.placed = False
    for k in range(run.first_event, run.end_event):
        if board.events[k].operation != SKIPPED:
            operation = board.operations[board.events[k].operation]
            for use in range(operation.first_use, operation.end_use):
                if board.uses[use].claim_slot != NOBODY:
                    _vacate(board, use)


@inner
def resort(board: Board, train: int) -> None:
    """Sort the lists that the train's new times have put out of order, as happens in a pool."""
    run, claims, frees = board.trains[train], board.claims, board.frees
    for k in range(run.first_event, run.end_event):
        if board.events[k].operation != SKIPPED:
            operation = board.operations[board.events[k].operation]
            for use in range(operation.first_use, operation.end_use):
                held = board.uses[use]
                resource = board.resources[held.resource]
                low, high = resource.first_slot, resource.end_slot
                if resource.kinds == 0 and _misplaced(claims, low, high, held.claim_slot):
                    _sort(board, claims, low, high, True)
                if resource.kinds == 0 and _misplaced(frees, low, high, held.free_slot):
                    _sort(board, frees, low, high, False)


@inner
def _misplaced(slots: Table, low: int, high: int, k: int) -> bool:
    instant = slots[k].instant
    return (k > low and slots[k - 1].instant > instant) or (
        k + 1 < high and slots[k + 1].instant < instant
    )


@inner
def _sort(board: Board, slots: Table, low: int, high: int, claims: bool) -> None:
    for k in range(low + 1, high):
        if slots[k - 1].instant > slots[k].instant:
            _sink(board, slots, low, k, slots[k].instant, slots[k].use, claims)


@inner
def _sink(
    board: Board, slots: Table, low: int, k: int, instant: int, use: int, claims: bool
) -> int:
    """Put a use into slot `k`, or as far before it as its instant belongs."""
    while k > low and slots[k - 1].instant > instant:
        _put(board, slots, k, slots[k - 1].instant, slots[k - 1].use, claims)
        k -= 1
    _put(board, slots, k, instant, use, claims)
    return k


@inner
def _put(board: Board, slots: Table, k: int, instant: int, use: int, claims: bool) -> None:
    slots[k].instant, slots[k].use = instant, use
    if claims:
        board.uses[use].claim_slot = k
    else:
        board.uses[use].free_slot = k


@inner
def _occupy(board: Board, use: int, start: int, end: int) -> None:
    """A use with a `limit` goes ahead of whoever claims the resource after that instant."""
    held, frees = board.uses[use], board.frees
    resource = board.resources[held.resource]
    claim, free = extent(board, use, start, end)
    low, last = resource.first_slot, resource.end_slot
    slot = _sink(board, board.claims, low, last, min(claim, held.limit), use, True)
    if resource.kinds:
        for k in range(last, slot, -1):
            _put(board, frees, k, frees[k - 1].instant, frees[k - 1].use, False)
        _put(board, frees, slot, free, use, False)
    else:
        _sink(board, frees, low, last, min(free, held.limit), use, False)
    resource.end_slot += 1
    resource.longest = max(resource.longest, free - claim)
    held.limit = FOREVER


@inner
def _vacate(board: Board, use: int) -> None:
    held, claims, frees = board.uses[use], board.claims, board.frees
    resource = board.resources[held.resource]
    resource.end_slot -= 1
    for k in range(held.claim_slot, resource.end_slot):
        _put(board, claims, k, claims[k + 1].instant, claims[k + 1].use, True)
    for k in range(held.free_slot, resource.end_slot):
        _put(board, frees, k, frees[k + 1].instant, frees[k + 1].use, False)
    held.claim_slot = NOBODY
