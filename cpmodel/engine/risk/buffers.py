"""The best buffers for a plan's routes and orders, by linear programming.

Planning an event later costs its lateness for certain, and spares the rise that each setback which
reaches it would cause. Every row bounds a difference of two times, so the optimum is in whole
seconds.
"""

import numpy as np
from ortools.linear_solver import pywraplp  # type: ignore[import-untyped]

from cpmodel.engine.layout import NEVER, Ints
from cpmodel.engine.orders import compacted
from cpmodel.engine.plan import Plan
from cpmodel.engine.risk.knock_on import Exposure, Sample, Slacks

MOST_EXPOSURES = 15_000
MARGIN_S = 300
"""A buffer may push a setback into a cost that it had missed by this much."""

_NO_LIMIT = pywraplp.Solver.infinity()


def buffered(plan: Plan, sample: Sample, weight: float, limit_s: float, *, in_work: bool) -> Plan:
    """The plan with events put off where that lowers its cost plus `weight` times its risk.

    Only the costliest exposures count, so the caller must judge the result. If the limit runs
    out, in seconds or `in_work`, the plan comes back as it was.
    """
    slacks, costs = Slacks.of(plan), plan.layout.costs
    parts = list(sample.exposures(plan, slacks, MARGIN_S))
    if not parts:
        return plan
    setback, cost, late_s = map(np.concatenate, zip(*parts, strict=True))
    shares = weight * sample.chance[setback]
    # A second of buffer must spare more than the second that it costs.
    if np.bincount(cost, shares * (late_s > 0)).max(initial=0) <= 1:
        return plan
    kept = np.argsort(-shares * costs["per_s"][cost] * (late_s + MARGIN_S))[:MOST_EXPOSURES]
    programme = _Programme(plan, slacks)
    programme.add_risk(sample, weight, Exposure(setback[kept], cost[kept], late_s[kept]))
    shifts_s = programme.solve(limit_s, in_work)
    return plan if shifts_s is None else compacted(plan, plan.time_s + shifts_s)


class _Programme:
    """The variables are how much later each event is planned."""

    def __init__(self, plan: Plan, slacks: Slacks) -> None:
        self._plan, costs = plan, plan.layout.costs
        self._solver = pywraplp.Solver.CreateSolver("GLOP")
        self._objective = self._solver.Objective()
        self._per_s = costs["per_s"] / costs["per_s"].max()
        self._early_s = np.maximum(0, costs["threshold_s"] - plan.time_s[costs["event"]])
        _, latest_s, min_s, max_s = plan.limits(np.arange(len(plan.time_s)))
        room_s, step_s = latest_s - plan.time_s, np.diff(plan.time_s, append=0)
        # The price of a second is linear only on one side of a threshold, so no event crosses one.
        taken = plan.operation[costs["event"]] == costs["operation"]
        early = taken & (self._early_s > 0)
        np.minimum.at(room_s, costs["event"][early], self._early_s[early])
        prices = np.bincount(costs["event"], self._per_s * (taken & ~early), len(room_s))
        self._shift = [self._new(*each) for each in zip(prices + 1e-6, room_s, strict=True)]
        for event in np.flatnonzero(min_s > -NEVER).tolist():
            least_s, most_s = min_s[event] - step_s[event], max_s[event] - step_s[event]
            self._keep_apart(event, event + 1, least_s, most_s)
        for first, second, slack_s in np.column_stack(slacks[:3]).tolist():
            self._keep_apart(first, second, -slack_s, NEVER)

    def add_risk(self, sample: Sample, weight: float, exposure: Exposure) -> None:
        events = self._plan.layout.costs["event"]
        for setback, cost, late_s in zip(*exposure, strict=True):
            start, end = sample.event[setback], events[cost]
            rise = self._new(weight * sample.chance[setback] * self._per_s[cost], NEVER)
            row = self._solver.Constraint(float(late_s - self._early_s[cost]), _NO_LIMIT)
            row.SetCoefficient(rise, 1)
            if sample.ready_s[setback] < 0:
                row.SetCoefficient(self._shift[start], -1)
            if not self._early_s[cost]:
                row.SetCoefficient(self._shift[end], 1)

    def solve(self, limit_s: float, in_work: bool) -> Ints | None:
        limit = "max_deterministic_time" if in_work else "max_time_in_seconds"
        self._solver.SetSolverSpecificParametersAsString(
            f"use_dual_simplex: true {limit}: {limit_s}"
        )
        if self._solver.Solve() != pywraplp.Solver.OPTIMAL:
            return None
        return np.array([round(shift.solution_value()) for shift in self._shift])

    def _new(self, price: float, most_s: int) -> pywraplp.Variable:
        variable = self._solver.NumVar(0, _limit(most_s), "")
        self._objective.SetCoefficient(variable, float(price))
        return variable

    def _keep_apart(self, first: int, second: int, least_s: int, most_s: int) -> None:
        row = self._solver.Constraint(float(least_s), _limit(most_s))
        row.SetCoefficient(self._shift[second], 1)
        row.SetCoefficient(self._shift[first], -1)


def _limit(most_s: int) -> float:
    return _NO_LIMIT if most_s > NEVER // 2 else float(most_s)
