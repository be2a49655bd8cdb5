"""Better times for a valid timetable: by retiming a few lines at once, or all with a proof."""

import random
from collections import Counter
from collections.abc import Mapping

from ortools.sat.python.cp_model import FEASIBLE, INFEASIBLE, OPTIMAL

from cpmodel.periodic.lines.model import Choices
from cpmodel.periodic.lines.placing import Placer, build
from cpmodel.periodic.lines.plan import LinePlan
from cpmodel.periodic.lines.runs import Timing
from cpmodel.periodic.lines.service_rules import trains_needed
from cpmodel.periodic.lines.timetable import PeriodicTimetable

# Efforts are in CP-SAT's deterministic seconds.
GROUP_EFFORT = 0.15
LINE_EFFORT = 0.015


def spent_s(plan: LinePlan, timings: Mapping[str, Timing]) -> int:
    return round(PeriodicTimetable(plan, timings).passenger_minutes * 60)


def least_spent_s(plan: LinePlan, choices: Choices) -> int:
    """Passengers' time if every run, dwell and transfer were as short as it can be."""
    total_s = sum(change.passengers * change.window_s[0] for change in plan.changes)
    for line, kinds in choices.items():
        total_s += min(
            sum(
                riders * least_s
                for run in plan.runs[line]
                for riders, (least_s, _) in zip(plan.riders[run], run.windows_s(kind), strict=True)
            )
            for kind in kinds
        )
    return total_s


class Improver:
    """Retimes groups of lines that meet, as large as CP-SAT can solve quickly."""

    def __init__(self, placer: Placer, choices: Choices) -> None:
        self.placer, self.plan, self.choices = placer, placer.plan, choices
        self.spent_s = spent_s(self.plan, placer.timings)
        self.bound_s = least_spent_s(self.plan, choices)
        self._random = random.Random(placer.seed)
        self._size = 1.0
        self._meets = _meetings(self.plan)

    @property
    def proved(self) -> bool:
        return self.spent_s <= self.bound_s

    def step(self) -> None:
        solved = self._retime(self._group(round(self._size)), GROUP_EFFORT, 1)
        self._size = min(max(self._size * (1.05 if solved else 0.8), 1), len(self.choices))

    def prove(self, effort: float) -> None:
        self._retime(self.choices, effort, self.placer.workers)

    def _retime(self, group: Choices, effort: float, workers: int) -> bool:
        """Whether the effort was enough to settle the group's best times."""
        placer = self.placer
        model, spent = build(self.plan, group, placer.timings, timed=True)
        model.minimise(spent, placer.timings)
        status, solver = placer.solve(model, effort, workers)
        if status in (OPTIMAL, FEASIBLE):
            timings = placer.timings | model.timings(solver)
            if (found_s := spent_s(self.plan, timings)) <= self.spent_s:
                placer.timings, self.spent_s = timings, found_s
            if not model.fixed:
                self.bound_s = max(self.bound_s, round(solver.best_objective_bound))
        return status in (OPTIMAL, INFEASIBLE)

    def _group(self, size: int) -> Choices:
        group = [self._random.choice(list(self.choices))]
        while len(group) < size:
            ties = sum((self._meets[line] for line in group), Counter[str]())
            near = {line: n for line, n in ties.items() if line not in group}
            near = near or {line: 1 for line in self.choices if line not in group}
            group += self._random.choices(list(near), list(near.values()))
        return {line: self.choices[line] for line in group}


def tidy(placer: Placer, *, trains_first: bool) -> None:
    """Retime each line alone for fewer trains and less passenger time, in either order."""
    plan = placer.plan
    for line in plan.runs:
        before = PeriodicTimetable(plan, placer.timings)
        trains = before.trains_needed(line)
        kind = placer.timings[line].type
        if not placer.clock.running:
            return
        if not trains_first and trains == plan.estimated_trains(line, kind):
            continue
        model, spent = build(plan, {line: [kind]}, placer.timings, timed=True)
        train_worth_s = spent_s(plan, placer.timings) if trains_first else 1 / (trains + 1)
        model.minimise(spent + train_worth_s * trains_needed(model, line), placer.timings)
        status, solver = placer.solve(model, LINE_EFFORT)
        if status in (OPTIMAL, FEASIBLE):
            after = PeriodicTimetable(plan, placer.timings | model.timings(solver))
            saved_s = (before.passenger_minutes - after.passenger_minutes) * 60
            if saved_s + train_worth_s * (trains - after.trains_needed(line)) > 0:
                placer.timings = dict(after.timings)


def _meetings(plan: LinePlan) -> dict[str, Counter[str]]:
    """For each line, how many sections, tight stations and transfers it shares with each other."""
    places = [*plan.legs.values(), *plan.tight_stations.values()]
    groups = [list(dict.fromkeys(run.name for run, _ in place)) for place in places]
    groups += [[change.row.from_line, change.row.to_line] for change in plan.changes]
    meets = {line: Counter[str]() for line in plan.runs}
    for group in groups:
        for line in group:
            meets[line].update(group)
    return meets
