"""The least cost plus a weight times its expected rise, over setbacks that happen one at a time.

The plain optimum is the start and the bound. Annealing then changes the orders, a linear programme
places the buffers, and on a small problem the exact model settles both together.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from cpmodel.engine.clock import Clock
from cpmodel.engine.conflicts import is_valid
from cpmodel.engine.dispatch.dispatcher import COMPILATION, Dispatcher
from cpmodel.engine.layout import Layout
from cpmodel.engine.orders import compacted
from cpmodel.engine.plan import Plan
from cpmodel.engine.problem import Outcome, Problem, Progress, Solution, Status
from cpmodel.engine.race import Race
from cpmodel.engine.risk.buffers import buffered
from cpmodel.engine.risk.knock_on import Sample, Setback
from cpmodel.engine.risk.shadows import ShadowModel, is_small
from cpmodel.engine.search import solve

PLAIN_SHARE = 0.5
"""The part of the limit that the plain search may take."""
BUFFERS_SHARE, PROOF_SHARE, AMPLE_S = 0.3, 0.8, 30
"""The part of the rest, up to so many seconds, that annealing leaves for what follows it."""
FIRST_ROUND, LAST_ROUND = 25, 200
"""Moves for each train. Annealing ends once a round of the greater length gains nothing."""
UNBUFFERED_WEIGHT = 1.5
"""Buffers will spare much of the risk, so orders are chosen as if it weighed this much at most."""
BUFFER_PASSES = 3
HOT, COLD, PROPOSING = 0.05, 0.01, 0.5
"""Temperatures, as shares of what a train adds to the bound."""
# Buffers trade one sum against another, which only the linear relaxation can see.
EXACT = "linearization_level: 2  cp_model_presolve: true"


def solve_with_risk(
    problem: Problem,
    setbacks: Sequence[Setback],
    weight: float,
    clock: Clock,
    *,
    seed: int = 0,
    repeatable: bool = False,
    start: Solution | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> tuple[Outcome, float]:
    """The outcome, whose bound and status are for the whole objective, and the expected rise.

    A solution's `cost` stays the plain one. Steps in costs are not counted in the rise.
    """
    options |= {"seed": seed, "repeatable": repeatable, "start": start, "on_progress": on_progress}
    plain = solve(problem, clock.branch(PLAIN_SHARE * clock.limit_s), **options)
    if plain.solution is None and plain.status == "unknown" and not clock.interrupted:
        plain = solve(problem, clock, first_only=True, **options)
    if plain.solution is None:
        return plain, 0.0
    layout = Layout(problem)
    # No best plan waits longer, at any event, than the longest setback.
    layout.horizon_s += len(layout.stages) * max((each.delay_s for each in setbacks), default=0)
    race = Race(layout, clock.branch(clock.limit_s), seed)
    if repeatable:
        race = Race(layout, clock.branch(math.inf), seed, (1 - PLAIN_SHARE) * clock.limit_s)
    search = _Search(race, Sample(layout, setbacks), weight, plain, repeatable)
    if start and is_valid(given := Plan.of(layout, start)):
        search.offer(given)
    if not clock.interrupted:
        race.clock.run([search.run], on_progress and (lambda: on_progress(search.progress())))
    status: Status = "optimal" if search.proved else "feasible"
    outcome = replace(
        plain,
        status=status,
        solution=search.best.solution(),
        bound=math.floor(search.bound),
        history=(*search.history, search.progress()),
        interrupted=clock.interrupted,
    )
    return outcome, search.sample.rise(search.best)


class _Search:
    def __init__(
        self, race: Race, sample: Sample, weight: float, plain: Outcome, repeatable: bool
    ) -> None:
        assert plain.solution
        self._race, self._weight, self._repeatable = race, weight, repeatable
        self.sample, self._least = sample, plain.bound
        self._rises: dict[int, float] = {}
        self._tried: dict[int, float] = {}
        self._random = np.random.default_rng(race.seed)
        self.best = Plan.of(race.layout, plain.solution)
        self.value = self._value(self.best, weight)
        self.bound: float = plain.bound
        self.history = [self.progress()]

    @property
    def proved(self) -> bool:
        return self.bound >= self.value * (1 - 1e-7)

    def progress(self) -> Progress:
        return Progress(self._race.clock.elapsed_s, math.ceil(self.value), math.floor(self.bound))

    def run(self) -> None:
        race, start = self._race, compacted(self.best)
        small = is_small(race.catalogue, self.sample, race.remaining_s)
        reserve_s = min(race.remaining_s, AMPLE_S) * (PROOF_SHARE if small else BUFFERS_SHARE)
        found = self._anneal(start, FIRST_ROUND if small else LAST_ROUND, reserve_s)
        for plan in [start] if found is start else [found, start]:
            self._buffer(plan)
        if small and race.running and not self.proved:
            self._prove()

    def _anneal(self, plan: Plan, last_round: int, reserve_s: float) -> Plan:
        """In ever longer rounds, until only `reserve_s` is left."""
        race = self._race
        if self._repeatable:
            COMPILATION.wait()
        dispatcher, moves = Dispatcher(race.layout, race.seed), FIRST_ROUND
        while race.remaining_s > reserve_s and not self.proved:
            COMPILATION.ready()
            found = self._round(dispatcher, plan, moves * len(race.layout.trains), reserve_s)
            if found is plan and moves >= last_round:
                break
            plan, moves = found, 2 * moves
        return plan

    def _round(self, dispatcher: Dispatcher, start: Plan, moves: int, reserve_s: float) -> Plan:
        """The best plan without buffers. The plain annealer proposes, and the risk decides."""
        weight = min(self._weight, UNBUFFERED_WEIGHT)
        plan = best = start
        value = least = self._value(start, weight)
        per_train = (value - self._least) / len(plan.layout.trains)
        for temperature in per_train * np.geomspace(HOT, COLD, moves):
            if self._race.remaining_s <= reserve_s:
                break
            dispatcher.load(plan)
            dispatcher.anneal(int(self._random.integers(1, 4)), per_train * PROPOSING)
            proposal = dispatcher.current()
            self._race.spend(5e-4 + 1e-6 * len(plan.time_s))
            allowed = value + temperature * self._random.exponential()
            key = _key(proposal)
            if key == _key(plan) or self._tried.get(key, proposal.cost()) > allowed:
                continue
            self._tried[key] = self._value(proposal, weight)
            if self._tried[key] <= allowed:
                plan, value = proposal, self._tried[key]
                self.offer(plan)
                if value < least:
                    best, least = plan, value
        return best

    def _buffer(self, plan: Plan) -> None:
        """An event that is put off until its threshold may be put off further in the next pass."""
        race, weight = self._race, self._weight
        for _ in range(BUFFER_PASSES):
            if race.running and not self.proved:
                before, limit_s = self._value(plan, weight), race.remaining_s
                plan = buffered(plan, self.sample, weight, limit_s, in_work=self._repeatable)
                race.spend(2e-4 * len(plan.time_s))
                self.offer(plan)
                if self._value(plan, weight) >= before:
                    return

    def _prove(self) -> None:
        race = self._race
        model = ShadowModel(race.catalogue, self.sample, self._weight, self._least)
        while race.running:
            status, response = race.solve(model.cp, math.inf, EXACT)
            if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
                return
            self.bound = max(self.bound, min(self.value, response.best_objective_bound))
            found = model.plan(list(response.solution))
            if isinstance(found, Plan):
                self.offer(found)
                return
            model.add(found)

    def _value(self, plan: Plan, weight: float) -> float:
        key = hash((_key(plan), plan.rank.tobytes()))
        if key not in self._rises:
            self._race.spend(1e-3 + len(plan.time_s) * (7e-6 + 3e-8 * len(plan.layout.costs)))
            self._rises[key] = self.sample.rise(plan)
        return plan.cost() + weight * self._rises[key]

    def offer(self, plan: Plan) -> None:
        if (value := self._value(plan, self._weight)) < self.value and is_valid(plan):
            self.best, self.value = plan, value
            self.history.append(self.progress())


def _key(plan: Plan) -> int:
    return hash((plan.time_s.tobytes(), plan.operation.tobytes()))
