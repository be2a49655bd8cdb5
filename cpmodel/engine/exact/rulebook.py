"""The rules between trains that some plan has broken so far. Models hold only these."""

from collections import defaultdict
from collections.abc import Collection, Iterable

import numpy as np

from cpmodel.engine.conflicts import broken_links, overlaps
from cpmodel.engine.exact.holds import Crowd, Cycle, Rule
from cpmodel.engine.exact.model import Model
from cpmodel.engine.exact.variables import Catalogue
from cpmodel.engine.layout import SKIPPED, StageLink
from cpmodel.engine.plan import Plan

NEARBY_STAGES = 2


class Rulebook:
    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue, self._layout = catalogue, catalogue.layout
        self._by_train: dict[int, dict[Rule, frozenset[int]]] = defaultdict(dict)

    def add(self, rule: Rule) -> frozenset[int]:
        """Note a rule, and return its trains."""
        match rule:
            case Crowd(holds):
                trains = frozenset(hold.train for hold in holds)
            case Cycle(orders, _):
                trains = frozenset(order.first.train for order in orders)
            case StageLink(first, _, second, _, _):
                trains = frozenset(self._layout.train_of[event] for event in (first, second))
        for train in trains:
            self._by_train[train][rule] = trains
        return trains

    def of(self, trains: Iterable[int]) -> dict[Rule, frozenset[int]]:
        rules: dict[Rule, frozenset[int]] = {}
        for train in trains:
            rules |= self._by_train[train]
        return rules

    def teach(self, model: Model, frozen: frozenset[int] = frozenset()) -> None:
        """Give a model every rule among its trains and the frozen ones."""
        known = frozen.union(model.costs)
        for rule, trains in self.of(model.costs).items():
            if rule not in model.rules and trains <= known:
                model.add(rule)

    def learn(
        self, plan: Plan, present: Collection[int], changed: Collection[int]
    ) -> list[frozenset[int]]:
        """Note the rules that the changed trains break among those present; return their trains."""
        layout, holds = self._layout, self._catalogue.holds
        first_s, last_s = plan.spans_s()
        start_s, end_s = first_s[list(changed)].min(), last_s[list(changed)].max()
        near = np.flatnonzero((first_s <= end_s) & (last_s >= start_s)).tolist()
        found = overlaps(plan, layout.events(train for train in near if train in present))
        # Two trains that clash here would clash next door as soon as one of them gave way.
        for a, b, *_ in found:
            theirs = self._tracks_around(plan, b)
            for resource, use in self._tracks_around(plan, a).items():
                if resource in theirs:
                    self.add(holds.crowd((use, theirs[resource])))
        rules: list[Rule] = [holds.crowd(uses) for uses in found]
        rules += [
            link
            for link in broken_links(plan)
            if layout.train_of[link.first] in present and layout.train_of[link.second] in present
        ]
        return [self.add(rule) for rule in rules]

    def _tracks_around(self, plan: Plan, use: int) -> dict[int, int]:
        """The train's uses of single tracks just before and after this one, by resource."""
        layout = self._layout
        operation, train, *_ = layout.uses[use].item()
        _, _, first, end = layout.trains[train].item()
        stage = layout.event_of[operation]
        around = slice(max(stage - NEARBY_STAGES, first), min(stage + NEARBY_STAGES + 1, end))
        return {
            each.resource: k
            for op in plan.operation[around].tolist()
            if op != SKIPPED
            for k, each in enumerate(layout.given[op].uses, layout.first_use[op])
            if layout.problem.resources[each.resource].capacity == 1
        }
