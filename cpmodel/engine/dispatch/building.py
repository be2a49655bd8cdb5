"""A first plan, train by train, that gets out of deadlocks by eviction."""

from cpmodel.engine.compiled import entry, inner
from cpmodel.engine.dispatch.board import NOBODY, Board, draw
from cpmodel.engine.dispatch.neighbours import neighbour
from cpmodel.engine.dispatch.paths import SOME_DELAY_S, WAIT_AHEAD, WAIT_ASIDE, find_path
from cpmodel.engine.dispatch.slots import hide, place, show
from cpmodel.engine.plan import RANK_BITS


@entry
def start_building(board: Board) -> bool:
    """Plan each train alone, and reserve the part of its path that is fixed in time."""
    for train in range(len(board.trains)):
        if not _plan(board, train, WAIT_AHEAD):
            return False
        board.trains[train].least_cost = board.trains[train].cost
    for train in range(len(board.trains)):
        _reserve(board, train)
    return True


@entry
def build(board: Board, steps: int) -> bool:
    """Place the next trains in the queue, and say whether all are placed.

    A train that finds no path evicts one in its way, and reserves more of its own path at random.
    """
    state, queue = board.state[0], board.queue
    for _ in range(steps):
        if state.unplaced == 0:
            break
        front = state.unplaced - 1
        train = queue[front]
        hide(board, train)
        if _plan(board, train, draw(board, 3) if state.evictions else WAIT_ASIDE):
            place(board, train)
            state.unplaced -= 1
            continue
        state.evictions += 1
        blocker = _blocker(board, train)
        _insist(board, train)
        if blocker != NOBODY:
            if board.trains[blocker].placed:
                queue[front], queue[front + 1] = blocker, train
                state.unplaced += 1
            else:
                _insist(board, blocker)
                for k in range(front):
                    if queue[k] == blocker:
                        queue[k], queue[front] = train, blocker
            hide(board, blocker)
            _reserve(board, blocker)
        _reserve(board, train)
    return state.unplaced == 0


@inner
def _plan(board: Board, train: int, waiting: int) -> bool:
    """Find a path at any delay, looking at small delays first."""
    delay_s = SOME_DELAY_S
    while not find_path(board, train, delay_s, waiting, NOBODY):
        if delay_s > board.state[0].horizon_s:
            return False
        delay_s *= 4
    return True


@inner
def _insist(board: Board, train: int) -> None:
    run = board.trains[train]
    run.failures += 1
    if run.fixed_until > run.first_event:
        run.reserved = draw(board, 1 + min(run.failures, 12))
    run.linger_s = draw(board, SOME_DELAY_S << draw(board, min(run.failures, 6)))


@inner
def _reserve(board: Board, train: int) -> None:
    run = board.trains[train]
    show(board, train, run.fixed_until + run.reserved, run.linger_s)


@inner
def _blocker(board: Board, train: int) -> int:
    """A train near one of the places at which the last path search came to an end."""
    run = board.trains[train]
    blocker, seen = NOBODY, 0
    for op in range(run.first_operation, run.end_operation):
        operation = board.operations[op]
        if operation.first_label == operation.end_label:
            other = _near_dead_end(board, op)
            if other not in (NOBODY, train):
                seen += 1
                blocker = other if draw(board, seen) == 0 else blocker
    return blocker


@inner
def _near_dead_end(board: Board, op: int) -> int:
    operation = board.operations[op]
    earliest = operation.earliest_s << RANK_BITS
    ways = operation.end_predecessor - operation.first_predecessor
    if ways == 0:
        return neighbour(board, op, earliest)
    before = board.operations[board.predecessors[operation.first_predecessor + draw(board, ways)]]
    if before.first_label == before.end_label:
        return NOBODY
    label = board.labels[before.first_label + draw(board, before.end_label - before.first_label)]
    return neighbour(board, op if draw(board, 3) else label.operation, max(label.end_low, earliest))
