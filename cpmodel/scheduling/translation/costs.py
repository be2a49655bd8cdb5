"""The objective in the engine's whole numbers."""

import math
from fractions import Fraction

from cpmodel.engine.problem import Cost
from cpmodel.railway import Scenario
from cpmodel.railway.objective import cost_terms
from cpmodel.railway.plan import Plan
from cpmodel.railway.rows import Objective

# Times seconds and thousands of terms, a larger weight would overflow 64 bits.
MAX_WEIGHT = 10**7


class Costs:
    """Weights are multiplied by `scale`, the least that makes them all whole.

    Where that would be too large they are rounded down, so a bound still holds.
    """

    def __init__(self, scenario: Scenario, objective: Objective) -> None:
        self.objective = objective
        plans = scenario.plans.values()
        weights = {term.weight for plan in plans for term in cost_terms(plan, objective)}
        exact = {weight: _fraction(weight) for weight in weights if weight} or {1.0: Fraction(1)}
        whole = Fraction(
            math.lcm(*(each.denominator for each in exact.values())),
            math.gcd(*(each.numerator for each in exact.values())),
        )
        self.scale = min(whole, MAX_WEIGHT / max(exact.values()))
        self._per_s = {weight: math.floor(each * self.scale) for weight, each in exact.items()}

    def of(self, plan: Plan) -> dict[int, tuple[Cost, ...]]:
        """The costs on the arrival at each call that has any."""
        costs: dict[int, tuple[Cost, ...]] = {}
        for call, after_s, weight in cost_terms(plan, self.objective):
            if per_s := self._per_s.get(weight):
                costs[call] = (*costs.get(call, ()), Cost(after_s, per_s))
        return costs

    def minutes(self, cost: float) -> float:
        """An engine's cost in weighted minutes."""
        return float(cost / self.scale / 60)


def _fraction(weight: float) -> Fraction:
    """The number that a float stands for: a tenth for 0.1, a third for 0.333..."""
    simple = Fraction(weight).limit_denominator(10**6)
    return simple if math.isclose(simple, weight, rel_tol=1e-12) else Fraction(weight)
