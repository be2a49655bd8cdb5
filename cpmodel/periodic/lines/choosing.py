"""The cheapest choice of one option for each line, under limits on sums.

Lines meet only on the sections that they share, so most plans can be solved exactly by
eliminating one line after another. The binary model in CP-SAT takes those too entangled for that.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from ortools.sat.python import cp_model

from cpmodel.engine.clock import Clock
from cpmodel.periodic.lines import elimination

Vector = NDArray[np.int64]
Costs = Mapping[str, Vector]
Choice = dict[str, int]


@dataclass(frozen=True, eq=False)
class Limit:
    """The `weights` of the chosen options, by line and option, add up to `most` or less."""

    name: str
    weights: Mapping[str, Vector]
    most: int

    def excess(self, choice: Choice) -> int:
        return sum(int(weights[choice[line]]) for line, weights in self.weights.items()) - self.most


class Answer(NamedTuple):
    """The best choice found, if any, and a bound on all, which is infinite if there is none."""

    choice: Choice | None
    bound: float


class Reduced(NamedTuple):
    """What is left of a problem; `options` gives each remaining option's original number."""

    options: dict[str, Vector]
    costs: dict[str, Vector]
    limits: list[Limit]

    def restore(self, choice: Choice) -> Choice:
        return {line: int(self.options[line][option]) for line, option in choice.items()}


class Chooser:
    def __init__(self, clock: Clock, *, workers: int, seed: int) -> None:
        self.clock, self.workers, self.seed = clock, workers, seed

    def cheapest(
        self,
        costs: Costs,
        limits: Sequence[Limit],
        binding: set[Limit],
        *,
        effort: float,
        below: float = math.inf,
    ) -> Answer:
        """Search for a choice that costs less than `below`.

        Most limits never matter, so only the `binding` ones are imposed, and it grows as needed.
        """
        bound = 0
        while self.clock.running:
            problem = reduce(costs, [limit for limit in limits if limit in binding])
            if problem is None:
                return Answer(None, math.inf)
            tables = [(limit.weights, limit.most) for limit in problem.limits]
            order = elimination.cheap_order(problem.costs, [weights for weights, _ in tables])
            if order is None:
                choice, proved = self._solve_binary(reduce(costs, limits), effort, below)
                return Answer(choice, max(bound, proved))
            choice = elimination.solve(problem.costs, tables, order, self.clock)
            if choice is None:
                return Answer(None, math.inf if self.clock.running else bound)
            choice = problem.restore(choice)
            bound = total(costs, choice)
            if bound >= below:
                break
            if not (broken := [limit for limit in limits if limit.excess(choice) > 0]):
                return Answer(choice, bound)
            binding.update(_worst_apart(broken, choice))
        return Answer(None, bound)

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
        solver.parameters.max_time_in_seconds = 0.75 * self.clock.remaining_s
        return solver


def total(costs: Costs, choice: Choice) -> int:
    return sum(int(costs[line][option]) for line, option in choice.items())


def _worst_apart(broken: list[Limit], choice: Choice) -> Iterator[Limit]:
    """The worst broken limits that share no line: mending those often mends the others."""
    lines: set[str] = set()
    for limit in sorted(
        broken, key=lambda limit: -limit.excess(choice) / (len(limit.weights) or 1)
    ):
        if lines.isdisjoint(limit.weights):
            lines.update(limit.weights)
            yield limit


def reduce(costs: Costs, limits: Sequence[Limit]) -> Reduced | None:
    """Drop options that cannot fit or that another beats, and limits that cannot break.

    None if no choice can keep the limits.
    """
    options = {line: np.arange(len(cost)) for line, cost in costs.items()}
    problem = Reduced(options, dict(costs), list(limits))
    while True:
        fits = {line: np.ones(len(cost), bool) for line, cost in problem.costs.items()}
        criteria = {line: [cost] for line, cost in problem.costs.items()}
        kept = []
        for limit in problem.limits:
            room = limit.most - sum(weights.min() for weights in limit.weights.values())
            excess = sum(weights.max() for weights in limit.weights.values()) - limit.most
            if room < 0:
                return None
            if excess > 0:
                kept.append(limit)
                for line, weights in limit.weights.items():
                    fits[line] &= weights <= weights.min() + room
                    # Options that keep the limit whatever the other lines do are equally good.
                    criteria[line].append(np.maximum(weights, weights.max() - excess))
        keep = {line: _undominated(np.array(criteria[line]).T, fits[line]) for line in costs}
        if not all(map(len, keep.values())):
            return None
        settled = all(len(keep[line]) == len(fits[line]) for line in costs)
        limits = [Limit(limit.name, _take(limit.weights, keep), limit.most) for limit in kept]
        problem = Reduced(_take(problem.options, keep), _take(problem.costs, keep), limits)
        if settled:
            return problem


def _take(vectors: Costs, keep: Costs) -> dict[str, Vector]:
    return {line: vector[keep[line]] for line, vector in vectors.items()}


def _undominated(criteria: Vector, fits: NDArray[np.bool_]) -> Vector:
    """The fitting rows that no other matches or beats in every column, cheapest first."""
    order = np.lexsort(criteria.T[::-1])
    order = order[fits[order]]
    no_worse = np.ones((len(order), len(order)), bool)
    for column in criteria[order].T:
        no_worse &= column[:, None] <= column
    return order[~np.triu(no_worse, 1).any(axis=0)]


def _capacity_cuts(limit: Limit) -> Iterator[list[tuple[str, int]]]:
    """Equation 2: of two lines, one takes less than some share or the other fits in the rest."""
    if len(limit.weights) == 2:
        (one, mine), (other, theirs) = limit.weights.items()
        for share in np.unique(mine):
            less, rest = np.flatnonzero(mine < share), np.flatnonzero(theirs <= limit.most - share)
            yield [*((one, option) for option in less), *((other, option) for option in rest)]
