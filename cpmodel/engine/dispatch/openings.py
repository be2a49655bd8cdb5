"""Where an operation fits among the trains on the board."""

from typing import NamedTuple

from cpmodel.engine.compiled import inner
from cpmodel.engine.dispatch.board import FOREVER, NOBODY, Board, at_least, at_most
from cpmodel.engine.dispatch.slots import first_from
from cpmodel.engine.plan import RANK_BITS


class Opening(NamedTuple):
    """A place in the order of trains: the instants at which to start and end there without
    delaying anyone, the uses that come just `ahead` and `behind`, and the next opening's key.
    """

    low: int
    high: int
    end_low: int
    end_high: int
    ahead: int
    behind: int
    next_key: int


@inner
def opening(board: Board, op: int, key: int, horizon: int) -> Opening:
    """The opening behind all that have begun by `key`. Nothing after `horizon` is looked at."""
    operation = board.operations[op]
    low = end_low = 0
    high = end_high = next_key = FOREVER
    ahead = behind = NOBODY
    for use in range(operation.first_use, operation.end_use):
        if board.resources[board.uses[use].resource].kinds:
            one = _on_track(board, use, key)
        else:
            one = _in_pool(board, use, key, horizon)
        if one.low > low:
            low, ahead = one.low, one.ahead
        if one.end_high < end_high:
            end_high, behind = one.end_high, one.behind
        high, end_low = min(high, one.high), max(end_low, one.end_low)
        next_key = min(next_key, one.next_key)
    return Opening(low, high, end_low, end_high, ahead, behind, next_key)


@inner
def limit_of(board: Board, use: int, key: int, horizon: int) -> int:
    """The last instant in the resource's list that belongs to the opening at `key`."""
    if board.resources[board.uses[use].resource].kinds:
        return _on_track(board, use, key).next_key - 1
    behind = _in_pool(board, use, key, horizon).behind
    return FOREVER if behind == NOBODY else board.claims[board.uses[behind].claim_slot].instant - 1


@inner
def _slack(board: Board, event: int) -> int:
    return board.events[event].slack_s << RANK_BITS if board.state[0].takes_slack else 0


@inner
def _in_pool(board: Board, use: int, key: int, horizon: int) -> Opening:
    held, claims, frees = board.uses[use], board.claims, board.frees
    resource = board.resources[held.resource]
    others, claim = resource.capacity - 1, at_most(key, held.lead_s)
    horizon = at_least(horizon, held.release_s + 1)
    k = first_from(frees, resource.first_slot, resource.end_slot, claim)
    ahead = k - 1 if others == 0 and k > resource.first_slot else NOBODY
    behind = NOBODY
    while k + others < resource.end_slot:
        if claims[k + others].instant <= claim:
            ahead = k
        elif claims[k + others].instant <= frees[k].instant:
            behind = k + others
            break
        elif frees[k].instant > horizon:
            break
        k += 1
    low, end_high, next_key = 0, FOREVER, FOREVER
    if ahead != NOBODY:
        low, ahead = at_least(frees[ahead].instant, held.lead_s) + 1, frees[ahead].use
    if behind != NOBODY:
        taken, behind = claims[behind].instant, claims[behind].use
        end_high = at_most(taken, held.release_s) - 1 + _slack(board, board.uses[behind].event)
        next_key = at_least(taken, held.lead_s)
    return Opening(low, FOREVER, 0, end_high, ahead, behind, next_key)


@inner
def _on_track(board: Board, use: int, key: int) -> Opening:
    held, starts = board.uses[use], board.claims
    resource = board.resources[held.resource]
    place = first_from(starts, resource.first_slot, resource.end_slot, key + 1)
    low, end_low = behind_all(board, use, place, key)
    ahead = starts[place - 1].use if place > resource.first_slot else NOBODY
    if place == resource.end_slot:
        return Opening(low, FOREVER, end_low, FOREVER, ahead, NOBODY, FOREVER)
    row = resource.first_separation + held.kind * resource.kinds
    high = end_high = FOREVER
    k = place
    while k < resource.end_slot and starts[k].instant - (resource.reach_s << RANK_BITS) <= end_high:
        other = board.uses[starts[k].use]
        separation = board.separations[row + other.kind]
        start = starts[k].instant + _slack(board, other.event)
        if separation.following:
            end = board.frees[k].instant + _slack(board, other.event + 1)
            high = min(high, at_most(start, separation.gap_s))
            end_high = min(end_high, at_most(end, separation.gap_s))
        else:
            lag_s = held.release_s + separation.gap_s + other.lead_s
            end_high = min(end_high, at_most(start, lag_s) - 1)
        k += 1
    return Opening(low, high, end_low, end_high, ahead, starts[place].use, starts[place].instant)


@inner
def behind_all(board: Board, use: int, place: int, since: int) -> tuple[int, int]:
    """The earliest start and end on a track with separations, behind the slots before `place`.

    Gaps need not add up, so every train counts that can matter after the instant `since`.
    """
    held, starts, ends = board.uses[use], board.claims, board.frees
    resource = board.resources[held.resource]
    reach = resource.longest + (resource.reach_s << RANK_BITS)
    low = end_low = 0
    for k in range(place - 1, resource.first_slot - 1, -1):
        other = board.uses[starts[k].use]
        if other.train == held.train:
            continue
        row = resource.first_separation + other.kind * resource.kinds
        separation = board.separations[row + held.kind]
        if separation.following:
            low = max(low, at_least(starts[k].instant, separation.gap_s))
            end_low = max(end_low, at_least(ends[k].instant, separation.gap_s))
        else:
            lag_s = other.release_s + separation.gap_s + held.lead_s
            low = max(low, at_least(ends[k].instant, lag_s) + 1)
        if starts[k].instant + reach < max(low, since):
            break
    return low, end_low
