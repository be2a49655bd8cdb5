"""One engine train: the operations of a train, or of all that one unit works, joined up."""

from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import NamedTuple

from cpmodel.engine.problem import Cost, Operation, Train
from cpmodel.railway.plan import Call, Leg, Plan
from cpmodel.scheduling.translation.costs import Costs
from cpmodel.scheduling.translation.steps import Arrival, Step, Steps
from cpmodel.scheduling.translation.tracks import FOREVER_S

# The operations that the next ones follow, by what they hand on.
Front = dict[Arrival, list[int]]


class Course(NamedTuple):
    """Where a plan lies in an engine train: call 0, leg 0, call 1 and so on.

    Each of `parts` lists the operations with which that call or leg may start.
    """

    plan: Plan
    parts: list[tuple[int, ...]]

    def arrivals(self, call: int) -> tuple[int, ...]:
        return self.parts[2 * call]

    def departures(self, call: int) -> tuple[int, ...]:
        return self.parts[2 * call + 1]


class Graph:
    """Built from each train's alternative plans, in the order in which the unit works them."""

    def __init__(self, roster: Sequence[Sequence[Plan]], steps: Steps, costs: Costs) -> None:
        self._steps, self._costs = steps, costs
        self._operations: list[Operation] = []
        self._successors: list[list[int]] = []
        self.steps: list[Step] = []
        self.courses = {plans[0].train.train: [Course(p, []) for p in plans] for plans in roster}

        first, last = roster[0][0], roster[-1][0]
        start_s = 0 if first.train.stabled_before else first.alone[0][1]
        entry = self._add(Operation(earliest_s=start_s), None, [])
        standing = self._add_all(steps.origin(first), [entry])
        for plans, onward in zip(roster, [*(plans[0] for plans in roster[1:]), None], strict=True):
            standing = self._add_train(self.courses[plans[0].train.train], standing, onward)
        self._add(
            Operation(earliest_s=FOREVER_S if last.train.stabled_after else 0), None, standing
        )

    @property
    def train(self) -> Train:
        operations = zip(self._operations, self._successors, strict=True)
        return Train(
            ", ".join(self.courses),
            tuple(Operation(tuple(successors), *rest[1:]) for rest, successors in operations),
        )

    def _add_train(
        self, courses: list[Course], origin: list[int], onward: Plan | None
    ) -> list[int]:
        """Routes share the operations before they part and after they join."""
        usual = courses[0].plan
        before, after = _shared([course.plan for course in courses])
        for course in courses:
            course.parts.append(tuple(origin))
        front = {Arrival(usual.calls[0].speeds_kmh[0]): origin}
        front = self._walk(courses, front, range(1, before))
        joined: Front = {}
        for course in courses:
            own = range(before, _size(course.plan) - after)
            for arrival, operations in self._walk([course], front, own).items():
                joined.setdefault(arrival, []).extend(operations)
        front = self._walk(courses, joined, range(_size(usual) - after, _size(usual) - 1))
        ways = self._steps.destination(
            usual, onward, self._costs.of(usual).get(len(usual.legs), ())
        )
        end = self._add_all(ways, [op for operations in front.values() for op in operations])
        for course in courses:
            course.parts.append(tuple(end))
        return end

    def _walk(self, courses: list[Course], front: Front, parts: range) -> Front:
        plan = courses[0].plan
        costs = self._costs.of(plan) if parts else {}
        for part in parts:
            if part % 2:
                starts, front = self._add_leg(plan, part // 2, front)
            else:
                starts, front = self._add_call(plan, part // 2, front, costs.get(part // 2, ()))
            for course in courses:
                course.parts.append(tuple(starts))
        return front

    def _add_call(
        self, plan: Plan, index: int, front: Front, costs: tuple[Cost, ...]
    ) -> tuple[list[int], Front]:
        starts, onward = [], Front()
        for arrival, before in front.items():
            added = self._add_all(self._steps.call(plan, index, arrival, costs), before)
            onward.setdefault(Arrival(arrival.speed_kmh), []).extend(added)
            starts += added
        return starts, onward

    def _add_leg(self, plan: Plan, index: int, front: Front) -> tuple[list[int], Front]:
        starts, onward = [], Front()
        for drive in plan.legs[index].drives:
            for chain, arrival in self._steps.leg(plan, index, drive):
                before = front[Arrival(drive.entry_kmh)]
                starts.append(len(self._operations))
                for operation, step in chain:
                    before = [self._add(operation, step, before)]
                onward.setdefault(arrival, []).extend(before)
        return starts, onward

    def _add_all(self, ways: Iterable[tuple[Operation, Step]], before: list[int]) -> list[int]:
        return [self._add(operation, step, before) for operation, step in ways]

    def _add(self, operation: Operation, step: Step, before: list[int]) -> int:
        index = len(self._operations)
        self._operations.append(operation)
        self._successors.append([])
        self.steps.append(step)
        for predecessor in before:
            self._successors[predecessor].append(index)
        return index


def _size(plan: Plan) -> int:
    return len(plan.calls) + len(plan.legs)


def _shared(plans: list[Plan]) -> tuple[int, int]:
    """How many calls and legs all routes have in common at their start, and at their end."""
    # A connection names one visit to a station, so that visit needs operations of its own.
    if len(plans) == 1 or any(len(set(plan.stations)) < len(plan.calls) for plan in plans):
        return 1, 1
    routes = [_parts(plan) for plan in plans]
    return max(1, _common_start(routes)), max(1, _common_start([parts[::-1] for parts in routes]))


def _common_start(routes: list[list[Call | Leg]]) -> int:
    abreast = zip(*routes, strict=False)
    return len(list(takewhile(lambda parts: len(set(parts)) == 1, abreast)))


def _parts(plan: Plan) -> list[Call | Leg]:
    parts: list[Call | Leg] = [plan.calls[0]]
    for leg, call in zip(plan.legs, plan.calls[1:], strict=True):
        parts += [leg, call]
    return parts
