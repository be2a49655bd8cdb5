"""The cheapest times for a solution's routes and orders, when running time has a price.

Every constraint bounds a difference of two times, so the linear programme's optimum is in whole
seconds.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from ortools.linear_solver import pywraplp  # type: ignore[import-untyped]

from cpmodel import engine
from cpmodel.engine.problem import Event, Operation, Problem, Solution

# Points (seconds, price), joined by straight lines.
Prices = Sequence[tuple[float, float]]

_NO_LIMIT = pywraplp.Solver.infinity()
# Slowing down must gain something.
_PRICE_OF_A_SECOND = 1e-6


def retimed(
    problem: Problem, solution: Solution, prices: Mapping[Event, Prices], *, may_be_later: bool
) -> Solution:
    """Minimise the `prices` of the operations' durations, which are taken as convex.

    With `may_be_later` the problem's costs are added to them; without it, none of them may rise.
    """
    programme = _Programme(problem, solution)
    for event in solution.events:
        programme.add_costs(event, may_be_later)
    pieces = [piece for event in prices for piece in programme.add_price(event, prices[event])]
    programme.solve()
    time_s = programme.earliest_with(pieces)
    # A stable sort keeps the order of events that now share a second.
    events = sorted((e._replace(time_s=time_s[e]) for e in solution.events), key=lambda e: e.time_s)
    cost = sum(cost.at(e.time_s) for e in events for cost in _operation(problem, e).costs)
    return Solution(tuple(events), cost)


class _Programme:
    """The variables are how far each event moves."""

    def __init__(self, problem: Problem, solution: Solution) -> None:
        self._problem = problem
        self._solver = pywraplp.Solver.CreateSolver("GLOP")
        self._objective = self._solver.Objective()
        self._shift = {event: self._new_shift(event) for event in solution.events}
        self._next = {a: b for run in solution.by_train().values() for a, b in pairwise(run)}
        for event, following in self._next.items():
            operation = _operation(problem, event)
            most_s = _NO_LIMIT if operation.max_s is None else operation.max_s
            self._keep_apart(event, following, operation.min_s, most_s)
        for first, second, lag_s, _ in engine.precedences(problem, solution):
            self._keep_apart(first, second, lag_s, _NO_LIMIT)

    def add_costs(self, event: Event, may_be_later: bool) -> None:
        shift = self._shift[event]
        for threshold_s, per_s, _ in _operation(self._problem, event).costs:
            slack_s = threshold_s - event.time_s
            if may_be_later:
                late = self._solver.NumVar(0, _NO_LIMIT, "")
                self._solver.Add(late >= shift - slack_s)
                self._objective.SetCoefficient(late, per_s)
            else:
                shift.SetUb(min(shift.ub(), max(0, slack_s)))

    def add_price(self, event: Event, prices: Prices) -> list[Any]:
        """The duration is the least one plus a part of each straight piece."""
        hull, pieces = _lower_hull(prices), []
        duration = self._keep_apart(event, self._next[event], hull[0][0], hull[0][0])
        for (from_s, from_price), (to_s, to_price) in pairwise(hull):
            pieces.append(self._solver.NumVar(0, to_s - from_s, ""))
            duration.SetCoefficient(pieces[-1], -1)
            slope = (to_price - from_price) / (to_s - from_s)
            self._objective.SetCoefficient(pieces[-1], slope + _PRICE_OF_A_SECOND)
        return pieces

    def solve(self) -> None:
        if self._solver.Solve() != pywraplp.Solver.OPTIMAL:
            raise RuntimeError("cpmodel could not pace a valid timetable, a bug")

    def earliest_with(self, pieces: list[Any]) -> dict[Event, int]:
        """The earliest times that keep the durations found."""
        for piece, value in [(piece, round(piece.solution_value())) for piece in pieces]:
            piece.SetBounds(value, value)
        self._objective.Clear()
        for shift in self._shift.values():
            self._objective.SetCoefficient(shift, 1)
        self.solve()
        return {e: e.time_s + round(shift.solution_value()) for e, shift in self._shift.items()}

    def _new_shift(self, event: Event) -> Any:
        operation = _operation(self._problem, event)
        latest_s = _NO_LIMIT if operation.latest_s is None else operation.latest_s
        return self._solver.NumVar(operation.earliest_s - event.time_s, latest_s - event.time_s, "")

    def _keep_apart(self, first: Event, second: Event, least_s: float, most_s: float) -> Any:
        now_s = second.time_s - first.time_s
        row = self._solver.Constraint(least_s - now_s, most_s - now_s)
        row.SetCoefficient(self._shift[second], 1)
        row.SetCoefficient(self._shift[first], -1)
        return row


def _operation(problem: Problem, event: Event) -> Operation:
    return problem.trains[event.train].operations[event.operation]


def _lower_hull(points: Prices) -> Prices:
    hull: list[tuple[float, float]] = []
    for x, y in points:
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (x - x1) < (y - y1) * (x1 - x0):
                break
            hull.pop()
        hull.append((x, y))
    return hull
