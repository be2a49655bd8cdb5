"""A train's hold on a resource, whichever of its routes it takes, and the rules between holds."""

from dataclasses import dataclass
from typing import NamedTuple

from cpmodel.engine.layout import Layout, StageLink
from cpmodel.engine.plan import Plan
from cpmodel.engine.problem import Separation, Use


@dataclass(frozen=True, eq=False, slots=True)
class Hold:
    """Claimed at event `start` by one of the operations in `leads_s`, and kept until event `end`,
    which ends one of those in `releases_s`. A route takes one of each, or neither.
    """

    train: int
    resource: int
    kind: int
    start: int
    end: int
    leads_s: dict[int, int]
    releases_s: dict[int, int]


class Order(NamedTuple):
    """One hold comes before another on their resource."""

    first: Hold
    second: Hold

    def separation(self, layout: Layout) -> Separation:
        table = layout.problem.resources[self.first.resource].separations
        return table[self.first.kind][self.second.kind] if table else Separation()

    def arcs(self, plan: Plan) -> list[tuple[int, int, int, bool]]:
        first, second = self
        gap_s, following = self.separation(plan.layout)
        if following:
            return [(first.start, second.start, gap_s, True), (first.end, second.end, gap_s, True)]
        release_s = first.releases_s[plan.operation[first.end - 1]]
        lead_s = second.leads_s[plan.operation[second.start]]
        return [(first.end, second.start, release_s + gap_s + lead_s, True)]


class Crowd(NamedTuple):
    """One hold more than their resource has room for: of those taken, some two are in order."""

    holds: tuple[Hold, ...]


class Cycle(NamedTuple):
    """Orders that cannot all hold while these stages are skipped: each would wait for the next."""

    orders: tuple[Order, ...]
    skipped: tuple[int, ...]


Rule = Crowd | Cycle | StageLink


class Holds:
    """Finds the hold that a use belongs to. The same hold is always the same object."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._by_use: dict[int, Hold] = {}
        self._by_start: dict[tuple[int, int, int], Hold] = {}

    def crowd(self, uses: tuple[int, ...]) -> Crowd:
        return Crowd(tuple(sorted(map(self.of, uses), key=lambda hold: hold.start)))

    def of(self, use: int) -> Hold:
        if use not in self._by_use:
            operation, train, resource, _, _, kind = self._layout.uses[use].item()
            start = last = self._layout.event_of[operation]
            while self._continues(start - 1, resource, kind):
                start -= 1
            while self._continues(last, resource, kind):
                last += 1
            leads_s = {op: u.lead_s for op, u in self._users(start, resource, kind).items()}
            releases_s = {op: u.release_s for op, u in self._users(last, resource, kind).items()}
            hold = Hold(train, resource, kind, start, last + 1, leads_s, releases_s)
            self._by_use[use] = self._by_start.setdefault((start, resource, kind), hold)
        return self._by_use[use]

    def _users(self, stage: int, resource: int, kind: int) -> dict[int, Use]:
        return {
            op: use
            for op in self._layout.stages[stage]
            for use in self._layout.given[op].uses
            if use.resource == resource and use.kind == kind
        }

    def _continues(self, stage: int, resource: int, kind: int) -> bool:
        """Whether the uses at this stage and the next make one unbroken hold on every route."""
        layout = self._layout
        here, there = self._users(stage, resource, kind), self._users(stage + 1, resource, kind)
        table = layout.problem.resources[resource].separations
        return (
            bool(here and there)
            and not any(separation.following for row in table for separation in row)
            and all(p in here for op in there for p in layout.predecessors[op] or [-1])
            and all(
                successor in there
                and use.release_s <= layout.given[successor].min_s + there[successor].release_s
                and there[successor].lead_s <= layout.given[op].min_s + use.lead_s
                for op, use in here.items()
                for successor in layout.successors[op]
            )
        )
