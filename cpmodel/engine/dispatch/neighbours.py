"""Which trains belong together in a move."""

from cpmodel.engine.compiled import inner
from cpmodel.engine.dispatch.board import NOBODY, Board, draw
from cpmodel.engine.dispatch.slots import first_from
from cpmodel.engine.layout import SKIPPED
from cpmodel.engine.plan import RANK_BITS


@inner
def neighbour(board: Board, op: int, instant: int) -> int:
    """A train that is linked to the operation, or uses one of its resources at about that time."""
    operation = board.operations[op]
    uses, links = operation.end_use - operation.first_use, operation.end_link - operation.first_link
    if uses + links == 0:
        return NOBODY
    k = draw(board, uses + links)
    if k >= uses:
        return board.operations[board.links[operation.first_link + k - uses].other].train
    resource = board.resources[board.uses[operation.first_use + k].resource]
    slot = first_from(board.claims, resource.first_slot, resource.end_slot, instant)
    back, on = (1, 1) if draw(board, 2) else (2 + resource.capacity, 2)
    slot += draw(board, back + 1 + on) - back
    if resource.first_slot <= slot < resource.end_slot:
        return board.uses[board.claims[slot].use].train
    return NOBODY


@inner
def choose_focus(board: Board) -> int:
    """An event to build a move around; most often, one after which a costly train loses time."""
    for _ in range(8):
        train = draw(board, len(board.trains))
        if board.trains[train].cost > board.trains[train].least_cost:
            break
    return _some_event(board, train)


@inner
def queue_blocked(board: Board, focus: int) -> int:
    """Queue the trains that one train holds up just after the focus, and then that one."""
    stage = min(focus + 1 + draw(board, 2), board.trains[board.events[focus].train].end_event - 1)
    if board.events[stage].operation == SKIPPED:
        return 0
    operation = board.operations[board.events[stage].operation]
    if operation.first_use == operation.end_use:
        return 0
    held = board.uses[operation.first_use + draw(board, operation.end_use - operation.first_use)]
    resource = board.resources[held.resource]
    # The longer a train held the resource while this one wanted it, the likelier it is to blame.
    blocker, total_s = NOBODY, 0
    for k in range(held.free_slot - 1, resource.first_slot - 1, -1):
        other = board.uses[board.frees[k].use]
        free_s = board.frees[k].instant >> RANK_BITS
        if free_s + resource.reach_s < operation.earliest_s:
            break
        held_s = free_s - (board.claims[other.claim_slot].instant >> RANK_BITS) + resource.reach_s
        if other.train != held.train:
            total_s += held_s
            blocker = k if draw(board, total_s) < held_s else blocker
    if blocker == NOBODY:
        return 0
    culprit = board.uses[board.frees[blocker].use]
    until_s = (board.frees[blocker].instant >> RANK_BITS) + resource.reach_s
    count = 0
    for k in range(culprit.claim_slot + 1, resource.end_slot):
        other = board.uses[board.claims[k].use]
        if other.train != culprit.train and board.operations[other.operation].earliest_s <= until_s:
            count = _enqueue(board, count, other.train)
    return _enqueue(board, count, culprit.train)


@inner
def _enqueue(board: Board, count: int, train: int) -> int:
    if train == NOBODY or board.trains[train].fixed_until >= board.trains[train].end_event - 1:
        return count
    for k in range(count):
        if board.queue[k] == train:
            return count
    board.queue[count] = train
    return count + 1


@inner
def queue_nearby(board: Board, focus: int, wanted: int) -> int:
    """Queue the train at the focus and some that are near it, or near those, in random order."""
    trains, queue = board.trains, board.queue
    queue[0], count = board.events[focus].train, 1
    for attempt in range(4 * (wanted - 1)):
        stage = focus if attempt < 2 else _some_event(board, queue[draw(board, count)])
        last = trains[board.events[stage].train].end_event - 1
        event = board.events[min(stage + draw(board, 3), last)]
        if count < wanted and event.operation != SKIPPED:
            count = _enqueue(board, count, neighbour(board, event.operation, event.instant))
    for k in range(1, count):
        other = draw(board, k + 1)
        queue[k], queue[other] = queue[other], queue[k]
    return count


@inner
def _some_event(board: Board, train: int) -> int:
    """One of the train's events; most often, one after which it loses time."""
    run = board.trains[train]
    chosen = run.first_event + draw(board, run.end_event - run.first_event)
    lost_s = late_s = 0
    for k in range(run.first_event + 1, run.end_event if draw(board, 4) else 0):
        event = board.events[k]
        if event.operation != SKIPPED:
            was_s = late_s
            late_s = (event.instant >> RANK_BITS) - board.operations[event.operation].earliest_s
            if late_s > was_s:
                lost_s += late_s - was_s
                chosen = k - 1 if draw(board, lost_s) < late_s - was_s else chosen
    return chosen
