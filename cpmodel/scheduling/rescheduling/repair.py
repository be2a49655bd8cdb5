"""A quick first answer: move only the trains near the disruption, and keep the rest as planned."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from cpmodel import engine
from cpmodel.engine import Clock, Operation, Solution
from cpmodel.railway import Conflict
from cpmodel.scheduling.rescheduling.past import Continuation
from cpmodel.scheduling.translation import solution_of

# The repair gets this share of the time limit, but no more than so many seconds.
SHARE, MOST_S = 0.4, 1.0


def repaired(
    translation: Continuation, conflicts: Sequence[Conflict], clock: Clock, **options: Any
) -> Solution | None:
    """A solution to start from, given the `conflicts` that the news makes in the old timetable."""
    if not conflicts:
        return solution_of(translation, translation.old)
    free = _near(translation, {train for conflict in conflicts for train in conflict.trains})
    if len(free) == len(translation.steps):
        return None
    trains = tuple(
        train._replace(operations=tuple(_as_planned(op, i not in free) for op in train.operations))
        for i, train in enumerate(translation.problem.trains)
    )
    # A repeatable search counts its limit in work from zero, so no wall time may enter it.
    spent_s = 0 if options["repeatable"] else clock.elapsed_s
    brief = clock.branch(spent_s + min(MOST_S, SHARE * (clock.limit_s - spent_s)))
    return engine.solve(replace(translation.problem, trains=trains), brief, **options).solution


def _near(translation: Continuation, upset: set[str]) -> set[int]:
    """The engine's trains that run at the same time as one that is upset, or soon after it."""
    spans = {}
    for train, plan in translation.scenario.plans.items():
        run = translation.old.runs.get(train)
        start_s, end_s = (run[0].end_s, run[-1].start_s) if run else (plan.departure_s, plan.due_s)
        spans[train] = start_s, end_s
    first_s = min(spans[train][0] for train in upset)
    last_s = max(spans[train][1] + (spans[train][1] - spans[train][0]) for train in upset)
    near = (t for t, (start_s, end_s) in spans.items() if start_s <= last_s and first_s <= end_s)
    return {translation.engine_train[train] for train in (*near, *upset)}


def _as_planned(operation: Operation, fixed: bool) -> Operation:
    time_s, operation = operation.preferred_s, operation._replace(preferred_s=None)
    latest_s = math.inf if operation.latest_s is None else operation.latest_s
    if fixed and time_s is not None and operation.earliest_s <= time_s <= latest_s:
        return operation._replace(earliest_s=time_s, latest_s=time_s)
    return operation
