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

from cpmodel.engine.board import COMPILATION, Dispatcher
from cpmodel.engine.buffers import buffered
from cpmodel.engine.clock import Clock
from cpmodel.engine.conflicts import is_valid
from cpmodel.engine.knock_on import Sample, Setback
from cpmodel.engine.layout import Layout
from cpmodel.engine.orders import compacted
from cpmodel.engine.plan import Plan
from cpmodel.engine.problem import Outcome, Problem, Progress, Status
from cpmodel.engine.race import Race
from cpmodel.engine.search import solve
from cpmodel.engine.shadows import ShadowModel, is_small

PLAIN_SHARE = 0.5
"""The part of the limit that the plain search may take."""
ORDERS_SHARE = 0.8
"""The part of the rest that annealing may take."""
LAST_ROUND = 200
"""Annealing ends once a round of this many moves for each train gains nothing."""
HOT, COLD, PROPOSING = 0.1, 0.01, 0.5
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
    on_progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> tuple[Outcome, float]:
    """The outcome, whose bound and status are for the whole objective, and the expected rise.

    A solution's `cost` stays the plain one. Steps in costs are not counted in the rise.
    """
    options |= {"seed": seed, "repeatable": repeatable, "on_progress": on_progress}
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
    if not clock.interrupted:
        race.clock.run([search.run], on_progress and (lambda: on_progress(search.progress())))
    status: Status = "optimal" if search.proved else "feasible"
    outcome = replace(
        plain,
        status=status,
        solution=search.best.solution(),
        bound=search.value if search.proved else search.bound,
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
        self._values: dict[int, float] = {}
        self._random = np.random.default_rng(race.seed)
        self.best = Plan.of(race.layout, plain.solution)
        self.value = self._value(self.best)
        self.bound: float = plain.bound
        self.history = [self.progress()]

    @property
    def proved(self) -> bool:
        return self.bound >= self.value * (1 - 1e-7)

    def progress(self) -> Progress:
        return Progress(self._race.clock.elapsed_s, math.ceil(self.value), math.floor(self.bound))

    def run(self) -> None:
        small, plain = is_small(self._race.catalogue, self.sample), self.best
        self._reorder(self._race.remaining_s * (1 - ORDERS_SHARE / (4 if small else 1)))
        for plan in [self.best] if self.best is plain else [self.best, plain]:
            if self._race.running and not self.proved:
                limit_s = self._race.clock.remaining_s
                self._offer(buffered(plan, self.sample, self._weight, limit_s))
        if small and self._race.running and not self.proved:
            self._prove()

    def _reorder(self, reserve_s: float) -> None:
        """Anneal in ever longer rounds, until only `reserve_s` is left."""
        layout = self._race.layout
        # Until the machine code is there, the same moves run as plain Python.
        if self._repeatable:
            COMPILATION.wait()
        dispatcher, moves_a_train = Dispatcher(layout, self._race.seed), LAST_ROUND // 8
        while self._race.remaining_s > reserve_s and not self.proved:
            COMPILATION.ready()
            before = self.value
            self._round(dispatcher, moves_a_train * len(layout.trains), reserve_s)
            if self.value == before and moves_a_train >= LAST_ROUND:
                return
            moves_a_train *= 2

    def _round(self, dispatcher: Dispatcher, moves: int, reserve_s: float) -> None:
        """The plain annealer proposes, and the whole objective decides."""
        plan, value = self.best, self.value
        per_train = (value - self._least) / len(plan.layout.trains)
        for temperature in per_train * np.geomspace(HOT, COLD, moves):
            if self._race.remaining_s <= reserve_s:
                return
            dispatcher.load(plan)
            dispatcher.anneal(int(self._random.integers(1, 4)), per_train * PROPOSING)
            proposal = dispatcher.plan("")
            self._race.spend(2e-4 + 5e-7 * len(plan.time_s))
            allowed = value + temperature * self._random.exponential()
            key = hash((proposal.time_s.tobytes(), proposal.operation.tobytes()))
            if self._values.get(key, proposal.cost()) > allowed:
                continue
            if not np.array_equal(proposal.time_s, plan.time_s):
                proposal = compacted(proposal)
                self._values[key] = self._value(proposal)
                if self._values[key] <= allowed:
                    plan, value = proposal, self._values[key]
                    self._offer(plan)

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
                self._offer(found)
                return
            model.add(found)

    def _value(self, plan: Plan) -> float:
        key = hash((plan.time_s.tobytes(), plan.operation.tobytes(), plan.rank.tobytes()))
        if key not in self._values:
            self._race.spend(1e-3 + len(plan.time_s) * (1e-5 + 3e-8 * len(plan.layout.costs)))
            self._values[key] = plan.cost() + self._weight * self.sample.rise(plan)
        return self._values[key]

    def _offer(self, plan: Plan) -> None:
        if (value := self._value(plan)) < self.value and is_valid(plan):
            self.best, self.value = plan, value
            self.history.append(self.progress())
