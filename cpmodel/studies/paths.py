"""Paths for new trains through a timetable whose own trains keep their times."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Literal

from cpmodel.engine.clock import Clock
from cpmodel.engine.problem import Link, Operation, Problem, Status
from cpmodel.errors import InputError
from cpmodel.railway import Timetable, find_conflicts
from cpmodel.railway.arguments import chosen_trains, require_timetable, window_s
from cpmodel.railway.rows import Objective
from cpmodel.scheduling.result import Result
from cpmodel.scheduling.solver import search
from cpmodel.scheduling.translation import Translation
from cpmodel.searching.options import check_options
from cpmodel.studies.edits.trains import add_train, copy_names, with_copies


@dataclass(frozen=True, repr=False, kw_only=True)
class ExtraTrains:
    """The `trains` that were added to `timetable`. `optimal` means that one more cannot fit."""

    trains: tuple[str, ...]
    status: Literal["optimal", "feasible"]
    timetable: Timetable
    seconds: float

    @property
    def count(self) -> int:
        return len(self.trains)

    def __repr__(self) -> str:
        proof = "and no more, proved" if self.status == "optimal" else "and perhaps more"
        return f"<ExtraTrains: {self.count} fit, {proof}, {self.seconds:.1f} s>"


def best_path(
    timetable: Timetable,
    train: str,
    *,
    departure: str,
    like: str | None = None,
    objective: Objective | None = None,
    time_limit: float = 60,
    workers: int | None = None,
    seed: int = 0,
    **values: Any,
) -> Result:
    """The best path for one new train, described as for `add_train`.

    The other trains keep their routes and times, though not always their track numbers. The
    result's objective counts them too.
    """
    check_options(time_limit=time_limit, workers=workers, seed=seed, objective=objective)
    clock = Clock(time_limit)
    _check(timetable)
    scenario = add_train(timetable.scenario, train, departure=departure, like=like, **values)
    translation = Translation(scenario, objective)
    problem = _around(timetable, translation)
    return search(translation, clock, problem=problem, workers=workers, seed=seed)


def extra_trains(
    timetable: Timetable,
    like: str,
    *,
    start: str,
    end: str,
    time_limit: float = 60,
    workers: int | None = None,
    seed: int = 0,
) -> ExtraTrains:
    """The most copies of a train that can leave from `start` on and arrive by `end`.

    They may wait on the way. The timetable's own trains keep their routes and times.
    """
    check_options(time_limit=time_limit, workers=workers, seed=seed)
    clock = Clock(time_limit)
    _check(timetable)
    [like] = chosen_trains(timetable.scenario, [like])
    start_s, end_s = window_s(start, end)

    options = {"workers": workers, "seed": seed, "first_only": True, "progress": False}
    best, fit = timetable, 0
    refusals: dict[int, Status] = {}
    while clock.running and refusals.get(fit + 1) != "infeasible":
        # Double the number until it fails, then halve the difference.
        refused = min((count for count in refusals if count > fit), default=None)
        count = 2 * fit + 1 if refused is None else max(fit + 1, (fit + refused) // 2)
        # Only the refusal of one more than fit is a proof, so that attempt gets all the time left.
        attempt = Clock(clock.remaining_s / (1 if count == fit + 1 else 8))
        result = _fit(timetable, like, count, start_s, end_s, attempt, **options)
        if result.timetable:
            best, fit = result.timetable, count
        else:
            refusals[count] = result.status
        if result.interrupted:
            break
    return ExtraTrains(
        trains=tuple(train for train in best.runs if train not in timetable.runs),
        status="optimal" if refusals.get(fit + 1) == "infeasible" else "feasible",
        timetable=best,
        seconds=clock.elapsed_s,
    )


def _fit(
    timetable: Timetable,
    like: str,
    count: int,
    start_s: int,
    end_s: int,
    clock: Clock,
    **options: Any,
) -> Result:
    names = copy_names(timetable.scenario, like, count)
    later_s = start_s - timetable.scenario.plans[like].train.departure
    copies = [({like: name}, later_s) for name in names]
    translation = Translation(with_copies(timetable.scenario, copies, units=False))
    problem = _around(timetable, translation, arrive_by_s=end_s)
    problem = replace(problem, links=(*problem.links, *_in_turn(translation, names)))
    return search(translation, clock, problem=problem, **options)


def _in_turn(translation: Translation, names: Sequence[str]) -> Iterable[Link]:
    """Identical trains may as well leave in order, which spares a proof their permutations."""
    starts = [
        (
            translation.engine_train[name],
            tuple({op for course in translation.courses[name] for op in course.departures(0)}),
        )
        for name in names
    ]
    return (Link(*first, *second) for first, second in pairwise(starts))


def _around(
    timetable: Timetable, translation: Translation, arrive_by_s: int | None = None
) -> Problem:
    """The translation's problem, with the timetable's trains held to their routes and times."""
    trains = translation.problem.trains
    operations = [list(train.operations) for train in trains]
    for name, courses in translation.courses.items():
        own = operations[translation.engine_train[name]]
        if taken := translation.course(timetable, name):
            for index, visit in enumerate(timetable.runs[name]):
                if visit.arrival is not None:
                    _confine(own, taken.arrivals(index), visit.arrival, visit.arrival)
                if visit.departure is not None:
                    _confine(own, taken.departures(index), visit.departure, visit.departure)
            others = {op for course in courses for part in course.parts for op in part}
            _confine(own, others.difference(*taken.parts), 1, 0)
        elif arrive_by_s is not None:
            _confine(own, courses[0].parts[-1], 0, arrive_by_s)
    held = (t._replace(operations=tuple(own)) for t, own in zip(trains, operations, strict=True))
    return replace(translation.problem, trains=tuple(held))


def _confine(operations: list[Operation], which: Iterable[int], first_s: int, last_s: int) -> None:
    for index in which:
        operation = operations[index]
        operations[index] = operation._replace(
            earliest_s=max(first_s, operation.earliest_s),
            latest_s=last_s if operation.latest_s is None else min(last_s, operation.latest_s),
        )


def _check(timetable: Timetable) -> None:
    if conflicts := find_conflicts(require_timetable(timetable).scenario, timetable):
        raise InputError(f"the timetable must first be free of conflicts: {c}" for c in conflicts)
