"""The exact model of risk: a shadow of every time for each setback, under the plan's own orders."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

import numpy as np
from ortools.sat.python import cp_model

from cpmodel.engine.exact.holds import Crowd, Cycle, Hold, Holds, Order
from cpmodel.engine.exact.model import Model
from cpmodel.engine.exact.variables import Catalogue, Literal, enforcement
from cpmodel.engine.layout import Layout
from cpmodel.engine.plan import Plan
from cpmodel.engine.risk.knock_on import Sample, catch_up_s

MOST_CONSTRAINTS = 60_000
"""Beyond this the model proves nothing in the time that anyone would wait."""
CONSTRAINTS_A_SECOND = 10_000
"""So that building it takes a small part of the limit."""

Wait = tuple[int, int, int, list[Literal]]
"""Two events, the lag between them, and the literals under which it holds."""


def is_small(catalogue: Catalogue, sample: Sample, limit_s: float) -> bool:
    most = min(MOST_CONSTRAINTS, limit_s * CONSTRAINTS_A_SECOND)
    layout, setbacks = catalogue.layout, len(sample.event) + 1
    if setbacks * len(layout.given) > most:
        return False
    sizes = [(len(holds), size) for holds, size in _holds(layout, catalogue.holds)]
    orders = sum(count * count for count, size in sizes if count >= size)
    crowds = sum(math.comb(count, size) * size * size for count, size in sizes)
    return setbacks * (len(layout.given) + orders) + crowds <= most


class ShadowModel(Model):
    """All trains and all rules. It minimises the cost plus `weight` times its expected rise."""

    def __init__(self, catalogue: Catalogue, sample: Sample, weight: float, least: int) -> None:
        layout = catalogue.layout
        super().__init__(catalogue, Plan.blank(layout), intervals=False)
        for train in range(len(layout.trains)):
            self.add_train(train)
        for holds, size in _holds(layout, catalogue.holds):
            for crowd in combinations(holds, size):
                if len({hold.train for hold in crowd}) == size:
                    self.add(Crowd(crowd))
        for link in layout.links:
            self.add(link)
        self._planned = [self.time(event) for event in range(len(layout.stages))]
        self._waits = list(self._all_waits())
        self._paid_until = [self._later_of(c["event"], c["threshold_s"]) for c in layout.costs]
        cost = cp_model.LinearExpr.sum(list(self.costs.values()))
        self.cp.add(cost >= least)
        rises = [self._rise(sample, setback) for setback in range(len(sample.event))]
        self.cp.minimize(cost + cp_model.LinearExpr.weighted_sum(rises, weight * sample.chance))

    def plan(self, values: list[int]) -> Plan | Cycle:
        """A solution with its buffers, or the deadlock that it hides within a second."""
        plan = Plan.blank(self.layout)
        floor_s = np.array([self.solved_s(e, values) for e in range(len(plan.time_s))])
        return self.read(values, plan, floor_s) or plan

    def _all_waits(self) -> Iterator[Wait]:
        layout, least_s = self.layout, catch_up_s(self.layout).tolist()
        for event, operations in enumerate(layout.stages):
            if layout.successors[operations[0]]:
                yield event, event + 1, 0, []
                yield event + 1, event, 0, [self._skips(operations)]
                for op in operations:
                    yield event, event + 1, least_s[op], [self.taken([op])]
        for order, literal in self.orders.items():
            yield from self._order_waits(order, literal)
        for first, first_ops, second, second_ops, lag_s in layout.links:
            yield first, second, lag_s, [self.taken(first_ops), self.taken(second_ops)]

    def _skips(self, stage: list[int]) -> Literal:
        taken = self.taken(stage)
        return not taken if isinstance(taken, bool) else ~taken

    def _order_waits(self, order: Order, literal: Literal) -> Iterator[Wait]:
        (first, second), (gap_s, following) = order, order.separation(self.layout)
        if following:
            yield first.start, second.start, gap_s, [literal]
            yield first.end, second.end, gap_s, [literal]
            return
        for release_s, leaving in _by_value(first.releases_s).items():
            for lead_s, entering in _by_value(second.leads_s).items():
                binds = [literal, self.taken(leaving), self.taken(entering)]
                yield first.end, second.start, release_s + gap_s + lead_s, binds

    def _later_of(self, event: int, threshold_s: int) -> cp_model.IntVar:
        later = self.cp.new_int_var(0, max(int(threshold_s), self.layout.horizon_s), "")
        self.cp.add_max_equality(later, [self._planned[event], int(threshold_s)])
        return later

    def _rise(self, sample: Sample, setback: int) -> cp_model.LinearExprT:
        """Add one setback's shadow times, and return what they add to the cost."""
        cp, layout = self.cp, self.layout
        op, event = int(sample.operation[setback]), int(sample.event[setback])
        delay_s, ready_s = int(sample.delay_s[setback]), int(sample.ready_s[setback])
        shadow = [time + cp.new_int_var(0, delay_s, "") for time in self._planned]
        late = shadow[event] >= ready_s + delay_s
        if ready_s < 0:
            late = shadow[event + 1] >= self._planned[event] + layout.given[op].min_s + delay_s
        cp.add(late).only_enforce_if(enforcement(self.taken([op])))
        for first, second, lag_s, binds in self._waits:
            if not any(literal is False for literal in binds):
                cp.add(shadow[second] >= shadow[first] + lag_s).only_enforce_if(enforcement(*binds))
        rises = [cp.new_int_var(0, delay_s, "") for _ in layout.costs]
        for rise, cost, paid_until in zip(rises, layout.costs, self._paid_until, strict=True):
            taken = enforcement(self.taken([int(cost["operation"])]))
            cp.add(rise >= shadow[cost["event"]] - paid_until).only_enforce_if(taken)
        return cp_model.LinearExpr.weighted_sum(rises, layout.costs["per_s"].tolist())


def _holds(layout: Layout, holds: Holds) -> Iterator[tuple[list[Hold], int]]:
    """For each resource, its holds and how many of them are too many."""
    by_resource: dict[int, list[Hold]] = defaultdict(list)
    for hold in dict.fromkeys(map(holds.of, range(len(layout.uses)))):
        by_resource[hold.resource].append(hold)
    for resource, own in by_resource.items():
        yield own, layout.problem.resources[resource].capacity + 1


def _by_value(values: dict[int, int]) -> dict[int, list[int]]:
    return {v: [key for key in values if values[key] == v] for v in sorted(set(values.values()))}
