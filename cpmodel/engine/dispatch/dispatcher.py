"""The Python side of the compiled search: plans go onto a board, and come off it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cpmodel.engine.compiled import Compilation
from cpmodel.engine.dispatch import building, moves
from cpmodel.engine.dispatch.board import Board, column, empty_board
from cpmodel.engine.layout import Ints, Layout
from cpmodel.engine.plan import LAST_RANK, RANK_BITS, Plan
from cpmodel.engine.problem import Operation, Problem, Train

STEP_S = 7e-8
"""The loops count a step for each event they retime, and five for each label."""


class Dispatcher:
    """Builds and anneals plans on a board of its own."""

    def __init__(self, layout: Layout, seed: int) -> None:
        self._layout = layout
        self._board = self._empty = empty_board(layout)
        self._steps = 0
        self._seeds = np.random.default_rng(seed)
        self._least_costs: Ints = np.zeros(0, np.int64)

    def start_building(self) -> bool:
        """Begin a first plan, unless some train finds no path even alone."""
        self._open(self._fresh())
        possible = self._call(building.start_building)
        self._least_costs = column(self._board.trains, "least_cost")
        return possible

    def build(self, steps: int) -> Plan | None:
        """Place some more trains, and return the plan once it has all."""
        return self.current() if self._call(building.build, steps) else None

    def load(self, plan: Plan) -> int:
        """Start annealing from a plan, and say what it costs beyond its trains running alone."""
        if not self._least_costs.size:
            self.start_building()
        board, costs = self._fresh(), plan.train_costs()
        events = board.events
        events["operation"] = events["best_operation"] = plan.operation
        events["instant"] = events["best_instant"] = plan.instants(np.arange(len(events)))
        board.trains["least_cost"] = np.minimum(costs, self._least_costs)
        board.state["cost"] = board.state["best_cost"] = costs.sum()
        self._open(board)
        self._call(moves.place_all)
        return int((costs - board.trains["least_cost"]).sum())

    def anneal(self, count: int, temperature: float, *, pushing: bool = True) -> int:
        """Try so many moves, and return the least cost since `load`."""
        self._call(moves.anneal, count, temperature, pushing)
        return int(column(self._board.state, "best_cost")[0])

    def spent_s(self) -> float:
        """The work since this was last asked, in what would be seconds of machine code."""
        steps = int(column(self._board.state, "steps")[0])
        spent, self._steps = steps - self._steps, steps
        return STEP_S * spent

    def best(self) -> Plan:
        return self._plan("best_operation", "best_instant")

    def current(self) -> Plan:
        return self._plan("operation", "instant")

    def _plan(self, operation: str, instant: str) -> Plan:
        instants = column(self._board.events, instant)
        # Ranks run from 1 and lie close together, as everywhere off the board.
        distinct, index = np.unique(instants, return_inverse=True)
        rank = np.arange(len(distinct)) - np.searchsorted(distinct, distinct & ~LAST_RANK) + 1
        operations = column(self._board.events, operation)
        return Plan(self._layout, operations, instants >> RANK_BITS, rank[index])

    def _fresh(self) -> Board:
        board = Board(*(table.copy() for table in self._empty))
        board.state["seed"] = self._seeds.integers(1, 2**31 - 1)
        return board

    def _open(self, board: Board) -> None:
        self._steps = 0
        self._board = board if COMPILATION.loaded else board.as_lists()

    def _call(self, loop: Callable[..., Any], *arguments: object) -> Any:
        if isinstance(self._board.state, list):
            loop = getattr(loop, "py_func", loop)
        return loop(self._board, *arguments)


def warm_up() -> None:
    train = Train("", (Operation(successors=(1,)), Operation()))
    board = empty_board(Layout(Problem((train,), ())))
    board.state["seed"] = 1
    building.start_building(board)
    building.build(board, 0)
    moves.place_all(board)
    moves.anneal(board, 0, 1.0, True)


COMPILATION = Compilation(warm_up)
