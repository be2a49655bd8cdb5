"""Why trains are late: each wait of a timetable, and the train or rule that caused it."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from cpmodel import engine
from cpmodel.engine import Event, Operation, Precedence
from cpmodel.railway import Timetable
from cpmodel.railway.plan import Plan
from cpmodel.railway.tables.schema import seconds
from cpmodel.scheduling.translation import AtStation, OnSection, Translation, solution_of


class Cause(NamedTuple):
    train: str | None
    reason: str


class Wait(NamedTuple):
    """Time lost against running alone. `delay_s` of it is still lost at the destination."""

    train: str
    place: str
    start_s: int
    wait_s: int
    cause: Cause
    delay_s: int = 0


LATE = Cause(None, "reported late")
NO_CAUSE = Cause(None, "nothing holds it: the time is as planned")


def find_waits(timetable: Timetable) -> list[Wait]:
    """The waits of a conflict-free timetable, train by train in running order."""
    causes = _Causes(timetable)
    waits = []
    for train, run in timetable.runs.items():
        if plan := timetable.plan(train):
            late_s = run[-1].start_s - timetable.scenario.plans[train].alone[-1][0]
            waits += _with_delays([w for w in causes.waits(plan) if w.wait_s > 0], late_s)
    return waits


def _with_delays(waits: list[Wait], late_s: int) -> list[Wait]:
    """Slack in a train's stops makes up for its earliest waits first."""
    counted: list[Wait] = []
    for wait in reversed(waits):
        if wait.cause == NO_CAUSE and counted:
            # Had it left sooner, it would only have waited longer at the next place.
            wait = wait._replace(cause=counted[-1].cause)
        counted.append(wait._replace(delay_s=max(0, min(wait.wait_s, late_s))))
        late_s -= wait.wait_s
    return counted[::-1]


class _Causes:
    def __init__(self, timetable: Timetable) -> None:
        self._timetable, self._scenario = timetable, timetable.scenario
        self._translation = Translation(timetable.scenario)
        solution = solution_of(self._translation, timetable)
        self._runs = solution.by_train() if solution else {}
        self._holding: dict[Event, list[Precedence]] = defaultdict(list)
        for each in engine.precedences(self._translation.problem, solution) if solution else ():
            self._holding[each.second].append(each)

    def waits(self, plan: Plan) -> Iterator[Wait]:
        train, run = plan.train.train, self._timetable.runs[plan.train.train]
        detour_s = plan.alone[-1][0] - self._scenario.plans[train].alone[-1][0]
        yield Wait(train, plan.stations[0], run[0].end_s, detour_s, Cause(None, "a longer route"))
        drives = self._timetable.drives(train)
        stands = [list(self._at_station(plan, index)) for index in range(len(plan.legs))] + [[]]
        for index, (leg, drive) in enumerate(zip(plan.legs, drives, strict=True)):
            yield from stands[index]
            start_s, end_s = run[index].end_s, run[index + 1].start_s
            least_s = min(drive.run_s if drive else leg.run_s, end_s - start_s)
            if stood := stands[index] or stands[index + 1]:
                cause = Cause(stood[-1].cause.train, f"braking and restarting at {stood[-1].place}")
            else:
                cause = Cause(None, "running at a lower speed")
            yield Wait(train, leg.section.name, start_s, least_s - leg.run_s, cause)
            own = list(self._in_section(plan, index, start_s, end_s))
            yield from self._shared(
                plan, 2 * index + 2, leg.section.name, start_s + least_s, end_s, own
            )

    def _at_station(self, plan: Plan, index: int) -> Iterator[Wait]:
        train, call = plan.train, plan.calls[index]
        visit = self._timetable.runs[train.train][index]
        ready_s = max(visit.start_s + call.dwell_s if index else 0, call.earliest_s or 0)
        own = [(call.held_s[1], LATE)]
        if index and visit.track_kind in ("siding", "yard"):
            least_s = seconds(self._scenario.network.stations[call.station].siding_min)
            until_s = visit.start_s + max(least_s, call.speeds_kmh != (None,) and not call.stop)
            own.append((until_s, Cause(None, f"the least stand on a {visit.track_kind} track")))
        if index == 0 and train.unit:
            own += self._turnaround(plan)
        if visit.end_s == self._scenario.settings.now:
            own.append((visit.end_s, Cause(None, "it had not left when it was rescheduled")))
        return self._shared(plan, 2 * index + 1, call.station, ready_s, visit.end_s, own)

    def _turnaround(self, plan: Plan) -> Iterator[tuple[int, Cause]]:
        roster = self._scenario.rosters[self._translation.engine_train[plan.train.train]]
        for last, train in pairwise(roster):
            if train == plan.train:
                platform_s = seconds(last.platform_after_min) + seconds(train.platform_before_min)
                turn_s = max(platform_s, seconds(train.turnaround_min))
                arrival_s = self._timetable.runs[last.train][-1].start_s
                yield arrival_s + turn_s, Cause(last.train, f"its unit comes in as {last.train}")

    def _in_section(
        self, plan: Plan, index: int, start_s: int, end_s: int
    ) -> Iterator[tuple[int, Cause]]:
        yield plan.calls[index + 1].held_s[0], LATE
        for order in self._scenario.slow_orders:
            in_force = order.start <= start_s < (order.end or end_s)
            if in_force and order.ends == plan.legs[index].section.ends:
                yield end_s, Cause(None, "a slow order")

    def _shared(
        self,
        plan: Plan,
        part: int,
        place: str,
        start_s: int,
        end_s: int,
        own: list[tuple[int, Cause]],
    ) -> Iterator[Wait]:
        """Split the wait before a part of the train's course among the things it waits for."""
        if end_s <= start_s:
            return
        others = sorted(self._others(plan, part, start_s, end_s), key=lambda limit: limit[0])
        for until_s, cause in [*own, *others, (end_s, NO_CAUSE)]:
            if (until_s := min(until_s, end_s)) > start_s:
                yield Wait(plan.train.train, place, start_s, until_s - start_s, cause)
                start_s = until_s

    def _others(
        self, plan: Plan, part: int, start_s: int, end_s: int
    ) -> Iterator[tuple[int, Cause]]:
        """Until when each other train keeps this one from starting a part, here or further on."""
        index = self._translation.engine_train[plan.train.train]
        course = self._translation.course(self._timetable, plan.train.train)
        run, starts = self._runs.get(index, []), course.parts[part] if course else ()
        for position in (i for i, event in enumerate(run) if event.operation in starts):
            # It takes its origin's track as it leaves.
            if part == 1 and run[position - 1].time_s == end_s:
                position -= 1
            for event, following in pairwise(run[position:]):
                offset_s = event.time_s - end_s
                if event.time_s == self._operation(event).earliest_s:
                    held = any(event.time_s in call.held_s for call in plan.calls)
                    yield end_s, LATE if held else Cause(None, "a slow order or closure ahead")
                for each in self._holding[event]:
                    if offset_s == 0 or _until_s(each) >= event.time_s:
                        yield from self._queue(each, start_s, offset_s)
                # It waits here for a track further on only if it cannot lose that time on the way.
                if following.time_s - event.time_s != self._operation(event).max_s:
                    break

    def _queue(self, last: Precedence, start_s: int, offset_s: int) -> Iterator[tuple[int, Cause]]:
        """The train ahead on a track, and those before it there since the wait began."""
        each, resource = last, last.resource
        while _until_s(each) - offset_s > start_s and each.first.train != last.second.train:
            user, run = each.first, self._runs[each.first.train]
            if resource not in (None, *(use.resource for use in self._operation(user).uses)):
                user = run[run.index(user) - 1]
            yield _until_s(each) - offset_s, self._cause(user, resource)
            before = [p for p in self._holding[user] if p.resource == resource]
            if resource is None or not before:
                return
            each = max(before, key=_until_s)

    def _operation(self, event: Event) -> Operation:
        return self._translation.problem.trains[event.train].operations[event.operation]

    def _cause(self, user: Event, resource: int | None) -> Cause:
        problem, steps = self._translation.problem, self._translation.steps
        if user.train >= len(steps):
            return Cause(None, problem.trains[user.train].name)
        step = steps[user.train][user.operation]
        name = step.train if step else problem.trains[user.train].name
        if resource is None and isinstance(step, AtStation):
            return Cause(name, f"its connection or pinned meet with {name} at {step.station}")
        where = problem.resources[resource or 0].name
        if isinstance(step, OnSection):
            return Cause(name, f"{name} is in {where}, from {step.start} to {step.end}")
        return Cause(name, f"{name} holds {where if 'tracks' not in where else 'one of ' + where}")


def _until_s(precedence: Precedence) -> int:
    return precedence.first.time_s + precedence.lag_s
