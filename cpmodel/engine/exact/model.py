"""The CP-SAT model of some trains and some of the rules between them. It only ever grows."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import permutations

import numpy as np

from cpmodel.engine.exact.holds import Crowd, Cycle, Hold, Order, Rule
from cpmodel.engine.exact.variables import Boolean, Catalogue, Variables, enforcement
from cpmodel.engine.layout import StageLink
from cpmodel.engine.plan import Arcs, Deadlock, Plan

NEARBY_STAGES = 6
"""Orders this close together are tied by clauses; further apart, their times tie them."""


class Model(Variables):
    """Search branches on order literals. With `intervals`, holds are interval variables too."""

    def __init__(self, catalogue: Catalogue, frozen: Plan, *, intervals: bool) -> None:
        super().__init__(catalogue, frozen)
        self.rules: set[Rule] = set()
        self.orders: dict[Order, Boolean] = {}
        self._choices: list[list[tuple[Order, int]]] = []
        self._links: list[StageLink] = []
        self._by_trains: dict[tuple[int, int], list[tuple[int, int, Boolean]]] = defaultdict(list)
        self._with_intervals = intervals
        self._tracks: dict[int, int] = {}
        self._intervals: dict[int, list[Hold]] = defaultdict(list)

    def add(self, rule: Rule) -> None:
        self.rules.add(rule)
        match rule:
            case Crowd(holds):
                self._add_crowd(holds)
            case Cycle(orders, skipped):
                self.cp.add_bool_or(
                    *(~self._before(order) for order in orders),
                    *(self.taken(self.layout.stages[stage]) for stage in skipped),
                )
            case StageLink(first, first_operations, second, second_operations, lag_s):
                self._links.append(rule)
                binds = enforcement(self.taken(first_operations), self.taken(second_operations))
                self.cp.add(self.time(second) >= self.time(first) + lag_s).only_enforce_if(binds)

    def read(self, values: Sequence[int], plan: Plan, floor_s: np.ndarray) -> Cycle | None:
        """Write a solution's routes into `plan`, with the earliest times from `floor_s` that its
        orders allow. Whole seconds do not rule out every deadlock, so one may come back instead.
        """
        self.read_routes(values, plan)
        orders = list(dict.fromkeys(self._decided(values, plan)))
        owners, arcs = [], []
        for order in orders:
            for arc in order.arcs(plan):
                owners.append(order)
                arcs.append(arc)
        for first, first_operations, second, second_operations, lag_s in self._links:
            route = plan.operation
            if route[first] in first_operations and route[second] in second_operations:
                arcs.append((first, second, lag_s, False))
        trains = {self.layout.train_of[event] for arc in arcs for event in arc[:2]}
        events = self.layout.events(sorted(trains.union(self.costs)))
        plan.rank[self.layout.events(self.costs)] = 1
        try:
            plan.shift_early(events, Arcs.of(arcs), floor_s[events])
        except Deadlock as deadlock:
            ends = np.array([arcs[k][0] for k in deadlock.arcs])
            skipped = (s for a, b in zip(ends, plan.real(ends), strict=True) for s in range(a, b))
            return Cycle(tuple(owners[k] for k in deadlock.arcs), tuple(skipped))
        return None

    def hint(self, plan: Plan) -> None:
        """Have the search try the routes and orders of a plan first."""
        time_s, taken = plan.time_s.tolist(), set(plan.operation.tolist())
        resources = self.layout.problem.resources
        values = {x.index: op in taken for op, x in self.chosen.items()}
        for (first, second), literal in self.orders.items():
            if literal.index >= 0:
                # On one track, who comes first also leaves first.
                after = first.start if resources[first.resource].capacity == 1 else first.end
                values[literal.index] = (
                    time_s[after] <= time_s[second.start]
                    and not taken.isdisjoint(first.leads_s)
                    and not taken.isdisjoint(second.leads_s)
                )
        self.cp.clear_hints()
        self.cp.proto.solution_hint.vars.extend(list(values))
        self.cp.proto.solution_hint.values.extend([int(value) for value in values.values()])

    def _decided(self, values: Sequence[int], plan: Plan) -> list[Order]:
        """One true order for each crowd on the chosen routes: any more would only delay trains."""
        decided = []
        for choice in self._choices:
            true = [order for order, k in choice if (values[k] if k >= 0 else not values[~k])]
            if len(true) > 1:
                true.sort(key=lambda order: self._slack_s(order, values), reverse=True)
            decided += true[:1]
        return decided

    def _slack_s(self, order: Order, values: Sequence[int]) -> int:
        return self.solved_s(order.second.start, values) - self.solved_s(order.first.end, values)

    def _add_crowd(self, holds: tuple[Hold, ...]) -> None:
        taken = enforcement(*(self.taken(hold.leads_s) for hold in holds))
        orders = [Order(*pair) for pair in permutations(holds, 2)]
        if len(holds) == 2 and not taken and not self.orders.keys() & orders:
            literal = self.cp.new_bool_var("")
            self._define(orders[0], literal)
            self._define(orders[1], ~literal)
        else:
            self.cp.add_bool_or(map(self._before, orders)).only_enforce_if(taken)
        self._choices.append([(order, self.orders[order].index) for order in orders])
        if self._with_intervals:
            for hold in holds:
                self._add_interval(hold)

    def _before(self, order: Order) -> Boolean:
        if order not in self.orders:
            literal = self.cp.new_bool_var("")
            if taken := enforcement(*(self.taken(hold.leads_s) for hold in order)):
                self.cp.add_bool_and(taken).only_enforce_if(literal)
            self._define(order, literal)
        return self.orders[order]

    def _define(self, order: Order, literal: Boolean) -> None:
        self.orders[order] = literal
        first, second = order
        gap_s, following = order.separation(self.layout)
        if following:
            steps = [(first.start, second.start), (first.end, second.end)]
            for a, b in steps:
                self.cp.add(self.time(b) >= self.time(a) + gap_s).only_enforce_if(literal)
        else:
            steps = [(first.end, second.start)]
            self.cp.add(self.claim(second) >= self.free(first) + gap_s).only_enforce_if(literal)
        # Two trains cannot each wait for a step that the other takes only afterwards.
        for b, a, opposite in self._by_trains[second.train, first.train]:
            if opposite.index != ~literal.index and any(
                a <= i and j <= b and i - a + b - j <= NEARBY_STAGES for i, j in steps
            ):
                self.cp.add_bool_or(~literal, ~opposite)
        self._by_trains[first.train, second.train] += [(*step, literal) for step in steps]

    def _add_interval(self, hold: Hold) -> None:
        """Put the hold under its resource's NoOverlap or Cumulative."""
        cp, (_, capacity, table) = self.cp, self.layout.problem.resources[hold.resource]
        present = self._intervals[hold.resource]
        # A train does not conflict with itself, so only one of its holds may count.
        if any(other.train == hold.train for other in present):
            return
        present.append(hold)
        after = table[hold.kind] if table else ()
        gap_s = min((separation.gap_s for separation in after), default=0)
        if any(separation.following for row in table for separation in row):
            # Trains may follow closely here, but no two enter within the least gap.
            start = self.time(hold.start)
            interval = cp.new_optional_fixed_size_interval_var(
                start, gap_s, self.taken(hold.leads_s), ""
            )
        else:
            size = cp.new_int_var(0, 2 * self.layout.horizon_s, "")
            start, end = self.claim(hold), self.free(hold) + gap_s
            interval = cp.new_optional_interval_var(start, size, end, self.taken(hold.leads_s), "")
        if hold.resource not in self._tracks:
            track = cp.add_no_overlap([]) if capacity == 1 else cp.add_cumulative([], [], capacity)
            self._tracks[hold.resource] = track.index
        constraint = cp.proto.constraints[self._tracks[hold.resource]]
        if capacity == 1:
            constraint.no_overlap.intervals.append(interval.index)
        else:
            constraint.cumulative.intervals.append(interval.index)
            constraint.cumulative.demands.add().offset = 1
