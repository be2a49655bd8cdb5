"""Slower running in place of waiting, and Higgins's weighted sum of delay and operating cost."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

from cpmodel import engine
from cpmodel.engine import Clock, Cost, Event, Outcome, Problem, Solution
from cpmodel.errors import InputError, warn
from cpmodel.railway.energy import Energy, EnergyCurve, energy_assumptions, energy_curve
from cpmodel.railway.plan import Drive, Plan
from cpmodel.scheduling.pacing.bounds import cost_alone, sure_kwh
from cpmodel.scheduling.pacing.retiming import Prices, retimed
from cpmodel.scheduling.result import Milestone, Result
from cpmodel.scheduling.translation import OnSection, Translation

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
        fixed = all(f.drive.run_s == f.drive.max_run_s for f in self._finishes.values())
        if fixed and not energy_cost:
            advice = "give min_speed_kmh in train_types, or max_run_min in run_times"
            warn(f"no train may run slower; {advice}")

    def search(self, clock: Clock, **options: Any) -> tuple[Outcome, Solution | None]:
        """Run the engine with its `options`, and pace the solution that gains most by it."""
        plain, priced, found = self._translation.problem, self._priced_problem(), []
        if priced != plain:
            # A drive's least energy may be out of reach, so the best for delay alone can still win.
            found.append(engine.solve(plain, clock.branch(clock.limit_s / 3), **options).solution)
            options["start"] = found[0] or options.get("start")
        outcome = engine.solve(priced, clock, **options)
        pairs = [(each, self._paced(each)) for each in (outcome.solution, *found) if each]
        unpaced, paced = (
            min(pairs, key=lambda pair: self._total(pair[1])) if pairs else (None, None)
        )
        return replace(outcome, solution=unpaced), paced

    def reported(self, result: Result, outcome: Outcome, paced: Solution) -> Result:
        """The paced timetable's result, with its energy counted."""
        assert outcome.solution
        before, after = self._kwh(outcome.solution), self._kwh(paced)
        cost = self._energy_cost * sum(after.values())
        energy = Energy(before, after, cost, energy_assumptions(self._scenario))
        result = replace(result, energy=energy)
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

    def _priced_problem(self) -> Problem:
        """The problem with each drive charged for its least energy, which keeps bounds true."""
        problem = self._translation.problem
        if not self._energy_cost:
            return problem
        trains = [list(train.operations) for train in problem.trains]
        for (train, index), finish in self._finishes.items():
            # What no choice can change stays out, where rounding cannot spoil a proof.
            extra_kwh = self._curve(finish).kwh.min() - sure_kwh(self._scenario, *finish[:2])
            if step := math.floor(extra_kwh * self._engine_cost_per_kwh):
                trains[train][index] = trains[train][index]._replace(costs=(Cost(0, step=step),))
        priced = zip(problem.trains, map(tuple, trains), strict=True)
        return replace(problem, trains=tuple(old._replace(operations=new) for old, new in priced))

    def _paced(self, solution: Solution) -> Solution:
        """The solution with new times for the same routes, orders and passing speeds."""
        problem = self._translation.problem
        prices = {event: self._prices(event, finish) for event, finish, _ in self._legs(solution)}
        candidate = retimed(problem, solution, prices, may_be_later=self._energy_cost > 0)
        # Where energy is not convex in time, the linear programme may misjudge it.
        return min(candidate, solution, key=self._total)

    def _bound(self, outcome: Outcome) -> float:
        """The better of two: the search's, and the sum of what each train would cost alone."""
        scenario, costs, price = self._scenario, self._translation.costs, self._energy_cost
        legs = [(plan, leg) for plan in scenario.plans.values() for leg in range(len(plan.legs))]
        uncharged_kwh = sum(sure_kwh(scenario, *leg) for leg in legs)
        alone = sum(
            min(cost_alone(scenario, plan, costs.objective, price) for plan in plans)
            for plans in scenario.alternatives.values()
        )
        return float(max(costs.minutes(outcome.bound) + price * uncharged_kwh, alone))

    def _prices(self, event: Event, finish: _Finish) -> Prices:
        """The price of the energy, by the time spent in the leg's last block."""
        operation = self._translation.problem.trains[event.train].operations[event.operation]
        curve, least_s, most_s = self._curve(finish), operation.min_s, operation.max_s or 0
        bends_s = (curve.time_s - finish.before_s).clip(least_s, most_s).tolist()
        per_kwh = self._engine_cost_per_kwh or 1
        times_s = sorted({least_s, *bends_s, most_s})
        return [(time_s, per_kwh * curve.at(finish.before_s + time_s)) for time_s in times_s]

    def _total(self, solution: Solution) -> float:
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
