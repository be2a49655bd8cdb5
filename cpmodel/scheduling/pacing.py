"""Slower running in place of waiting, and Higgins's weighted sum of delay and operating cost."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cpmodel.engine.problem import Cost, Event, Outcome, Problem, Solution
from cpmodel.errors import InputError, InputWarning
from cpmodel.railway.energy import Energy, EnergyCurve, energy_assumptions, energy_curve
from cpmodel.railway.objective import cost_terms
from cpmodel.railway.plan import Drive, Plan
from cpmodel.scheduling.result import Milestone, Result
from cpmodel.scheduling.retiming import retimed
from cpmodel.scheduling.steps import OnSection
from cpmodel.scheduling.translation import Translation

MAX_ENERGY_COST = 1000


class _Finish(NamedTuple):
    """The last block of a leg, where any time beyond the fastest run is spent."""

    plan: Plan
    leg: int
    drive: Drive

    @property
    def before_s(self) -> int:
        return self.drive.blocks[-1].enter_s


class Pacing:
    """`energy_cost` is in weighted minutes for each kWh. At zero, lateness comes first."""

    def __init__(self, translation: Translation, energy_cost: float) -> None:
        if not (isinstance(energy_cost, int | float) and 0 <= energy_cost <= MAX_ENERGY_COST):
            raise InputError(
                f"energy_cost must be from 0 to {MAX_ENERGY_COST} weighted minutes for each kWh, "
                f"not {energy_cost!r}"
            )
        self._translation, self._scenario = translation, translation.scenario
        self._energy_cost = energy_cost
        self._engine_cost_per_kwh = energy_cost / translation.costs.minutes(1)
        self._finishes = dict(self._find_finishes())
        if not energy_cost and all(
            f.drive.run_s == f.drive.max_run_s for f in self._finishes.values()
        ):
            advice = "give min_speed_kmh in train_types, or max_run_min in run_times"
            warnings.warn(f"no train may run slower; {advice}", InputWarning, stacklevel=3)

    @cached_property
    def problem(self) -> Problem:
        """The problem with each drive charged for its least energy, which keeps bounds true."""
        problem = self._translation.problem
        trains = [list(train.operations) for train in problem.trains]
        for (train, index), finish in self._finishes.items() if self._energy_cost else ():
            extra_kwh = self._curve(finish).kwh.min() - self._sure_kwh(finish.plan, finish.leg)
            if step := math.floor(extra_kwh * self._engine_cost_per_kwh):
                trains[train][index] = trains[train][index]._replace(costs=(Cost(0, step=step),))
        priced = zip(problem.trains, map(tuple, trains), strict=True)
        return replace(problem, trains=tuple(old._replace(operations=new) for old, new in priced))

    def paced(self, solution: Solution) -> Solution:
        """The solution with new times for the same routes, orders and passing speeds."""
        problem, per_kwh = self._translation.problem, self._engine_cost_per_kwh or 1
        prices = {}
        for event, finish, _ in self._legs(solution):
            operation, curve = (
                problem.trains[event.train].operations[event.operation],
                self._curve(finish),
            )
            least_s, most_s = operation.min_s, operation.max_s or 0
            within_s = [
                t for t in (curve.time_s - finish.before_s).tolist() if least_s < t < most_s
            ]
            times_s = sorted({least_s, *within_s, most_s})
            prices[event] = [(t, per_kwh * curve.at(finish.before_s + t)) for t in times_s]
        candidate = retimed(problem, solution, prices, may_be_later=self._energy_cost > 0)
        # Where energy is not convex in time, the linear programme may misjudge it.
        return min(candidate, solution, key=self._price)

    def reported(self, result: Result, outcome: Outcome, paced: Solution) -> Result:
        """The paced timetable's result, with its energy counted."""
        assert outcome.solution and result.objective is not None
        before, after = self._kwh(outcome.solution), self._kwh(paced)
        cost = self._energy_cost * sum(after.values())
        result = replace(
            result, energy=Energy(before, after, cost, energy_assumptions(self._scenario))
        )
        if not self._energy_cost:
            return result
        objective = round((result.objective or 0) + cost, 9)
        bound = self._bound(outcome)
        proved = bound >= objective * (1 - 1e-6)
        bound = objective if proved else bound
        return replace(
            result,
            status="optimal" if proved else "feasible",
            objective=objective,
            bound=bound,
            history=(Milestone(result.seconds, objective, bound),),
        )

    def _bound(self, outcome: Outcome) -> float:
        """The better of two: the search's, and the sum of what each train would cost alone."""
        plans = self._scenario.plans.values()
        sure_kwh = sum(self._sure_kwh(plan, leg) for plan in plans for leg in range(len(plan.legs)))
        searched = self._translation.costs.minutes(outcome.bound) + self._energy_cost * sure_kwh
        alone = sum(min(map(self._cost_alone, own)) for own in self._scenario.alternatives.values())
        return max(searched, alone)

    def _cost_alone(self, plan: Plan) -> float:
        """Put a price on each second of running, and let every leg and the arrival choose freely.

        Any price gives a lower bound, and the best one is a slope of some leg's energy.
        """
        objective, last = self._translation.costs.objective, len(plan.legs)
        terms = [term for term in cost_terms(plan, objective) if term.call == last]
        legs = [
            [self._curve(_Finish(plan, index, drive)) for drive in leg.drives]
            for index, leg in enumerate(plan.legs)
        ]
        slopes = [-np.diff(curve.kwh) / np.diff(curve.time_s) for leg in legs for curve in leg]
        rises = np.cumsum([0, *(term.weight / 60 for term in terms)])
        per_s = np.unique(
            np.r_[rises, self._energy_cost * np.concatenate(slopes)].clip(0, rises[-1])
        )
        total = per_s * (plan.alone[0][1] + sum(call.dwell_s for call in plan.calls[1:-1]))
        for leg in legs:
            time_s, kwh = np.concatenate(leg, axis=1)
            total += (np.outer(per_s, time_s) + self._energy_cost * kwh).min(axis=1)
        arrivals = [
            sum(t.weight * max(0, bend.after_s - t.after_s) / 60 for t in terms)
            - per_s * bend.after_s
            for bend in terms
        ]
        return float(np.max(total + np.min(arrivals, axis=0))) if terms else float(total.max())

    def _sure_kwh(self, plan: Plan, leg: int) -> float:
        """What a leg takes whatever is chosen; nothing if the train may go another way."""
        if len(self._scenario.alternatives[plan.train.train]) > 1:
            return 0.0
        return min(
            self._curve(_Finish(plan, leg, drive)).kwh.min() for drive in plan.legs[leg].drives
        )

    def _price(self, solution: Solution) -> float:
        kwh = sum(self._kwh(solution).values())
        if not self._energy_cost:
            return kwh
        trains = self._translation.problem.trains
        costs = ((trains[e.train].operations[e.operation].costs, e.time_s) for e in solution.events)
        return kwh * self._engine_cost_per_kwh + sum(c.at(t) for own, t in costs for c in own)

    def _kwh(self, solution: Solution) -> dict[str, float]:
        by_train = dict.fromkeys(self._scenario.plans, 0.0)
        for _, finish, run_s in self._legs(solution):
            by_train[finish.plan.train.train] += self._curve(finish).at(run_s)
        return by_train

    def _legs(self, solution: Solution) -> Iterator[tuple[Event, _Finish, int]]:
        """The event that starts each leg's last block, and the leg's running time."""
        for run in solution.by_train().values():
            for event, arrival in pairwise(run):
                if finish := self._finishes.get((event.train, event.operation)):
                    yield event, finish, finish.before_s + arrival.time_s - event.time_s

    def _curve(self, finish: _Finish) -> EnergyCurve:
        return energy_curve(self._scenario, *finish)

    def _find_finishes(self) -> Iterator[tuple[tuple[int, int], _Finish]]:
        for name, courses in self._translation.courses.items():
            train = self._translation.engine_train[name]
            for course in courses:
                for leg in range(len(course.plan.legs)):
                    for first in course.departures(leg):
                        step = self._translation.steps[train][first]
                        assert isinstance(step, OnSection)
                        last = first + len(step.drive.blocks) - 1
                        yield (train, last), _Finish(course.plan, leg, step.drive)
