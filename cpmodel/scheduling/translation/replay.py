"""A timetable as the engine's solution: the operations it takes, and their order."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from itertools import groupby

from cpmodel.engine.problem import Event, Problem, Solution, Use
from cpmodel.railway import Timetable, Visit
from cpmodel.railway.plan import Drive
from cpmodel.scheduling.translation.problem import Translation
from cpmodel.scheduling.translation.steps import AtStation, OnSection


class _Misfit(Exception):
    """The timetable has a train do what the problem does not offer."""


def solution_of(translation: Translation, timetable: Timetable) -> Solution | None:
    """The timetable's events, or None if a train is missing or off its routes and tracks.

    Conflicts are not looked for. Where the timetable names no track, the first is taken.
    """
    problem = translation.problem
    try:
        runs = [_Run(translation, timetable, train).events for train in range(len(problem.trains))]
    except _Misfit:
        return None
    events = tuple(_in_order(problem, runs))
    costs = ((problem.trains[e.train].operations[e.operation].costs, e.time_s) for e in events)
    return Solution(events, sum(cost.at(time_s) for own, time_s in costs for cost in own))


class _Run:
    """The events of one engine train."""

    def __init__(self, translation: Translation, timetable: Timetable, train: int) -> None:
        self._translation, self._train = translation, train
        self._operations = translation.problem.trains[train].operations
        self.events = [Event(self._operations[0].earliest_s, train, 0)]
        if train < len(translation.steps):
            self._steps = translation.steps[train]
            for row in translation.scenario.rosters[train]:
                self._follow(timetable, row.train)
        while successors := self._operations[self.events[-1].operation].successors:
            time_s = max(self.events[-1].time_s, self._operations[successors[0]].earliest_s)
            self.events.append(Event(time_s, train, successors[0]))

    def _follow(self, timetable: Timetable, name: str) -> None:
        if (course := self._translation.course(timetable, name)) is None:
            raise _Misfit
        run = timetable.runs[name]
        if len(self.events) == 1:
            start_s = 0 if course.plan.train.stabled_before else run[0].end_s
            self._stand(course.arrivals(0), run[0], start_s)
        for index, drive in enumerate(Timetable(self._translation.scenario, run).drives(name)):
            self._drive(course.departures(index), run[index], drive)
            self._stand(course.arrivals(index + 1), run[index + 1], run[index + 1].start_s)

    def _stand(self, options: Iterable[int], visit: Visit, time_s: int) -> None:
        def fits(step: object) -> bool:
            if not isinstance(step, AtStation) or step.pool is None:
                return True
            if visit.track and (numbers := self._translation.places[step.pool.resource].tracks):
                return visit.track in numbers
            return visit.track_kind in (None, *step.pool.kinds)

        self._take((op for op in options if fits(self._steps[op])), time_s)

    def _drive(self, options: Iterable[int], visit: Visit, drive: Drive | None) -> None:
        def fits(op: int) -> bool:
            step, operation = self._steps[op], self._operations[op]
            latest_s = visit.end_s if operation.latest_s is None else operation.latest_s
            return (
                isinstance(step, OnSection)
                and step.drive == drive
                and visit.section_track in (None, step.track)
                and operation.earliest_s <= visit.end_s <= latest_s
            )

        self._take(filter(fits, options), visit.end_s)
        for block in drive.blocks[1:] if drive else ():
            onward = self._operations[self.events[-1].operation].successors
            self._take(onward, visit.end_s + block.enter_s)

    def _take(self, options: Iterable[int], time_s: int) -> None:
        onward = self._operations[self.events[-1].operation].successors
        if (operation := next((op for op in options if op in onward), None)) is None:
            raise _Misfit
        self.events.append(Event(time_s, self._train, operation))


def _in_order(problem: Problem, runs: list[list[Event]]) -> Iterator[Event]:
    """By time, and within a second so that a track is freed before it is taken."""
    holdings = _Holdings(problem)
    events = sorted((event for run in runs for event in run), key=lambda event: event.time_s)
    for _, together in groupby(events, lambda event: event.time_s):
        queues = [deque(own) for _, own in groupby(together, lambda event: event.train)]
        while queues:
            queue, count = holdings.next_move(queues)
            for _ in range(count):
                holdings.move(queue[0])
                yield queue.popleft()
            queues = [queue for queue in queues if queue]


class _Holdings:
    """Who is on which resource, as events are replayed."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._held: dict[int, tuple[Use, ...]] = {}
        self._kinds: dict[int, dict[int, int]] = defaultdict(dict)  # by resource, then train

    def move(self, event: Event) -> None:
        for use in self._held.get(event.train, ()):
            del self._kinds[use.resource][event.train]
        self._held[event.train] = self._uses(event)
        for use in self._uses(event):
            self._kinds[use.resource][event.train] = use.kind

    def next_move(self, queues: list[deque[Event]]) -> tuple[deque[Event], int]:
        """A train and how far it goes: if possible, to where it is in no other's way."""
        if len(queues) == 1:
            return queues[0], len(queues[0])
        awaited = []
        for queue in queues:
            others = (event for other in queues if other is not queue for event in other)
            wanted = {use.resource for event in others for use in self._uses(event)}
            if any(use.resource in wanted for use in self._held.get(queue[0].train, ())):
                awaited.append(queue)
            for count, event in enumerate(queue, 1):
                if not self._is_free(event):
                    break
                if not any(use.resource in wanted for use in self._uses(event)):
                    return queue, count
        # A last free track goes to a train that makes room for another by taking it.
        return next((each for each in awaited + queues if self._is_free(each[0])), queues[0]), 1

    def _uses(self, event: Event) -> tuple[Use, ...]:
        return self._problem.trains[event.train].operations[event.operation].uses

    def _is_free(self, event: Event) -> bool:
        for use in self._uses(event):
            _, capacity, gaps = self._problem.resources[use.resource]
            in_the_way = sum(
                train != event.train and not (gaps and gaps[kind][use.kind].following)
                for train, kind in self._kinds[use.resource].items()
            )
            if in_the_way >= capacity:
                return False
        return True
