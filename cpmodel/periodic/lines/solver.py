"""The two questions asked of a line plan: its best timetable, and its cheapest trains."""

import math
from collections.abc import Mapping

from cpmodel.engine.clock import Clock, cores
from cpmodel.engine.problem import Status
from cpmodel.errors import InputError, unknown
from cpmodel.periodic.lines.checker import checked
from cpmodel.periodic.lines.cost_search import EFFORT_GROWTH, CostSearch
from cpmodel.periodic.lines.improving import Improver, tidy
from cpmodel.periodic.lines.model import Choices
from cpmodel.periodic.lines.placing import Clash, Placer
from cpmodel.periodic.lines.plan import LinePlan
from cpmodel.periodic.lines.results import CostResult, PlanResult
from cpmodel.periodic.lines.timetable import PeriodicTimetable
from cpmodel.searching.options import check_options

# Shares of the time limit at which the search and the tidying end. The rest is for the check.
SEARCH_SHARE, TIDY_SHARE = 0.93, 0.97
STEPS_PER_LINE = 3  # of retiming, before the whole plan goes to CP-SAT
PROOF_EFFORT = 1.0  # in CP-SAT's deterministic seconds, at first


def solve_plan(
    plan: LinePlan,
    *,
    types: Mapping[str, str] | None,
    time_limit: float,
    workers: int | None,
    seed: int,
) -> PlanResult:
    check_options(time_limit=time_limit, workers=workers, seed=seed)
    clock = Clock(SEARCH_SHARE * time_limit)
    search = _TimeSearch(
        Placer(plan, clock, workers=workers or cores(), seed=seed), _choices(plan, types or {})
    )
    clock.run([search.run])
    if search.clash:
        return PlanResult(plan, "infeasible", clock.elapsed_s, clash=(search.clash.message,))
    if search.improver is None:
        return PlanResult(plan, "unknown", clock.elapsed_s)
    timetable = _finish(search.placer, time_limit, trains_first=False)
    objective = round(timetable.passenger_minutes, 6)
    bound = min(objective, round(search.improver.bound_s / 60, 6))
    status: Status = "optimal" if bound == objective else "feasible"
    return PlanResult(plan, status, clock.elapsed_s, timetable, objective, bound, search.first_s)


def least_cost(
    plan: LinePlan, *, time_limit: float = 60, workers: int | None = None, seed: int = 0
) -> CostResult:
    """The cheapest train type and coaches for each line that seat everyone and have a timetable."""
    check_options(time_limit=time_limit, workers=workers, seed=seed)
    if not isinstance(plan, LinePlan):
        raise InputError(f"least_cost needs a LinePlan, not a {type(plan).__name__}")
    clock = Clock(SEARCH_SHARE * time_limit)
    search = CostSearch(plan, clock, workers=workers or cores(), seed=seed)
    clock.run([search.run])
    bound, failures = search.bound / search.assignments.scale, tuple(search.failures())
    if search.best is None:
        status: Status = "infeasible" if bound == math.inf else "unknown"
        known = None if bound == math.inf else bound
        return CostResult(
            plan, status, clock.elapsed_s, bound=known, clash=search.reasons, _failures=failures
        )
    search.placer.timings = search.timings
    timetable = _finish(search.placer, time_limit, trains_first=True)
    formations = search.assignments.formations(search.best)
    cost = round(math.fsum(formation.cost for formation in formations.values()), 6)
    proved = search.bound >= search.cost
    return CostResult(
        plan,
        status="optimal" if proved else "feasible",
        seconds=clock.elapsed_s,
        timetable=timetable,
        objective=cost,
        bound=cost if proved else min(bound, cost),
        first_seconds=search.first_s,
        _formations=formations,
        _failures=failures,
    )


class _TimeSearch:
    """Place the lines, then take turns at retiming groups of them and at a proof for all."""

    def __init__(self, placer: Placer, choices: Choices) -> None:
        self.placer, self.choices, self.clock = placer, choices, placer.clock
        self.clash: Clash | None = None
        self.improver: Improver | None = None
        self.first_s: float | None = None

    def run(self) -> None:
        if not all(self._place(line) for line in self.placer.order(self.choices)):
            return
        self.first_s = self.clock.elapsed_s
        improver = self.improver = Improver(self.placer, self.choices)
        effort = PROOF_EFFORT
        while self.clock.running and not improver.proved:
            # Retiming goes on for as long as it pays.
            idle = 0
            while idle < STEPS_PER_LINE * len(self.choices):
                if improver.proved or not self.clock.running:
                    return
                before_s = improver.spent_s
                improver.step()
                idle = 0 if improver.spent_s < before_s else idle + 1
            improver.prove(effort)
            effort *= EFFORT_GROWTH

    def _place(self, line: str) -> bool:
        """Try the fastest train types first: they are seldom far from the best."""
        placer, plan = self.placer, self.placer.plan
        fastest = min(self.choices[line], key=lambda kind: plan.cycle_s(line, kind))
        placed = {name: [timing.type] for name, timing in placer.timings.items()}
        if any(len(kinds) > 1 for kinds in self.choices.values()):
            placer.place(line, placed | {line: [fastest]})
        while line not in placer.timings and not self.clash and self.clock.running:
            self.clash = placer.place(line, self.choices)
            placer.effort *= 1 if line in placer.timings else EFFORT_GROWTH
        return line in placer.timings


def _choices(plan: LinePlan, types: Mapping[str, str]) -> Choices:
    problems = [unknown("line", str(line), plan.runs) for line in types if line not in plan.runs]
    problems += [
        f"line {line!r}: {unknown('type', str(kind), plan.types_of(line))}"
        for line, kind in types.items()
        if line in plan.runs and kind not in plan.types_of(line)
    ]
    if problems:
        raise InputError(f"types: {problem}" for problem in problems)
    return {line: (types[line],) if line in types else plan.types_of(line) for line in plan.runs}


def _finish(placer: Placer, time_limit: float, *, trains_first: bool) -> PeriodicTimetable:
    if not placer.clock.interrupted:
        placer.clock = Clock(TIDY_SHARE * time_limit - placer.clock.elapsed_s)
        placer.clock.run([lambda: tidy(placer, trains_first=trains_first)])
    return checked(PeriodicTimetable(placer.plan, placer.timings))
