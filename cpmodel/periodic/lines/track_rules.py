"""The rules of sections and stations, modulo the period.

Two trains on one track are kept apart by two periodic constraints that share one period offset.
Sharing it is what forbids overtaking, however running times and dwells vary.
"""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from ortools.sat.python.cp_model import IntVar

from cpmodel.periodic.lines.model import Expression, Literals, Moment, PlanModel
from cpmodel.periodic.lines.plan import LinePlan
from cpmodel.periodic.lines.runs import Run
from cpmodel.railway.rows import Section
from cpmodel.railway.tables.schema import seconds
from cpmodel.wording import count


class Hold(NamedTuple):
    """A run's time in a section or a station, which recurs every `repeat_s`."""

    run: Run
    step: int  # the leg, or the visit
    train: int
    start: Moment
    end: Moment
    repeat_s: int


class Budget(NamedTuple):
    """The legs that share some tracks of a section, and the time those tracks have in a period."""

    section: Section
    legs: list[tuple[Run, int]]
    time_s: int

    def need_s(self, run: Run, leg: int, kind: str) -> int:
        """The least time for which a run's trains keep others off those tracks."""
        section, running_s = self.section, run.running_s[kind][leg][0]
        follow_s = seconds(section.headway_min) + running_s * (section.working == "block")
        oppose_s = seconds(section.clearance_min) + running_s
        return run.line.per_period * (min(follow_s, oppose_s) if section.tracks % 2 else follow_s)


def section_rule(section: Section) -> str:
    if section.tracks == 1:
        return f"the single track {section.name}"
    return f"the {'headways' if section.working == 'headway' else 'blocks'} on {section.name}"


def budgets(plan: LinePlan, section: Section) -> Iterator[Budget]:
    legs = plan.legs[section]
    if len({run for run, _ in legs}) < len(legs):
        return  # a train that comes back keeps no gap behind itself
    if section.tracks % 2:
        yield Budget(section, legs, section.tracks * plan.period_s)
    if section.tracks > 1:
        for end in section.from_, section.to:
            leaving = [(run, leg) for run, leg in legs if run.stations[leg] == end]
            yield Budget(section, leaving, len(section.tracks_from(end)) * plan.period_s)


def add_sections(model: PlanModel) -> None:
    runs = (model.plan.runs[line][0] for line in model.free)
    for section in dict.fromkeys(section for run in runs for section in run.sections):
        _SectionRules(model, section).add()


def add_stations(model: PlanModel) -> None:
    for station, visits in model.plan.tight_stations.items():
        if model.moves(*(run for run, _ in visits)):
            _add_station(model, station, [(run, n) for run, n in visits if model.has(run)])


class _SectionRules:
    def __init__(self, model: PlanModel, section: Section) -> None:
        self.model, self.section, self.rule = model, section, section_rule(section)
        self.headway_s = seconds(section.headway_min)
        self.clearance_s = seconds(section.clearance_min)
        self.tight = {end for end in section.ends if end in model.plan.tight_stations}

    def add(self) -> None:
        holds = list(self._holds())
        for hold in holds:
            if self.model.moves(hold.run):
                self._follow_itself(hold)
        for one, other in combinations(holds, 2):
            if self.model.moves(one.run, other.run):
                self._separate(one, other)
        for budget in budgets(self.model.plan, self.section):
            self._add_budget(budget)

    def _holds(self) -> Iterator[Hold]:
        """One hold stands for a run's evenly spaced trains, unless they must be told apart."""
        model, period_s = self.model, self.model.plan.period_s
        apart = self.section.tracks > 2 or self._ordered(True) or self._ordered(False)
        for run, leg in model.plan.legs[self.section]:
            if model.has(run):
                repeat_s = period_s if apart else run.repeat_s
                for train in range(run.line.per_period * repeat_s // period_s):
                    ends = (model.moment(run, 2 * leg + end, train) for end in (0, 1))
                    yield Hold(run, leg, train, next(ends), next(ends), repeat_s)

    def _ordered(self, opposing: bool) -> bool:
        """Whether a handover within one second can be part of a swap, which needs full stations."""
        if opposing:
            return bool(self.tight and self.section.tracks % 2 and not self.clearance_s)
        return len(self.tight) == 2 and not self.headway_s

    def _follow_itself(self, hold: Hold) -> None:
        following = hold.start.later(hold.repeat_s, hold.repeat_s, hold.repeat_s)
        last = hold.end if self.section.working == "block" else hold.start
        self._keep_gap(last, following, False, self.model.when(self.rule, hold.run))

    def _separate(self, one: Hold, other: Hold) -> None:
        model = self.model
        shared = self._share_track(one, other)
        if shared is None:
            return
        when = [*model.when(self.rule, one.run, other.run), *shared]
        opposing = one.run.stations[one.step] != other.run.stations[other.step]
        repeat_s = math.gcd(one.repeat_s, other.repeat_s)
        start, end = _next(model, one, other, repeat_s)
        again = [moment.later(repeat_s, repeat_s, repeat_s) for moment in (one.start, one.end)]
        first_when = when
        if (one.run, one.train) == (other.run, other.train):
            itself = model.cp.new_bool_var("")  # a train that comes back is not in its own way
            model.cp.add(start.time == other.start.time).only_enforce_if(itself)
            first_when = [*when, ~itself]
        if opposing or self.section.working == "block":
            self._keep_gap(one.end, start, opposing, first_when)
            self._keep_gap(end, again[0], opposing, when)
        else:
            for ahead, between, behind in (one.start, start, again[0]), (one.end, end, again[1]):
                self._keep_gap(ahead, between, False, first_when)
                self._keep_gap(between, behind, False, when)

    def _keep_gap(self, first: Moment, second: Moment, opposing: bool, when: Literals) -> None:
        if self._ordered(opposing):
            self.model.before(first, second, when)
        else:
            gap_s = self.clearance_s if opposing else self.headway_s
            self.model.cp.add(second.time - first.time >= gap_s).only_enforce_if(when)

    def _share_track(self, one: Hold, other: Hold) -> list[IntVar] | None:
        """The literals under which two holds are on one track, or None if they never are."""
        mine, theirs = self._tracks(one), self._tracks(other)
        common = [[*mine[track], *theirs[track]] for track in mine if track in theirs]
        if len(common) < 2:
            return common[0] if common else None
        same = self.model.cp.new_bool_var("")
        for both in common:
            self.model.cp.add_bool_or(same).only_enforce_if(both)
        return [same]

    def _tracks(self, hold: Hold) -> dict[int, list[IntVar]]:
        """The tracks that a hold may take, each with the literal that says so if it can choose."""
        model, key = self.model, (hold.run, hold.step, hold.train)
        if not model.moves(hold.run):
            return {model.fixed[hold.run.name].track(*key): []}
        usable = self.section.tracks_from(hold.run.stations[hold.step])
        if len(usable) == 1:
            return {usable[0]: []}
        if key not in model.tracks:
            model.tracks[key] = {track: model.cp.new_bool_var("") for track in usable}
            model.cp.add_exactly_one(model.tracks[key].values())
        return {track: [taken] for track, taken in model.tracks[key].items()}

    def _add_budget(self, budget: Budget) -> None:
        """Implied by the pairs, but it spares trying every order of too many trains."""
        model = self.model
        needs = [
            (run, {kind: budget.need_s(run, leg, kind) for kind in model.free[run.name]})
            for run, leg in budget.legs
            if model.moves(run)
        ]
        if sum(max(by_type.values()) for _, by_type in needs) <= budget.time_s:
            return
        used = [model.cp.new_int_var(0, max(by_type.values()), "") for _, by_type in needs]
        for used_s, (run, by_type) in zip(used, needs, strict=True):
            need_s = sum(by_type[kind] * uses for kind, uses in model.uses[run.name].items())
            model.cp.add(used_s >= need_s).only_enforce_if(model.when(None, run))
        model.cp.add(sum(used) <= budget.time_s).only_enforce_if(model.when(self.rule))


def _next(model: PlanModel, one: Hold, other: Hold, repeat_s: int) -> tuple[Moment, Moment]:
    """The start and end of the recurrence of `other` that follows the start of `one`."""
    shifts_s = range(0, model.plan.period_s, repeat_s)
    start = model.recurrence(other.start, one.start.earliest, one.start.latest + repeat_s, shifts_s)
    moved = start.earliest - other.start.earliest, start.latest - other.start.latest
    return start, other.end.later(start.time - other.start.time, *moved)


def _add_station(model: PlanModel, station: str, visits: list[tuple[Run, int]]) -> None:
    """Whenever a train arrives, fewer trains stand there than the station has tracks."""
    tracks, period_s = model.plan.network.stations[station].tracks or 0, model.plan.period_s
    rule = f"the {count(tracks, 'track')} at {station}"
    holds = [
        Hold(run, visit, train, arrival, model.moment(run, run.departure(visit), train), period_s)
        for run, visit in visits
        for train in range(run.line.per_period)
        for arrival in [model.moment(run, run.arrival(visit), train)]
    ]
    # For each hold, the others that may be there when it arrives.
    met: list[list[Expression]] = [[] for _ in holds]
    for index, hold in enumerate(holds):
        if not model.moves(hold.run):
            met[index] += _fixed_trains_met(model, hold, holds)[: tracks - 1]
        elif hold.start.event != hold.end.event:
            model.before(hold.start, hold.end, [])
    for (i, one), (j, other) in combinations(enumerate(holds), 2):
        if model.moves(one.run, other.run):
            when = model.when(rule, one.run, other.run)
            start, end = _next(model, one, other, period_s)
            again = one.start.later(period_s, period_s, period_s)
            met[j] += _still_there(model, one.start, one.end, start, when, tracks)
            met[i] += _still_there(model, start, end, again, when, tracks)
    for hold, others in zip(holds, met, strict=True):
        if len(others) >= tracks:
            model.cp.add(sum(others) < tracks).only_enforce_if(model.when(rule, hold.run))


def _still_there(
    model: PlanModel, start: Moment, end: Moment, arrival: Moment, when: Literals, tracks: int
) -> list[IntVar]:
    """A literal for a train not having left when the next arrives, if that is possible."""
    if tracks == 1 or start.event == end.event:
        model.before(end, arrival, when)
        return []
    there = model.cp.new_bool_var("")
    model.before(start, arrival, when)
    model.before(end, arrival, [*when, ~there])
    return [there]


def _fixed_trains_met(model: PlanModel, hold: Hold, holds: list[Hold]) -> list[Expression]:
    period_s = model.plan.period_s
    return [
        model.presence(other.run)
        for other in holds
        if other is not hold and not model.moves(other.run)
        if (hold.start.earliest - other.start.earliest) % period_s
        <= other.end.earliest - other.start.earliest
    ]
