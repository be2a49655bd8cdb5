"""Solve without the conflicts, add those that then occur, and repeat.

Trains that never meet stay in separate groups, and a group is solved again only when it has a new
conflict. Leaving out rules or trains only relaxes a problem, so every group's optimum is a bound.
"""

import copy
import math
from collections.abc import Iterable

import numpy as np
from ortools.sat.python import cp_model

from cpmodel.engine.exact.groups import Group, GroupModel, merged
from cpmodel.engine.exact.rulebook import Rulebook
from cpmodel.engine.layout import Ints
from cpmodel.engine.plan import Plan
from cpmodel.engine.race import Race


class Infeasible(Exception):
    """Some of the trains have no timetable, and so the problem has none."""


class Relaxation:
    """The best plan for a growing set of trains, amid `frozen` ones that stay as in `start`."""

    def __init__(
        self,
        race: Race,
        rulebook: Rulebook,
        start: Plan | None = None,
        frozen: frozenset[int] = frozenset(),
    ) -> None:
        self._race, self._rulebook, self._start, self._frozen = race, rulebook, start, frozen
        self._layout = race.layout
        self.plan = start.copy() if start else Plan.blank(race.layout)
        self.groups: dict[int, Group] = {}
        self.hardest = 0.0
        """The most effort that one solve has taken."""
        self._floor_s = np.zeros_like(self.plan.time_s)
        if start:
            events = race.layout.events(frozen)
            self._floor_s[events] = start.time_s[events]

    @property
    def bound(self) -> int:
        return sum(group.bound for group in set(self.groups.values()))

    def copy(self) -> "Relaxation":
        twin = copy.copy(self)
        twin.plan, twin.groups, twin.hardest = self.plan.copy(), dict(self.groups), 0.0
        return twin

    def extend(self, trains: Iterable[int], effort: float, work_s: float = math.inf) -> bool:
        """Add trains and settle every conflict, unless one solve takes more than `effort` or all
        of them more than `work_s`. Even then `bound` holds.
        """
        work_s += self._race.work_s
        changed = [Group(frozenset([train])) for train in trains]
        while changed:
            self.groups |= {train: group for group in changed for train in group.trains}
            if not all(self._race.work_s < work_s and self._solve(g, effort) for g in changed):
                return False
            moved = [train for group in changed for train in group.trains]
            clashes = self._rulebook.learn(self.plan, self._frozen.union(self.groups), moved)
            if any(trains <= self._frozen for trains in clashes):
                return False  # making room within a second upset the frozen trains' order in it
            changed = merged(self.groups, clashes)
        return True

    def _solve(self, group: Group, effort: float) -> bool:
        """Raise the group's bound to the optimum under the known rules, and plan it so."""
        events = self._layout.events(sorted(group.trains))
        if not group.parts and self._run_alone(group, events):
            return True
        # The best plan stays valid without the other trains, so only a cheaper one is sought.
        best = self._start or self._race.best
        costs = best.train_costs() if best else self._layout.worst_costs
        to_beat = int(costs[list(group.trains)].sum())
        cap = min(to_beat, self._layout.cost_ceiling)
        while group.bound < cap:
            if not self._race.running:
                return False
            model = self._model(group)
            model.limit(group, cap - 1)
            if best:
                model.hint(best)
            status, response = self._race.solve(model.cp, effort)
            self.hardest = max(self.hardest, response.deterministic_time)
            if status == cp_model.INFEASIBLE:
                group.bound = cap
            elif status != cp_model.UNKNOWN:
                group.bound = max(group.bound, response.inner_objective_lower_bound)
            model.limit(group)
            if status in (cp_model.UNKNOWN, cp_model.FEASIBLE):
                return False
            if status == cp_model.OPTIMAL:
                cycle = model.read(list(response.solution), self.plan, self._floor_s)
                if cycle is None:
                    return True
                self._rulebook.add(cycle)
        if cap < to_beat:
            return False  # dearer plans are beyond the model, which so proves nothing about them
        if best is None:
            raise Infeasible
        self.plan.take(best, events)
        return True

    def _run_alone(self, group: Group, events: Ints) -> bool:
        """A train with a plainly best route needs no solver."""
        (train,) = group.trains
        routes = self._race.catalogue.routes(train)
        if not routes.possible:
            raise Infeasible
        if not all(fork.plain for fork in routes.forks):
            return False
        self.plan.operation[events] = routes.plain_route
        self.plan.time_s[events], self.plan.rank[events] = routes.earliest_s, 1
        group.bound = int(self.plan.train_costs()[train])
        return True

    def _model(self, group: Group) -> GroupModel:
        # Among frozen trains the tracks are crowded, which is where intervals pay their way.
        model = group.model = group.model or GroupModel(
            self._race.catalogue, self._start or self.plan, intervals=self._start is not None
        )
        size = len(model.cp.proto.constraints)
        model.cp.minimize(model.total(group))
        self._rulebook.teach(model, self._frozen)
        self._race.spend(2e-5 * (len(model.cp.proto.constraints) - size))
        return model
