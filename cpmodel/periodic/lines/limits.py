"""Options for each line, limits on sums over them, and what these rule out before any search."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.int64]
Costs = Mapping[str, Vector]
Choice = dict[str, int]


@dataclass(frozen=True, eq=False)
class Limit:
    """The `weights` of the chosen options, by line and option, add up to `most` or less."""

    name: str
    weights: Mapping[str, Vector]
    most: int
    learned: bool = False  # from a failure to find a timetable

    def excess(self, choice: Choice) -> int:
        return sum(int(weights[choice[line]]) for line, weights in self.weights.items()) - self.most


class Reduced(NamedTuple):
    """What is left of a problem; `options` gives each remaining option's original number."""

    options: dict[str, Vector]
    costs: dict[str, Vector]
    limits: list[Limit]

    def restore(self, choice: Choice) -> Choice:
        return {line: int(self.options[line][option]) for line, option in choice.items()}


def total(costs: Costs, choice: Choice) -> int:
    return sum(int(costs[line][option]) for line, option in choice.items())


def reduce(costs: Costs, limits: Sequence[Limit], only: Costs | None = None) -> Reduced | None:
    """Drop options that cannot fit or that another beats, and limits that cannot break.

    `only` narrows some lines to the options that it lists. None if no choice can keep the limits.
    """
    options = {line: np.arange(len(cost)) for line, cost in costs.items()} | dict(only or {})
    limits = [Limit(limit.name, _take(limit.weights, options), limit.most) for limit in limits]
    problem = Reduced(options, _take(costs, options), limits)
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
    if len(fits) == 1:
        return np.flatnonzero(fits)
    order = np.lexsort(criteria.T[::-1])
    order = order[fits[order]]
    no_worse = np.ones((len(order), len(order)), bool)
    for column in criteria[order].T:
        no_worse &= column[:, None] <= column
    return order[~np.triu(no_worse, 1).any(axis=0)]
