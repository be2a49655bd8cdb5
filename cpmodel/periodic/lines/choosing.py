"""The cheapest choice of one option for each line, under limits on sums.

Lines meet only on the sections that they share, so most plans can be solved exactly by
eliminating one line after another. The binary model in CP-SAT takes those too entangled for that.
"""

import math
import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from cpmodel.engine.clock import Clock
from cpmodel.periodic.lines import elimination
from cpmodel.periodic.lines.limits import Choice, Costs, Limit, Reduced, reduce, total

# Improving a choice: lines in the first region, and rounds over all lines that may gain nothing.
FIRST_REGION = 8
IDLE_ROUNDS = 3
QUICK_SHARE = 0.01  # of the most work that an elimination may take


class Answer(NamedTuple):
    """The best choice found, if any, and a bound on all, which is infinite if there is none."""

    choice: Choice | None
    bound: float


class Chooser:
    """`refuted` lists the choices that would have been cheapest but for a learned limit."""

    def __init__(self, clock: Clock, *, workers: int, seed: int) -> None:
        self.clock, self.workers, self.seed = clock, workers, seed
        self._random = random.Random(seed)
        self.refuted: list[tuple[Choice, Limit]] = []

    def cheapest(
        self,
        costs: Costs,
        limits: Sequence[Limit],
        binding: set[Limit],
        *,
        effort: float,
        below: float = math.inf,
    ) -> Answer:
        """Search for a choice that costs less than `below`; `effort` is in deterministic seconds.

        Most limits never matter, so only the `binding` ones are imposed, and it grows as needed.
        """
        bound = 0
        while self.clock.running:
            problem = reduce(costs, [limit for limit in limits if limit in binding])
            if problem is None:
                return Answer(None, math.inf)
            order = elimination.cheap_order(problem, 1 if effort >= 1 else QUICK_SHARE)
            if order is None:
                choice, proved = self._solve_binary(reduce(costs, limits), effort, below)
                return Answer(choice, max(bound, proved))
            choice = elimination.solve(problem, order, self.clock)
            if choice is None:
                return Answer(None, math.inf if self.clock.running else bound)
            bound = total(costs, choice)
            if bound >= below:
                break
            if not (broken := [limit for limit in limits if limit.excess(choice) > 0]):
                return Answer(choice, bound)
            if basic := [limit for limit in broken if not limit.learned]:
                binding.update(_worst_apart(basic, choice))
            else:
                binding.update(broken)
                self.refuted += [(choice, limit) for limit in broken]
        return Answer(None, bound)

    def improve(self, costs: Costs, limits: Sequence[Limit], choice: Choice) -> Choice:
        """Choose afresh in one region of the network after another, each narrow enough to solve."""
        rng, size, idle = self._random, FIRST_REGION, 0
        until_s = self.clock.remaining_s / 2
        while idle < IDLE_ROUNDS:
            idle, waiting = idle + 1, list(costs)
            while waiting and self.clock.remaining_s > until_s:
                region = _region(rng, rng.choice(waiting), limits, size)
                waiting = [line for line in waiting if line not in region]
                kept = {line: np.array([choice[line]]) for line in costs if line not in region}
                problem = reduce(costs, limits, kept)
                order = problem and elimination.cheap_order(problem, QUICK_SHARE)
                size = size + 1 if order else max(1, size - 2)
                found = problem and order and elimination.solve(problem, order, self.clock)
                if found and total(costs, found) < total(costs, choice):
                    choice, idle = found, 0
        return choice

    def _solve_binary(self, problem: Reduced | None, effort: float, below: float) -> Answer:
        """Lindner and Zimmermann's Fig. 8."""
        if problem is None:
            return Answer(None, math.inf)
        model = cp_model.CpModel()
        takes = {line: [model.new_bool_var("") for _ in c] for line, c in problem.costs.items()}

        def weighted(weights: Costs) -> cp_model.LinearExpr:
            literals = [literal for line in weights for literal in takes[line]]
            return cp_model.LinearExpr.weighted_sum(literals, np.concatenate([*weights.values()]))

        for literals in takes.values():
            model.add_exactly_one(literals)
        for limit in problem.limits:
            model.add(weighted(limit.weights) <= limit.most)
            for cut in _capacity_cuts(limit):
                model.add_bool_or(takes[line][option] for line, option in cut)
        if below < math.inf:
            model.add(weighted(problem.costs) < int(below))
        model.minimize(weighted(problem.costs))
        solver = self._solver(effort)
        status = self.clock.solve(solver, model)
        if status == cp_model.INFEASIBLE:
            return Answer(None, below)
        if status == cp_model.UNKNOWN:
            return Answer(None, 0)
        choice = {line: [*map(solver.value, literals)].index(1) for line, literals in takes.items()}
        return Answer(problem.restore(choice), round(solver.best_objective_bound))

    def _solver(self, effort: float) -> cp_model.CpSolver:
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = self.workers
        solver.parameters.random_seed = self.seed
        solver.parameters.linearization_level = 2
        solver.parameters.subsolvers.extend(["max_lp", "reduced_costs", "pseudo_costs"])
        solver.parameters.max_deterministic_time = effort
        # Its choice is worth nothing until there has been time to find a timetable for it.
        solver.parameters.max_time_in_seconds = 0.9 * self.clock.remaining_s
        return solver


def _region(rng: random.Random, start: str, limits: Sequence[Limit], size: int) -> list[str]:
    """Up to `size` lines, joined to `start` by limits."""
    region = [start]
    while len(region) < size:
        touched = (limit for limit in limits if not limit.weights.keys().isdisjoint(region))
        near = [line for limit in touched for line in limit.weights if line not in region]
        if not near:
            break
        region.append(rng.choice(near))
    return region


def _worst_apart(broken: list[Limit], choice: Choice) -> Iterator[Limit]:
    """The worst broken limits that share no line: mending those often mends the others."""
    lines: set[str] = set()
    for limit in sorted(
        broken, key=lambda limit: -limit.excess(choice) / (len(limit.weights) or 1)
    ):
        if lines.isdisjoint(limit.weights):
            lines.update(limit.weights)
            yield limit


def _capacity_cuts(limit: Limit) -> Iterator[list[tuple[str, int]]]:
    """Equation 2: of two lines, one takes less than some share or the other fits in the rest."""
    if len(limit.weights) == 2:
        (one, mine), (other, theirs) = limit.weights.items()
        for share in np.unique(mine):
            less, rest = np.flatnonzero(mine < share), np.flatnonzero(theirs <= limit.most - share)
            yield [(one, int(n)) for n in less] + [(other, int(n)) for n in rest]
