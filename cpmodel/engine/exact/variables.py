"""The trains' own part of a CP-SAT model: times, routes and costs, made as they are asked for.

Only events that some rule or cost names get a variable. The chain between two of them folds into
one constraint, which loses nothing: any times for the two can be filled in between.
"""

from bisect import bisect
from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import cache
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from cpmodel.engine.exact.holds import Hold, Holds
from cpmodel.engine.exact.routes import Fork, Routes
from cpmodel.engine.layout import NEVER, SKIPPED, Layout
from cpmodel.engine.plan import Plan
from cpmodel.engine.problem import Cost

Expression = cp_model.LinearExpr | int
Boolean = cp_model.BoolVarT
Literal = Boolean | bool


class Catalogue:
    """What all models of one problem share."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.holds = Holds(layout)
        self.routes = cache(lambda train: Routes(layout, train))


class Variables:
    """Trains that were not added stand still, as they are in `frozen`."""

    def __init__(self, catalogue: Catalogue, frozen: Plan) -> None:
        self.cp = cp_model.CpModel()
        self.layout = catalogue.layout
        self.times: dict[int, cp_model.IntVar] = {}
        self.chosen: dict[int, cp_model.IntVar] = {}
        self.costs: dict[int, Expression] = {}
        self._routes = catalogue.routes
        self._frozen = frozen
        self._events: dict[int, list[int]] = {}
        self._open: set[Fork] = set()
        self._taken: dict[frozenset[int], Literal] = {}
        self._shifted: dict[tuple[Hold, bool], cp_model.IntVar] = {}

    def add_train(self, train: int) -> None:
        self._events[train] = []
        routes = self._routes(train)
        if not routes.possible:
            self.cp.add_bool_or([])
        for fork in routes.forks:
            if fork.plain is None:
                self._open_fork(routes, fork)
        first_op, end_op, _, _ = self.layout.trains[train].item()
        priced = defaultdict(list)
        for op in range(first_op, end_op):
            costs = self.layout.given[op].costs
            for k, cost in enumerate(costs):
                priced[self.layout.event_of[op], cost, costs[:k].count(cost)].append(op)
        self.costs[train] = cp_model.LinearExpr.sum(
            [self._price(event, cost, ops) for (event, cost, _), ops in priced.items()]
        )

    def time(self, event: int) -> Expression:
        train = self.layout.train_of[event]
        if train not in self._events:
            return int(self._frozen.time_s[event])
        anchor, offset_s = self._routes(train).anchor(event)
        if anchor not in self.times:
            self._add_time(train, anchor)
        return self.times[anchor] + offset_s

    def solved_s(self, event: int, values: Sequence[int]) -> int:
        """The time, in a solution, of an event that the model names."""
        train = self.layout.train_of[event]
        if train not in self._events:
            return int(self._frozen.time_s[event])
        anchor, offset_s = self._routes(train).anchor(event)
        return values[self.times[anchor].index] + offset_s

    def _add_time(self, train: int, event: int) -> None:
        routes, events = self._routes(train), self._events[train]
        earliest_s, latest_s = self.limits_s(event)
        self.times[event] = self.cp.new_int_var(earliest_s, max(earliest_s, latest_s), "")
        place = bisect(events, event)
        events.insert(place, event)
        for k in range(max(place - 1, 0), min(place + 1, len(events) - 1)):
            a, b = events[k : k + 2]
            self.cp.add_linear_constraint(self.times[b] - self.times[a], *routes.between(a, b))

    def limits_s(self, event: int) -> tuple[int, int]:
        routes = self._routes(self.layout.train_of[event])
        return routes.earliest_s[event - routes.first], routes.latest_s[event - routes.first]

    def claim(self, hold: Hold) -> Expression:
        return self._shift(hold, hold.start, {op: -s for op, s in hold.leads_s.items()})

    def free(self, hold: Hold) -> Expression:
        return self._shift(hold, hold.end, hold.releases_s)

    def taken(self, operations: Collection[int]) -> Literal:
        """Whether the route takes one of these operations, which stand at one stage."""
        stage = self.layout.event_of[next(iter(operations))]
        train = self.layout.train_of[stage]
        if train not in self._events:
            return int(self._frozen.operation[stage]) in operations
        routes = self._routes(train)
        if len(operations) == len(self.layout.stages[stage]) and stage not in routes.skippable:
            return True
        key = frozenset(operations)
        if key not in self._taken:
            self._open_fork(routes, routes.fork_at[stage])
            first, *others = (self.chosen[op] for op in key)
            self._taken[key] = literal = self.cp.new_bool_var("") if others else first
            if others:
                self.cp.add_exactly_one(~literal, first, *others)
        return self._taken[key]

    def read_routes(self, values: Sequence[int], plan: Plan) -> None:
        for train in self._events:
            routes = self._routes(train)
            plan.operation[routes.events.start : routes.events.stop] = routes.plain_route
        plan.operation[[stage for fork in self._open for stage in fork.stages]] = SKIPPED
        taken = np.array([op for op, x in self.chosen.items() if values[x.index]], np.int64)
        plan.operation[self.layout.operations["event"][taken]] = taken

    def _shift(self, hold: Hold, event: int, by_s: dict[int, int]) -> Expression:
        """An event's time, moved by an amount that depends on the operation taken."""
        least_s, most_s = min(by_s.values()), max(by_s.values())
        if least_s == most_s:
            return self.time(event) + least_s
        key = hold, event == hold.end
        if key not in self._shifted:
            self._shifted[key] = moved = self.cp.new_int_var(least_s, self.layout.horizon_s * 2, "")
            self.cp.add_linear_constraint(moved - self.time(event), least_s, most_s)
            for op, shift_s in by_s.items():
                self.cp.add(moved == self.time(event) + shift_s).only_enforce_if(self.taken([op]))
        return self._shifted[key]

    def _price(self, event: int, cost: Cost, operations: list[int]) -> Expression:
        time, taken = self.time(event), self.taken(operations)
        price: Expression = 0
        if cost.per_s:
            late_s = self.cp.new_int_var(0, max(0, self.limits_s(event)[1] - cost.threshold_s), "")
            self.cp.add(late_s >= time - cost.threshold_s).only_enforce_if(enforcement(taken))
            price += cost.per_s * late_s
        if cost.step:
            due = self.cp.new_bool_var("")
            self.cp.add(time < cost.threshold_s).only_enforce_if(enforcement(taken, ~due))
            price += cost.step * due
        return price

    def _open_fork(self, routes: Routes, fork: Fork) -> None:
        if fork in self._open:
            return
        self._open.add(fork)
        layout, cp, stages = self.layout, self.cp, fork.stages
        self.chosen |= {op: cp.new_bool_var("") for stage in stages for op in layout.stages[stage]}
        skips = {s: cp.new_bool_var("") for s in routes.skips if layout.event_of[s[0]] in stages}
        passing = defaultdict(list)
        for skip, literal in skips.items():
            cp.add_bool_and(self.chosen[op] for op in skip).only_enforce_if(literal)
            for stage in routes.skipped_by(skip):
                passing[stage].append(literal)
                cp.add(self.time(stage) == self.time(stage + 1)).only_enforce_if(literal)
        for stage in stages:
            cp.add_exactly_one(*(self.chosen[op] for op in layout.stages[stage]), *passing[stage])
            for op in layout.stages[stage]:
                x = self.chosen[op]
                if stage != stages[-1]:
                    onward = [skips.get((op, s), self.chosen[s]) for s in layout.successors[op]]
                    cp.add_bool_or(~x, *onward)
                if stage != stages[0]:
                    back = [skips.get((p, op), self.chosen[p]) for p in layout.predecessors[op]]
                    cp.add_bool_or(~x, *back)
                self._keep_limits(routes, op)
        if skips and stages.stop in routes.events:
            cp.add(self.time(stages.stop) - self.time(stages.start) >= routes.shortest_s(stages))

    def _keep_limits(self, routes: Routes, op: int) -> None:
        """What an operation asks beyond the limits that hold on every route."""
        _, event, min_s, max_s, earliest_s, latest_s, *_ = self.layout.operations[op].item()
        x, (lowest_s, highest_s) = self.chosen[op], self.limits_s(event)
        if earliest_s > lowest_s or latest_s < highest_s:
            self.cp.add_linear_constraint(self.time(event), earliest_s, latest_s).only_enforce_if(x)
        if event + 1 in routes.events and (min_s, max_s) != routes.between(event, event + 1):
            lasts = self.time(event + 1) - self.time(event)
            self.cp.add_linear_constraint(lasts, min_s, min(max_s, NEVER)).only_enforce_if(x)


def enforcement(*literals: Literal) -> list[Any]:
    """The literals, less those that are plainly true."""
    return [literal for literal in literals if literal is not True]
