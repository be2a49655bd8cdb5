"""The search for the cheapest trains that have a timetable.

The cheapest assignment of types and coaches is a lower bound. If it has no timetable, a clash of
a few lines shows why, and from then on one of those lines must have another type.
"""

import math
from itertools import count

import numpy as np

from cpmodel.engine.clock import Clock
from cpmodel.periodic.lines.assignment import Assignments
from cpmodel.periodic.lines.choosing import Chooser
from cpmodel.periodic.lines.limits import Choice, Limit, reduce, total
from cpmodel.periodic.lines.placing import Clash, Placer
from cpmodel.periodic.lines.plan import LinePlan
from cpmodel.periodic.lines.results import Failure
from cpmodel.periodic.lines.runs import Timing

QUICK_EFFORT, FIRST_EFFORT = 0.5, 4.0  # in CP-SAT's deterministic seconds
EFFORT_GROWTH = 4
MOST_AVOIDED = 4  # lines too hard to place, before it is better to try harder


class CostSearch:
    """After `run`: the `best` choice with its `timings`, a `bound`, or the `reasons` for none."""

    def __init__(self, plan: LinePlan, clock: Clock, *, workers: int, seed: int) -> None:
        self.clock, self.assignments = clock, Assignments(plan)
        self.placer = Placer(plan, clock, workers=workers, seed=seed)
        self.chooser = Chooser(clock, workers=workers, seed=seed)
        self.limits = list(self.assignments.limits)
        self.best: Choice | None = None
        self.timings: dict[str, Timing] = {}
        self.cost: float = math.inf
        self.bound: float = 0
        self.reasons: tuple[str, ...] = ()
        self.first_s: float | None = None
        self._binding: set[Limit] = set()
        self._refuted: list[tuple[Choice, Limit]] = []

    def run(self) -> None:
        self._search()
        if self.bound == math.inf:
            self.reasons = tuple(self._find_reasons())

    def failures(self) -> list[Failure]:
        """For each reason, the cheapest assignment met that it rules out, if below the best."""
        refuted = [*self._refuted, *self.chooser.refuted]
        priced = [
            (total(self.assignments.costs, choice), choice, limit) for choice, limit in refuted
        ]
        failures: dict[str, Failure] = {}
        for cost, choice, limit in sorted(priced, key=lambda entry: entry[0]):
            if cost < self.cost:
                formations = self.assignments.formations(choice)
                types = {line: formations[line].type for line in limit.weights}
                failure = Failure(cost / self.assignments.scale, types, limit.name)
                if all(types != known.types for known in failures.values()):
                    failures.setdefault(limit.name, failure)
        return list(failures.values())

    def _search(self) -> None:
        """A quick round for an early answer, then rounds of growing effort for the proof."""
        effort, costs = QUICK_EFFORT, self.assignments.costs
        for number in count():
            choice, bound = self.chooser.cheapest(
                costs, self.limits, self._binding, effort=effort, below=self.cost
            )
            self.bound = max(self.bound, min(bound, self.cost))
            if self.bound >= self.cost or not self.clock.running:
                return
            if number and (start := choice or self.best) and total(costs, start) > self.bound:
                choice = self.chooser.improve(costs, self.limits, start)
            clashing, undecided = self._test(choice) if choice else (set(), set())
            if self.bound >= self.cost:
                return
            # Repairs give answers but no bound, so they grow rarer once there is one.
            if choice and (not self.best or number.bit_count() == 1):
                self._repair(choice, clashing, undecided)
            if undecided:
                self.placer.effort *= EFFORT_GROWTH
            effort = max(FIRST_EFFORT, effort * (1 if clashing or undecided else EFFORT_GROWTH))

    def _find_reasons(self) -> list[str]:
        """Limits that no assignment can keep together; each is needed, if time allowed a look."""
        free = {line: np.zeros_like(costs) for line, costs in self.assignments.costs.items()}
        if hopeless := [limit for limit in self.limits if reduce(free, [limit]) is None]:
            return list(dict.fromkeys(limit.name for limit in hopeless))
        needed = self.limits
        for limit in self.limits[::-1]:
            rest = [other for other in needed if other is not limit]
            if self.chooser.cheapest(free, rest, set(rest), effort=QUICK_EFFORT).bound == math.inf:
                needed = rest
        return list(dict.fromkeys(limit.name for limit in needed))

    def _test(self, choice: Choice) -> tuple[set[str], set[str]]:
        """Seek a timetable. Return the lines in clashes, and those that were too hard to place."""
        placer, formations = self.placer, self.assignments.formations(choice)
        types = {line: (formation.type,) for line, formation in formations.items()}
        placer.timings = {line: t for line, t in placer.timings.items() if t.type in types[line]}
        clashing, undecided = set[str](), set[str]()
        for line in placer.order(line for line in types if line not in placer.timings):
            if clash := placer.place(line, types):
                self._learn(clash, choice)
                clashing |= clash.types.keys()
                if all(kinds == placer.plan.types_of(name) for name, kinds in clash.types.items()):
                    break
            elif line not in placer.timings:
                undecided.add(line)
                break
        cost = total(self.assignments.costs, choice)
        if len(placer.timings) == len(types) and cost < self.cost:
            self.best, self.cost, self.timings = choice, cost, dict(placer.timings)
            self.first_s = self.first_s or self.clock.elapsed_s
        return clashing, undecided

    def _learn(self, clash: Clash, choice: Choice) -> None:
        known = {limit.name for limit in self.limits}
        own, *times = self.assignments.lessons(clash)
        self.limits += [own, *(limit for limit in times if limit.name not in known)]
        self._refuted.append((choice, own))

    def _repair(self, choice: Choice, clashing: set[str], undecided: set[str]) -> None:
        """Look for some assignment that runs, changing the types of only the lines that fail."""
        assignments, plan = self.assignments, self.assignments.plan
        loose, avoided = set[str](), list[Limit]()
        while clashing or undecided:
            types = {line: f.type for line, f in assignments.formations(choice).items()}
            loose |= clashing | undecided
            avoided += [assignments.forbid("", {line: [types[line]]}) for line in undecided]
            others = {line: set(plan.types_of(line)) - {types[line]} for line in types}
            kept = [assignments.forbid("", {n: others[n]}) for n in types if n not in loose]
            limits = [*self.limits, *avoided, *kept]
            found, _ = self.chooser.cheapest(
                assignments.costs, limits, set(limits), effort=QUICK_EFFORT, below=self.cost
            )
            if found is None or len(avoided) > MOST_AVOIDED:
                return
            choice = found
            clashing, undecided = self._test(choice)
