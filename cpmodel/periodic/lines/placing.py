"""Finding a timetable line by line, and the clash that stops one.

A line is first tried among the others as they stand. If it does not fit, the lines in its way are
freed too, and so on, until the group fits or is shown not to fit even on an empty railway.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import INFEASIBLE, UNKNOWN, CpSolver, LiteralT

from cpmodel.engine.clock import Clock
from cpmodel.periodic.lines import service_rules, track_rules
from cpmodel.periodic.lines.model import Choices, Expression, PlanModel
from cpmodel.periodic.lines.plan import LinePlan
from cpmodel.periodic.lines.runs import Timing
from cpmodel.wording import listed

# Efforts are in CP-SAT's deterministic seconds.
STEP_EFFORT = 0.5
SHRINK_EFFORT = 0.2


@dataclass(frozen=True)
class Clash:
    """Lines that cannot keep some rules together if each has one of the types listed for it."""

    types: Mapping[str, tuple[str, ...]]
    rules: tuple[str, ...]
    message: str

    def __str__(self) -> str:
        return self.message


def build(
    plan: LinePlan, free: Choices, fixed: Mapping[str, Timing], *, timed: bool = False, **how: Any
) -> tuple[PlanModel, Expression]:
    """A model with every rule and, if `timed`, the passenger seconds that the free lines decide."""
    model = PlanModel(plan, free, {k: v for k, v in fixed.items() if k not in free}, **how)
    track_rules.add_sections(model)
    track_rules.add_stations(model)
    service_rules.add_turnarounds(model)
    service_rules.add_fixed_times(model)
    service_rules.add_symmetry(model)
    spent = service_rules.add_transfers(model, timed=timed)
    model.branch_on_offsets()
    return model, cp_model.LinearExpr.sum(spent + service_rules.riding_time(model) if timed else [])


class Placer:
    """Keeps the `timings` of some lines, which always keep every rule among themselves."""

    def __init__(self, plan: LinePlan, clock: Clock, *, workers: int, seed: int) -> None:
        self.plan, self.clock, self.workers, self.seed = plan, clock, workers, seed
        self.timings: dict[str, Timing] = {}
        self.effort = STEP_EFFORT

    def order(self, lines: Iterable[str]) -> list[str]:
        """The hardest to fit first: those with fixed times, then the longest and most frequent."""
        pinned = {pin.row.line for pin in self.plan.pins}

        def size(line: str) -> tuple[bool, int]:
            run = self.plan.runs[line][0]
            return line in pinned, len(run.sections) * run.line.per_period

        return sorted(lines, key=size, reverse=True)

    def place(self, line: str, choices: Choices) -> Clash | None:
        """Add a line to `timings`. If it is not added and there is no clash, the effort ran out."""
        group = {line: choices[line]}
        while self.clock.running:
            model, _ = build(self.plan, group, self.timings, optional=self.timings.keys() - group)
            status, solver = self._solve(model, list(model.runs_if.values()), self.effort)
            if status == UNKNOWN:
                return self._place_all({name: choices[name] for name in (*self.timings, line)})
            if status != INFEASIBLE:
                self.timings |= model.timings(solver)
                return None
            core = set(solver.sufficient_assumptions_for_infeasibility())
            in_the_way = [name for name, runs in model.runs_if.items() if runs.index in core]
            if not in_the_way or self._alone(group, self.effort)[0] == INFEASIBLE:
                return self._explain(group)
            group |= {name: choices[name] for name in in_the_way}
        return None

    def solve(
        self, model: PlanModel, effort: float = math.inf, workers: int = 1
    ) -> tuple[cp_model.CpSolverStatus, CpSolver]:
        solver = CpSolver()
        solver.parameters.num_workers = workers
        solver.parameters.random_seed = self.seed
        solver.parameters.max_deterministic_time = effort
        # Presolve would remove the offsets' literals, and costs more than these models' search.
        solver.parameters.cp_model_presolve = False
        solver.parameters.cp_model_probing_level = 0
        solver.parameters.symmetry_level = 0
        solver.parameters.linearization_level = int(model.cp.has_objective())
        return self.clock.solve(solver, model.cp), solver

    def _solve(
        self, model: PlanModel, assumed: Sequence[LiteralT], effort: float
    ) -> tuple[cp_model.CpSolverStatus, CpSolver]:
        model.cp.clear_assumptions()
        model.cp.add_assumptions(assumed)
        return self.solve(model, effort)

    def _alone(
        self, group: Choices, effort: float
    ) -> tuple[cp_model.CpSolverStatus, PlanModel, CpSolver]:
        model, _ = build(self.plan, group, {})
        model.fix_first_departure()
        status, solver = self.solve(model, effort)
        return status, model, solver

    def _place_all(self, group: Choices) -> Clash | None:
        status, model, solver = self._alone(group, 4 * self.effort)
        if status == INFEASIBLE:
            return self._explain(group)
        if status != UNKNOWN:
            self.timings = model.timings(solver)
        return None

    def _explain(self, group: Choices) -> Clash:
        """Strip a group that cannot run to the lines, types and rules that it takes to fail."""
        if len(group) > 1:
            model, _ = build(self.plan, group, {}, optional=group)
            model.fix_first_departure()
            group = {line: group[line] for line in self._shrink(model, model.runs_if)}
        every_type = {line: self.plan.types_of(line) for line in group}
        model, _ = build(self.plan, every_type, {}, optional_rules=True)
        model.fix_first_departure()
        others = [(line, k) for line in group for k in every_type[line] if k not in group[line]]
        banned = {(line, kind): ~model.uses[line][kind] for line, kind in others}
        needed = self._shrink(model, {**banned, **model.holds_if})
        types = {
            line: tuple(k for k in every_type[line] if (line, k) not in needed) for line in group
        }
        rules = tuple(rule for rule in model.holds_if if rule in needed)
        names = [
            line if kinds == every_type[line] else f"{line} ({' or '.join(kinds)})"
            for line, kinds in types.items()
        ]
        return Clash(types, rules, f"no timetable for {listed(names, 20)} fits {listed(rules, 20)}")

    def _shrink(self, model: PlanModel, suspects: Mapping[Any, LiteralT]) -> list[Any]:
        """Of literals that cannot all hold, drop each without which the rest still cannot."""
        kept = dict(suspects)
        for key in suspects:
            if key in kept and len(kept) > 1 and self.clock.running:
                rest = {other: literal for other, literal in kept.items() if other != key}
                status, solver = self._solve(model, list(rest.values()), SHRINK_EFFORT)
                if status == INFEASIBLE:
                    core = set(solver.sufficient_assumptions_for_infeasibility())
                    kept = {
                        other: literal for other, literal in rest.items() if literal.index in core
                    }
        return list(kept)
