"""The engine's problem from now on: the past is fixed, and the old times are preferred."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from cpmodel.engine import Link, Solution, Train
from cpmodel.railway import Scenario, Timetable, Visit
from cpmodel.railway.plan import Drive, Plan
from cpmodel.railway.rows import Connection, Meet, Objective
from cpmodel.scheduling.rescheduling.tracks import with_old_tracks
from cpmodel.scheduling.translation import AtStation, Course, OnSection, Translation


class StrandedError(Exception):
    """A train has no way to its end, whatever the others do."""


class Continuation(Translation):
    """A translation that carries on from `old` at the scenario's `now`."""

    def __init__(self, scenario: Scenario, objective: Objective | None, old: Timetable) -> None:
        super().__init__(scenario, objective)
        self.old, self.now_s = old, scenario.settings.now or 0
        runs = [_Run(self, index) for index in range(len(self.steps))]
        obstructions = [t for t in self.problem.trains[len(runs) :] if self._stays(t, runs)]
        trains = [run.pruned() for run in runs]
        links = list(self._links_ahead(runs))
        self.steps = [[run.steps[op] for op in run.position] for run in runs]
        for name, index in self.engine_train.items():
            self.courses[name] = [
                Course(plan, [runs[index].renumbered(part) for part in parts])
                for plan, parts in self.courses[name]
            ]
        self.link_rows = [row for _, row in links]
        self.problem = replace(
            self.problem, trains=(*trains, *obstructions), links=tuple(link for link, _ in links)
        )

    def timetable(self, solution: Solution) -> Timetable:
        return with_old_tracks(self, solution, super().timetable(solution), self.old)

    def _stays(self, obstruction: Train, runs: list["_Run"]) -> bool:
        """A closure that has begun, or that traps a train, binds only the trains yet to enter."""
        _, during, after = obstruction.operations
        closed = {use.resource for use in during.uses}
        if len(self.places[during.uses[0].resource].stations) == 1:
            return True
        busy_s = max([self.now_s + 1, *(run.busy_s.get(r, 0) for run in runs for r in closed)])
        if during.earliest_s >= busy_s:
            return True
        for run in runs:
            run.keep_out(closed, after.earliest_s)
        return False

    def _links_ahead(self, runs: list["_Run"]) -> Iterator[tuple[Link, Connection | Meet]]:
        """A train that has left no longer waits for its connection."""
        for link, row in zip(self.problem.links, self.link_rows, strict=True):
            first = runs[link.first_train].renumbered(link.first_operations)
            waiting = runs[link.second_train]
            if isinstance(row, Meet) or waiting.begun.isdisjoint(link.second_operations):
                second = waiting.renumbered(link.second_operations)
                if first and second:
                    yield link._replace(first_operations=first, second_operations=second), row


class _Run:
    """One engine train, led along the old timetable as far as it has come."""

    def __init__(self, translation: Continuation, index: int) -> None:
        self._translation, self._now_s = translation, translation.now_s
        self._name, operations = translation.problem.trains[index]
        self._operations = list(operations)
        self.steps = translation.steps[index]
        self.begun: set[int] = set()
        self.busy_s: dict[int, int] = {}  # when it can be clear of each block it has entered
        self.position: dict[int, int] = {}
        self._front = [0]  # the operations it may be in
        under_way = True
        for service, train in enumerate(translation.scenario.rosters[index]):
            self._prefer_old_times(train.train)
            under_way = under_way and self._follow(train.train, first=service == 0)
        for op in self._onward():
            if self.steps[op]:
                self._not_before(op, self._now_s)

    def keep_out(self, resources: set[int], until_s: int) -> None:
        for op, operation in enumerate(self._operations):
            ahead = op not in self.begun and isinstance(self.steps[op], OnSection)
            if ahead and operation.uses[0].resource in resources:
                self._not_before(op, until_s + operation.uses[0].lead_s)

    def pruned(self) -> Train:
        """The train without the operations that no longer lie on a way to its end."""
        last = len(self._operations) - 1
        viable = {last}
        for op in reversed(range(last)):
            operation = self._operations[op]
            in_time = operation.latest_s is None or operation.earliest_s <= operation.latest_s
            if in_time and not viable.isdisjoint(operation.successors):
                viable.add(op)
        if 0 not in viable:
            raise StrandedError(self._why_stranded())
        reached = {0}
        for op in sorted(viable):
            if op in reached:
                self.position[op] = len(self.position)
                reached.update(self._operations[op].successors)
        kept = (self._operations[op] for op in self.position)
        operations = (o._replace(successors=self.renumbered(o.successors)) for o in kept)
        return Train(self._name, tuple(operations))

    def _why_stranded(self) -> str:
        step = self.steps[1]
        train = self._translation.scenario.plans[step.train].train if step else None
        if train and train.entry_kmh and not self.begun:
            return (
                f"{train.train} enters moving at {train.origin}, at a time that is past or closed"
            )
        return f"{self._name} is on a track, or at a speed, from which it cannot go on"

    def renumbered(self, operations: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(self.position[op] for op in operations if op in self.position)

    def _prefer_old_times(self, train: str) -> None:
        old: dict[str, list[Visit]] = {}
        for visit in self._translation.old.runs.get(train, ()):
            old.setdefault(visit.station, []).append(visit)
        for plan, parts in self._translation.courses[train]:
            time_s = None
            for part, operations in enumerate(parts[1:], start=1):
                station = plan.stations[part // 2]
                number = plan.stations[: part // 2].count(station)
                # Off the old route the last time on it stands, so a detour counts as a change.
                for visit in old.get(station, [])[number : number + 1]:
                    time_s = visit.end_s if part % 2 else visit.start_s
                for op in operations:
                    self._edit(op, preferred_s=time_s)

    def _follow(self, train: str, *, first: bool) -> bool:
        """Fix the moves that a train has made. Say whether it has arrived."""
        old, plan = self._translation.old, self._translation.scenario.plans[train]
        run = old.runs.get(train, ())
        made = _moves_made(self._translation.scenario, old.plan(train) or plan, run) if run else 0
        if first and (made or plan.train.stabled_before):
            time_s = 0 if plan.train.stabled_before else run[0].end_s
            self._edit(0, earliest_s=time_s)
            self._stand(self._options(train, 0), run[0] if run else None, time_s)
        drives = old.drives(train) if made else []
        for part in range(1, made + 1):
            visit, options = run[part // 2], self._options(train, part)
            if part % 2 == 0:
                self._stand(options, visit, visit.start_s)
            else:
                arrival_s = run[part // 2 + 1].start_s if part < made else None
                held_s = (old.plan(train) or plan).calls[part // 2 + 1].held_s[0]
                self._drive(options, visit, drives[part // 2], arrival_s, held_s)
        return bool(run) and made == 2 * len(run) - 2

    def _options(self, train: str, part: int) -> set[int]:
        """A part's operations on each route that is the same as the old one so far."""
        run = self._translation.old.runs.get(train, ())
        so_far = tuple(visit.station for visit in run[: (part + 3) // 2])
        courses = self._translation.courses[train]
        same = (course for course in courses if course.plan.stations[: len(so_far)] == so_far)
        return {op for course in same for ops in course.parts[part : part + 1] for op in ops}

    def _stand(self, options: set[int], visit: Visit | None, time_s: int) -> None:
        def fits(op: int) -> bool:
            step = self.steps[op]
            if visit is None or not isinstance(step, AtStation) or step.pool is None:
                return True
            if visit.track and (numbers := self._translation.places[step.pool.resource].tracks):
                return visit.track in numbers
            return visit.track_kind in (None, *step.pool.kinds)

        self._begin(set(filter(fits, options)), time_s)

    def _drive(
        self, options: set[int], visit: Visit, old: Drive | None, arrival_s: int | None, held_s: int
    ) -> None:
        """A train still in the section may choose its next speed anew, and be held at a signal."""

        def fits(op: int) -> bool:
            step, latest_s = self.steps[op], self._operations[op].latest_s
            assert isinstance(step, OnSection)
            known = 2 if arrival_s is not None else 1
            return (
                (old is None or step.drive[:known] == old[:known])
                and visit.section_track in (None, step.track)
                and (latest_s is None or visit.end_s <= latest_s)
            )

        fitting = set(filter(fits, options))
        in_time = {op for op in fitting if self._operations[op].earliest_s <= visit.end_s}
        # A dwell may have been cut short, but the track must be one that asks no more than others.
        stood_s = visit.end_s - visit.start_s
        most_s = max(stood_s, min((self._operations[op].min_s for op in self._front), default=0))
        for op in self._front:
            if self._operations[op].min_s > most_s:
                self._edit(op, successors=())
            self._edit(op, min_s=min(self._operations[op].min_s, stood_s))
        self._begin(in_time or fitting, visit.end_s)
        self._front = [self._run_through(op, arrival_s, held_s) for op in self._front]

    def _run_through(self, op: int, arrival_s: int | None, held_s: int) -> int:
        """Open up the times in a section's blocks, and return the last of them."""
        step, enter_s, chain = self.steps[op], self._operations[op].earliest_s, [op]
        for _ in step.drive.blocks[1:] if isinstance(step, OnSection) else ():
            chain += self._operations[chain[-1]].successors
        due_s = enter_s + sum(self._operations[block].min_s for block in chain)
        leave_s = max(due_s, self._now_s, held_s) if arrival_s is None else arrival_s
        for block in chain:
            use, min_s = self._operations[block].uses[0], self._operations[block].min_s
            self._edit(block, min_s=min_s if due_s <= leave_s else 0, max_s=None)
            self.busy_s[use.resource] = leave_s + use.release_s
        self.begun.update(chain)
        return chain[-1]

    def _begin(self, options: set[int], time_s: int) -> None:
        for op in self._front:
            onward = tuple(each for each in self._operations[op].successors if each in options)
            self._edit(op, successors=onward)
        self._front = self._onward()
        self.begun.update(self._front)
        for op in self._front:
            self._edit(op, earliest_s=time_s, latest_s=time_s)

    def _onward(self) -> list[int]:
        return sorted({each for op in self._front for each in self._operations[op].successors})

    def _not_before(self, op: int, time_s: int) -> None:
        self._edit(op, earliest_s=max(self._operations[op].earliest_s, time_s))

    def _edit(self, op: int, **fields: Any) -> None:
        self._operations[op] = self._operations[op]._replace(**fields)


def _moves_made(scenario: Scenario, plan: Plan, run: tuple[Visit, ...]) -> int:
    """How many departures and arrivals lie before now, and before a holdup that is not over."""
    now_s, made = scenario.settings.now or 0, 0
    for index, (call, visit) in enumerate(zip(plan.calls, run, strict=True)):
        arrival_s, departure_s = call.held_s
        if visit.start_s == visit.end_s and not call.stop and departure_s > visit.end_s:
            station = scenario.network.stations[call.station]
            if call.speeds_kmh != (None,) or not station.lets_wait(plan.length_m):
                arrival_s = now_s  # it cannot have stood here, so it is still on its way
        for time_s, held_s, exists in (
            (visit.start_s, arrival_s, index > 0),
            (visit.end_s, departure_s, index < len(plan.legs)),
        ):
            if exists and max(time_s, held_s) >= now_s:
                return made
            made += exists
    return made
