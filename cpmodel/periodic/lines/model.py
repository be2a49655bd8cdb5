"""The CP-SAT variables for the event times of some lines, beside others that stay as they are."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import IntVar, LiteralT, ObjLinearExprT

from cpmodel.periodic.lines.plan import LinePlan
from cpmodel.periodic.lines.runs import Run, Timing, Window, hull

Choices = Mapping[str, Sequence[str]]  # line -> the train types open to it
Expression = cp_model.LinearExpr | int
Literals = Sequence[LiteralT]

MOST_OFFSET_LITERALS = 8


class Moment(NamedTuple):
    """The time of an event, counted on from the start of its run without wrapping."""

    time: Expression
    earliest: int
    latest: int
    event: tuple[Run, int, int]  # the run, the event's number, and which train of the period

    def later(self, shift: Expression, least: int, most: int) -> "Moment":
        return Moment(self.time + shift, self.earliest + least, self.latest + most, self.event)


class PlanModel:
    """Times for the `free` lines. The `fixed` ones keep theirs, and are only in the way.

    A line in `optional` has a literal that, when false, takes it off the railway. With
    `optional_rules` each rule has one too. Assuming such literals shows what causes a failure.
    """

    def __init__(
        self,
        plan: LinePlan,
        free: Choices,
        fixed: Mapping[str, Timing],
        *,
        optional: Collection[str] = (),
        optional_rules: bool = False,
    ) -> None:
        self.cp = cp_model.CpModel()
        self.plan, self.free, self.fixed = plan, free, fixed
        self.runs_if: dict[str, IntVar] = {}
        self.holds_if: dict[str, IntVar] = {}
        self.uses: dict[str, dict[str, IntVar]] = {}
        self.tracks: dict[tuple[Run, int, int], dict[int, IntVar]] = {}  # run, leg, train
        self._optional, self._optional_rules = optional, optional_rules
        self._moments: dict[Run, list[Moment]] = {}
        self._variables: list[tuple[IntVar, Run, int]] = []
        self._offsets: list[IntVar] = []
        self._ranks: dict[tuple[Run, int, int], IntVar] = {}
        for line, kinds in free.items():
            self.uses[line] = {kind: self.cp.new_bool_var("") for kind in kinds}
            self.cp.add_exactly_one(self.uses[line].values())
            for run in plan.runs[line]:
                self._moments[run] = self._chain(run)
        self._rank_count = sum(len(m) * run.line.per_period for run, m in self._moments.items())

    def has(self, run: Run) -> bool:
        return run.name in self.free or run.name in self.fixed

    def moves(self, *runs: Run) -> bool:
        return any(run.name in self.free for run in runs)

    def moment(self, run: Run, event: int, train: int = 0) -> Moment:
        offset_s = run.offsets_s[train]
        if run.name in self.fixed:
            time_s = self.fixed[run.name].times_s[run.direction][event] + offset_s
            return Moment(time_s, time_s, time_s, (run, event, train))
        first = self._moments[run][event]
        if not train:
            return first
        return first.later(offset_s, offset_s, offset_s)._replace(event=(run, event, train))

    def when(self, rule: str | None, *runs: Run) -> list[LiteralT]:
        """The literals under which a rule binds some runs."""
        keys = [(self.runs_if, run.name) for run in runs if run.name in self._optional]
        keys += [(self.holds_if, rule)] if rule and self._optional_rules else []
        for literals, key in keys:
            if key not in literals:
                literals[key] = self.cp.new_bool_var("")
        return [literals[key] for literals, key in keys]

    def presence(self, run: Run) -> Expression:
        """1 if a run's line is on the railway, else 0."""
        return self.runs_if[run.name] if self.when(None, run) else 1

    def recurrence(self, moment: Moment, low: int, high: int, shifts_s: Iterable[int]) -> Moment:
        """`moment` moved by one of `shifts_s` and whole periods, to about `low` to `high`.

        This is the integer period offset of the PESP.
        """
        period_s, shifts_s = self.plan.period_s, set(shifts_s)
        step_s = math.gcd(period_s, *shifts_s)
        least, most = -((moment.latest - low) // step_s), (high - moment.earliest) // step_s
        steps = [n for n in range(least, most + 1) if n * step_s % period_s in shifts_s] or [0]
        if len(steps) == 1:
            return moment.later(steps[0] * step_s, steps[0] * step_s, steps[0] * step_s)
        offset = self.cp.new_int_var_from_domain(cp_model.Domain.from_values(steps), "")
        self._offsets.append(offset)
        # Without literals for the offsets, CP-SAT branches on times and takes 100 times as long.
        for step in steps[1:] if len(steps) <= MOST_OFFSET_LITERALS else ():
            reaches = self.cp.new_bool_var("")
            self.cp.add(offset >= step).only_enforce_if(reaches)
            self.cp.add(offset < step).only_enforce_if(~reaches)
        return moment.later(offset * step_s, steps[0] * step_s, steps[-1] * step_s)

    def between(self, first: Moment, second: Moment, low: int, high: int, when: Literals) -> None:
        self.cp.add_linear_constraint(second.time - first.time, low, high).only_enforce_if(when)

    def duration(self, first: Moment, second: Moment, low: int, high: int) -> Expression:
        """A variable for the time between two moments: an objective in these propagates best."""
        if low == high:
            return low
        duration = self.cp.new_int_var(low, high, "")
        self.cp.add(second.time - first.time == duration)
        return duration

    def windows_s(self, run: Run) -> list[tuple[Window, ...]]:
        """For each step from one event of a run to the next, its bounds with each open type."""
        return list(zip(*map(run.windows_s, self.free[run.name]), strict=True))

    def before(self, first: Moment, second: Moment, when: Literals) -> None:
        """`first` happens before `second`, if need be within the same second."""
        gap = second.time - first.time
        if not (self.moves(first.event[0]) and self.moves(second.event[0])):
            # The order within a second of a fixed line's events is not known here.
            self.cp.add(gap >= 1).only_enforce_if(when)
        elif second.earliest <= first.latest:
            tied = self.cp.new_bool_var("")
            self.cp.add(gap >= 0).only_enforce_if(when)
            self.cp.add(gap >= 1).only_enforce_if([*when, ~tied])
            self.cp.add(self._rank(first) < self._rank(second)).only_enforce_if(tied)

    def branch_on_offsets(self) -> None:
        strategy = cp_model.CHOOSE_MIN_DOMAIN_SIZE, cp_model.SELECT_MIN_VALUE
        self.cp.add_decision_strategy(self._offsets, *strategy)

    def fix_first_departure(self) -> Run | None:
        """Start one run at time 0, if nothing sets the clock: other timetables only shift these."""
        pinned = any(pin.event.run.name in self.free for pin in self.plan.pins)
        if self.fixed or pinned or self.plan.settings.symmetry_min is not None:
            return None
        longest = max(self._moments, key=lambda run: len(run.sections))
        self.cp.add(self._moments[longest][0].time == 0)
        return longest

    def minimise(self, objective: ObjLinearExprT, start: Mapping[str, Timing]) -> None:
        self.cp.minimize(objective)
        shift_s = 0
        if anchor := self.fix_first_departure():
            shift_s = start[anchor.name].times_s[anchor.direction][0]
        for variable, run, event in self._variables:
            times_s = start[run.name].times_s[run.direction]
            first_s = (times_s[0] - shift_s) % run.repeat_s
            self.cp.add_hint(variable, first_s + times_s[event] - times_s[0])
        for line, uses in self.uses.items():
            self.cp.add_hint(uses[start[line].type], True)

    def timings(self, solver: cp_model.CpSolver) -> dict[str, Timing]:
        """The free lines as they run in a solution."""
        tracks: dict[str, dict[tuple[int, int, int], int]] = {line: {} for line in self.free}
        for (run, leg, train), options in self.tracks.items():
            chosen = next(track for track, taken in options.items() if solver.value(taken))
            tracks[run.name][run.direction, leg, train] = chosen
        timings = {}
        for line, uses in self.uses.items():
            kind = next(kind for kind, used in uses.items() if solver.value(used))
            chains = (self._moments[run] for run in self.plan.runs[line])
            out, back = (tuple(solver.value(m.time) for m in chain) for chain in chains)
            timings[line] = Timing(kind, (out, back), tracks[line])
        return timings

    def _chain(self, run: Run) -> list[Moment]:
        """A run's events, each after the last by a running time or a dwell."""
        uses = self.uses[run.name]
        moments = [self._new_moment(run, 0, 0, run.repeat_s - 1)]
        for event, windows in enumerate(self.windows_s(run), start=1):
            last = moments[-1]
            least, most = hull(windows)
            if least == most:
                moments.append(last.later(least, least, least)._replace(event=(run, event, 0)))
                continue
            moments.append(self._new_moment(run, event, last.earliest + least, last.latest + most))
            self.between(last, moments[-1], least, most, [])
            for used, window in zip(uses.values(), windows, strict=True):
                if window != (least, most):
                    self.between(last, moments[-1], *window, [used])
        return moments

    def _new_moment(self, run: Run, event: int, earliest: int, latest: int) -> Moment:
        time = self.cp.new_int_var(earliest, latest, "")
        self._variables.append((time, run, event))
        return Moment(time, earliest, latest, (run, event, 0))

    def _rank(self, moment: Moment) -> IntVar:
        """An event's place among those of the same second."""
        if moment.event not in self._ranks:
            self._ranks[moment.event] = self.cp.new_int_var(0, self._rank_count, "")
        return self._ranks[moment.event]
