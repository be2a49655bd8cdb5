"""Simulated annealing whose move takes a few trains out, closes up, and squeezes them back in."""

import math

from cpmodel.engine.compiled import entry, inner
from cpmodel.engine.dispatch.board import FOREVER, NOBODY, Board, draw
from cpmodel.engine.dispatch.neighbours import choose_focus, queue_blocked, queue_nearby
from cpmodel.engine.dispatch.openings import limit_of
from cpmodel.engine.dispatch.paths import SOME_DELAY_S, WAIT_AHEAD, find_path
from cpmodel.engine.dispatch.retiming import (
    appraise,
    commit,
    settle,
    touch,
    undo,
    wake,
    wake_behind,
)
from cpmodel.engine.dispatch.slots import hide, place
from cpmodel.engine.layout import SKIPPED

SOME_GIVE_S = 240
MOST_NEARBY_TRAINS = 4


@entry
def place_all(board: Board) -> None:
    """Put the trains on the board as `events` has them."""
    for train in range(len(board.trains)):
        place(board, train)
        appraise(board, train)


@entry
def anneal(board: Board, moves: int, temperature: float, pushing: bool) -> None:
    """Try so many moves, accepting a rise in cost the more readily the higher the temperature.

    Without `pushing`, other trains stay where they are. That is far quicker amid long queues.
    """
    state = board.state[0]
    for _ in range(moves):
        cost = state.cost
        rise = -temperature * math.log((1 + draw(board, 1 << 20)) / (1 << 20))
        if _move(board, cost + int(rise), pushing):
            commit(board)
            if state.cost < state.best_cost:
                _keep_best(board)
        else:
            undo(board)
            state.cost = cost


@inner
def _move(board: Board, limit: int, pushing: bool) -> bool:
    queue = board.queue
    focus = choose_focus(board)
    count = queue_blocked(board, focus) if draw(board, 3) == 0 else 0
    # Moving many trains is slow, and seldom succeeds.
    if count == 0 or draw(board, count) > 3:
        count = queue_nearby(board, focus, 1 + draw(board, 1 + draw(board, MOST_NEARBY_TRAINS)))
    op = board.events[focus].operation
    shunned = op if op != SKIPPED and board.operations[op].aside and draw(board, 8) == 0 else NOBODY
    for k in range(count):
        _lift(board, queue[k], pushing)
    if not settle(board, FOREVER):
        return False
    for k in range(count):
        if not _squeeze_in(board, queue[k], shunned, limit, pushing):
            return False
        if not settle(board, limit) or board.state[0].cost > limit:
            return False
    return True


@inner
def _lift(board: Board, train: int, pushing: bool) -> None:
    run = board.trains[train]
    touch(board, train)
    for k in range(run.first_event, run.end_event):
        if pushing and board.events[k].operation != SKIPPED:
            end = board.events[min(k + 1, run.end_event - 1)].instant
            wake_behind(board, board.events[k].operation, end)
    hide(board, train)
    run.lifted = True
    board.state[0].cost += run.least_cost - run.cost


@inner
def _squeeze_in(board: Board, train: int, shunned: int, limit: int, pushing: bool) -> bool:
    state, run = board.state[0], board.trains[train]
    # What a push will cost is only a guess, so each search guesses differently.
    state.give_s = 1 + draw(board, SOME_GIVE_S << draw(board, 4)) if pushing else 0
    state.takes_slack = pushing and draw(board, 2) == 0
    state.push_percent = 50 + draw(board, 100)
    delay_s = run.delay_s + SOME_DELAY_S
    if not find_path(board, train, delay_s, WAIT_AHEAD, shunned):
        state.give_s *= 4
        affordable_s = min((limit - state.cost) // max(1, run.per_s), state.horizon_s)
        if not find_path(board, train, delay_s + max(delay_s, affordable_s), WAIT_AHEAD, NOBODY):
            return False
    if pushing:
        _take_openings(board, train)
        wake(board, train)
    place(board, train)
    appraise(board, train)
    state.cost += run.cost - run.least_cost
    return True


@inner
def _take_openings(board: Board, train: int) -> None:
    """Have the train go where its path search put it, even if its times do not fit there yet."""
    run = board.trains[train]
    for k in range(run.first_event, run.end_event - 1):
        event = board.events[k]
        if event.operation != SKIPPED:
            operation = board.operations[event.operation]
            for use in range(operation.first_use, operation.end_use):
                board.uses[use].limit = limit_of(board, use, event.key, board.events[k + 1].instant)


@inner
def _keep_best(board: Board) -> None:
    board.state[0].best_cost = board.state[0].cost
    for train in range(len(board.trains)):
        run = board.trains[train]
        if run.moved:
            run.moved = False
            for k in range(run.first_event, run.end_event):
                event = board.events[k]
                event.best_operation, event.best_instant = event.operation, event.instant
