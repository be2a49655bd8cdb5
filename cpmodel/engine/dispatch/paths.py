"""One train's cheapest path through the openings that the others leave (safe-interval search).

A label is one way to be in one opening of one operation: the instants at which the operation can
then start and end, and the cost so far. With some `give_s` the train may overstay an opening by
that much, at a guessed price for pushing the train behind. Dense traffic has room no other way.
"""

from cpmodel.engine.compiled import inner
from cpmodel.engine.dispatch.board import (
    FOREVER,
    LABELS_PER_OPERATION,
    NOBODY,
    Board,
    at_least,
    at_most,
    draw,
    price,
)
from cpmodel.engine.dispatch.openings import Opening, opening
from cpmodel.engine.layout import NEVER, SKIPPED
from cpmodel.engine.plan import LAST_RANK, RANK_BITS

# Where a train that must wait does so: as far ahead as it gets, where it can be passed, or at once.
WAIT_AHEAD, WAIT_ASIDE, WAIT_BEHIND = 0, 1, 2
SOME_DELAY_S = 900
"""How much delay a path search allows for at first."""


@inner
def find_path(board: Board, train: int, delay_s: int, waiting: int, shunned: int) -> bool:
    """Plan a hidden train, never more than `delay_s` behind its best, and not by `shunned`."""
    run, labels = board.trains[train], board.labels
    count = 1
    outside = labels[0]
    outside.end_high = FOREVER
    outside.behind = outside.pressed = outside.pushed = NOBODY
    for op in range(run.first_operation, run.end_operation):
        operation = board.operations[op]
        operation.first_label = operation.end_label = count
        low, high = _start_limits(board, op, delay_s)
        if op == run.first_operation:
            _enter(board, op, 0, low, high, delay_s)
        elif op != shunned:
            for k in range(operation.first_predecessor, operation.end_predecessor):
                before = board.operations[board.predecessors[k]]
                for parent in range(before.first_label, before.end_label):
                    _enter(board, op, parent, max(low, labels[parent].end_low), high, delay_s)
        count = operation.end_label
    board.state[0].steps += 5 * count
    last = board.operations[run.end_operation - 1]
    best = last.first_label
    for k in range(last.first_label, last.end_label):
        if (labels[k].cost, labels[k].low) < (labels[best].cost, labels[best].low):
            best = k
    if best < last.end_label:
        _trace_back(board, train, best, waiting)
    return best < last.end_label


@inner
def _start_limits(board: Board, op: int, delay_s: int) -> tuple[int, int]:
    operation = board.operations[op]
    low_s, high_s = operation.earliest_s, min(operation.latest_s, operation.earliest_s + delay_s)
    for k in range(operation.first_link, operation.end_link):
        link = board.links[k]
        other = board.operations[link.other]
        event, run = board.events[other.event], board.trains[other.train]
        if event.operation != link.other:
            continue
        if link.waits:
            # A train that is still to be placed is expected as soon as it can be.
            other_s = event.instant >> RANK_BITS if run.placed else other.earliest_s + run.linger_s
            low_s = max(low_s, other_s + link.lag_s)
        elif run.placed:
            high_s = min(high_s, (event.instant >> RANK_BITS) - link.lag_s + board.state[0].give_s)
    return low_s << RANK_BITS, high_s << RANK_BITS | LAST_RANK


@inner
def _enter(board: Board, op: int, parent: int, ready: int, latest: int, delay_s: int) -> None:
    """Label each opening in which `op` can start, from `ready` to `latest`, after a label."""
    state, before, operation = board.state[0], board.labels[parent], board.operations[op]
    horizon = (operation.leave_s + delay_s + 1) << RANK_BITS
    latest = min(latest, before.end_high + _give(board, before.pressed))
    key = ready - (state.give_s * (1 + state.takes_slack) << RANK_BITS)
    while ready <= latest and key <= latest:
        gap = opening(board, op, key, horizon)
        if gap.low > latest or _circular(board, gap.ahead, before.behind):
            return
        if not _circular(board, gap.ahead, gap.behind):
            _label(board, op, parent, key, gap, max(ready, key, gap.low), latest, horizon)
        key = gap.next_key


@inner
def _circular(board: Board, ahead: int, behind: int) -> bool:
    """Whether one train would have to finish the use `ahead` before it begins the one `behind`."""
    if ahead == NOBODY or behind == NOBODY:
        return False
    first, second = board.uses[ahead], board.uses[behind]
    return first.train == second.train and first.event + 1 >= second.event


@inner
def _give(board: Board, use: int) -> int:
    """How far a use may be pushed."""
    if use == NOBODY or board.uses[use].event < board.trains[board.uses[use].train].fixed_until:
        return 0
    return board.state[0].give_s << RANK_BITS


@inner
def _label(
    board: Board, op: int, parent: int, key: int, gap: Opening, low: int, latest: int, horizon: int
) -> None:
    operation, before = board.operations[op], board.labels[parent]
    end_low = max(gap.end_low, at_least(low, operation.min_s))
    if operation.max_s < NEVER:
        low = max(low, (end_low - (operation.max_s << RANK_BITS)) & ~LAST_RANK)
    give = _give(board, gap.behind)
    if low > min(latest, gap.high + give) or end_low > gap.end_high + give:
        return
    cost, pushed, push_s = before.cost + price(board, op, low), before.pushed, before.push_s
    for use, over in ((before.pressed, low - before.end_high), (gap.behind, low - gap.high)):
        if over > 0:
            # Pushing the same train again costs only what is added.
            train, over_s = board.uses[use].train, (over >> RANK_BITS) + 1
            paid_s = push_s if train == pushed else 0
            rate = board.trains[train].per_s * board.state[0].push_percent
            cost += max(0, over_s - paid_s) * rate // 100
            pushed, push_s = train, max(over_s, paid_s)
    high = max(low, min(latest, before.end_high, gap.high, gap.end_high))
    end_high, pressed = gap.end_high, gap.behind
    slowest_end = (high + (operation.max_s << RANK_BITS)) | LAST_RANK
    if slowest_end < end_high:
        # Leaving later would mean starting later.
        end_high = slowest_end
        pressed = before.pressed if before.end_high <= gap.high else gap.behind
    if end_high > horizon:
        end_high, pressed = horizon, NOBODY
    place = _room(board, op, cost, end_low, end_high)
    if place != NOBODY:
        label = board.labels[place]
        label.operation, label.parent, label.key, label.cost = op, parent, key, cost
        label.low, label.high, label.end_low, label.end_high = low, high, end_low, end_high
        label.behind, label.pressed = gap.behind, pressed
        label.pushed, label.push_s = pushed, push_s


@inner
def _room(board: Board, op: int, cost: int, end_low: int, end_high: int) -> int:
    """Where to store a label: over one that it beats, or nowhere if another is as good."""
    operation = board.operations[op]
    # Once others can be pushed, being later is only a cost and no longer a risk.
    per_s = board.trains[operation.train].per_s if board.state[0].give_s else NEVER >> 8
    place = operation.end_label
    for k in range(operation.first_label, operation.end_label):
        other = board.labels[k]
        later_s = (end_low >> RANK_BITS) - (other.end_low >> RANK_BITS)
        as_good = end_high >= other.end_high and cost + per_s * max(0, later_s) <= other.cost
        beaten = other.end_high >= end_high and other.cost + per_s * max(0, -later_s) <= cost
        # Between equals the earlier wins, and then chance, so that routes vary.
        if beaten and not (as_good and end_low - draw(board, 2) < other.end_low):
            return NOBODY
        if as_good:
            place = k
    if place == operation.end_label:
        if place - operation.first_label == LABELS_PER_OPERATION - 1:
            return NOBODY
        operation.end_label += 1
    return place


@inner
def _trace_back(board: Board, train: int, last: int, waiting: int) -> None:
    run = board.trains[train]
    run.cost = 0
    k, stage, end = last, run.end_event, FOREVER
    while k > 0:
        label = board.labels[k]
        operation = board.operations[label.operation]
        low, high = label.low, min(label.high, at_most(end, operation.min_s))
        if k != last and operation.max_s < NEVER:
            low = max(low, (end - (operation.max_s << RANK_BITS)) & ~LAST_RANK)
        waits_here = waiting == WAIT_AHEAD or (waiting == WAIT_ASIDE and operation.aside)
        priced = operation.first_cost < operation.end_cost
        if k == last or label.parent == 0 or waits_here or priced:
            high = max(low, min(high, low | LAST_RANK))
        else:
            low = max(low, high & ~LAST_RANK)
        for skipped in range(operation.event + 1, stage):
            board.events[skipped].operation, board.events[skipped].instant = SKIPPED, end
        # The middle rank leaves room for other trains both before and after.
        k, stage, end = label.parent, operation.event, (low + high) >> 1
        event = board.events[stage]
        event.operation, event.instant, event.key = label.operation, end, label.key
        run.cost += price(board, label.operation, end)
