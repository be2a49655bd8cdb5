"""A timetable as the engine's events, each with its name in railway words."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cpmodel import engine
from cpmodel.engine.conflicts import is_valid
from cpmodel.engine.layout import SKIPPED, Layout
from cpmodel.engine.plan import Plan
from cpmodel.engine.problem import Operation, Problem
from cpmodel.engine.risk.knock_on import LINK, OWN
from cpmodel.errors import InputError
from cpmodel.railway import Timetable, find_conflicts
from cpmodel.railway.rows import Objective
from cpmodel.scheduling.translation import AtStation, OnSection, Step, Translation, solution_of

MOST_CONFLICTS_SHOWN = 5
TRACKS_LIMIT_S = 60


class Wait(NamedTuple):
    train: str
    waits_for: str
    place: str
    kind: str


class Replay:
    """`plan` has the timetable's times, and tracks that fit where the timetable names none."""

    def __init__(self, timetable: Timetable, objective: Objective | None) -> None:
        if conflicts := find_conflicts(timetable.scenario, timetable):
            count = f"the timetable has conflicts ({len(conflicts)}), so it has no orders to keep"
            fix = f"{count}; mend them, or let solve or reschedule do it"
            raise InputError([fix, *map(str, conflicts[:MOST_CONFLICTS_SHOWN])])
        self.timetable = timetable
        self.translation = Translation(timetable.scenario, objective)
        self.layout = Layout(self.translation.problem)
        self.plan = self._plan()
        self._steps = [self._step(event) for event in range(len(self.plan.time_s))]

    def event(self, train: int, operation: int) -> int | None:
        """The event that starts an engine train's operation, if the timetable takes it."""
        operation += int(self.layout.trains["first_operation"][train])
        event = self.layout.event_of[operation]
        return event if self.plan.operation[event] == operation else None

    def arrivals(self) -> dict[str, int]:
        """Each train's last event."""
        steps = enumerate(self._steps)
        last = {step.train: event for event, step in steps if isinstance(step, AtStation)}
        return {train: last[train] for train in self.timetable.runs}

    def place(self, train: str, index: int, *, section: bool) -> str:
        """The station of a train's visit, or the section that it leaves by."""
        near, far = self.timetable.runs[train][index : index + 2]
        return self._section(near.station, far.station) if section else near.station

    def wait(self, first: int, second: int, resource: int) -> Wait | None:
        """Who waits for whom; None for a train's own progress, or a closure that is put off."""
        step, before = self._steps[second], self._before(second)
        other = self._before(first) if resource >= 0 else self._steps[first]
        other = other or self._steps[first]
        name = (
            other.train if other else self.layout.problem.trains[self.layout.train_of[first]].name
        )
        if step is None or (resource == OWN and (other is None or name == step.train)):
            return None
        ends = self.translation.places[resource].stations if resource >= 0 else ()
        if isinstance(step, AtStation) and len(ends) < 2:
            return Wait(step.train, name, step.station, "station track")
        section = step if isinstance(step, OnSection) else before
        if not isinstance(section, OnSection):
            return Wait(step.train, name, self._section(*ends), "following")
        place = section.start if isinstance(before, AtStation) else self._section(*section[1:3])
        if resource < 0:
            return Wait(step.train, name, place, "connection" if resource == LINK else "turnaround")
        uses = (each for each in (other, self._steps[first]) if isinstance(each, OnSection))
        opposes = any((each.start, each.end) == (section.end, section.start) for each in uses)
        return Wait(step.train, name, place, "meet" if opposes else "following")

    def _section(self, start: str, end: str) -> str:
        return self.timetable.scenario.network.neighbours[start][end].name

    def _step(self, event: int) -> Step:
        train, operation = self.layout.train_of[event], self.plan.operation[event]
        if train >= len(self.translation.steps) or operation == SKIPPED:
            return None
        return self.translation.steps[train][
            operation - self.layout.trains["first_operation"][train]
        ]

    def _before(self, event: int) -> Step:
        """What the event ends."""
        first = self.layout.trains["first_event"][self.layout.train_of[event]]
        taken = np.flatnonzero(self.plan.operation[first:event] != SKIPPED)
        return self._steps[first + taken[-1]] if len(taken) else None

    def _plan(self) -> Plan:
        solution = solution_of(self.translation, self.timetable)
        if solution is None or not is_valid(Plan.of(self.layout, solution)):
            clock = engine.Clock(TRACKS_LIMIT_S)
            solution = engine.solve(
                self._pinned(), clock, repeatable=True, first_only=True
            ).solution
        if solution is None:
            raise InputError("no tracks were found for the timetable; give its track columns")
        return Plan.of(self.layout, solution)

    def _pinned(self) -> Problem:
        """The problem with only its tracks left to choose."""
        translation = self.translation
        operations = [list(train.operations) for train in translation.problem.trains]
        for name, run in self.timetable.runs.items():
            course, own = translation.course(self.timetable, name), translation.engine_train[name]
            times = [time_s for visit in run for time_s in (visit.start_s, visit.end_s)]
            parts = zip(course.parts[1:] if course else (), times[1:], strict=False)
            pins = {op: time_s for part, time_s in parts for op in part}
            routes = (part for route in translation.courses[name] for part in route.parts[1:])
            for op in {op for part in routes for op in part}:
                operations[own][op] = _pinned(operations[own][op], pins.get(op))
        trains = zip(translation.problem.trains, operations, strict=True)
        pinned = tuple(train._replace(operations=tuple(own)) for train, own in trains)
        return replace(translation.problem, trains=pinned)


def _pinned(operation: Operation, time_s: int | None) -> Operation:
    """An operation that starts at `time_s`, if it may; with no time, one that never starts."""
    if time_s is None:
        return operation._replace(
            earliest_s=operation.earliest_s + 1, latest_s=operation.earliest_s
        )
    latest_s = time_s if operation.latest_s is None else min(time_s, operation.latest_s)
    return operation._replace(earliest_s=max(time_s, operation.earliest_s), latest_s=latest_s)
