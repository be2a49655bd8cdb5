"""Writing the news into the scenario, and solving it from now on."""

from collections.abc import Iterable
from datetime import datetime, time, timedelta
from functools import partial
from typing import Any

from cpmodel.engine import Clock
from cpmodel.errors import InputError, warn
from cpmodel.railway import Conflict, Scenario, Timetable, find_conflicts
from cpmodel.railway.rows import Objective
from cpmodel.railway.tables.cells import DAY_S, format_time
from cpmodel.scheduling.rescheduling.news import Late, Rows, as_rows, holdups, without
from cpmodel.scheduling.rescheduling.past import Continuation, StrandedError
from cpmodel.scheduling.rescheduling.repair import repaired
from cpmodel.scheduling.rescheduling.result import Rescheduled
from cpmodel.scheduling.result import Result
from cpmodel.scheduling.solver import explained, search
from cpmodel.scheduling.translation import solution_of
from cpmodel.searching.options import check_options


def reschedule(
    timetable: Timetable,
    *,
    now: str | time | timedelta | datetime,
    late: Late | None = None,
    closures: Rows | None = None,
    slow_orders: Rows | None = None,
    extra_trains: Rows | None = None,
    extra_stops: Rows | None = None,
    cancelled: Iterable[str] | None = None,
    meets: Iterable[tuple[str, str, str]] | Rows | None = None,
    scenario: Scenario | None = None,
    objective: Objective | None = None,
    time_limit: float = 60,
    workers: int | None = None,
    seed: int = 0,
    repeatable: bool = False,
    progress: bool = True,
) -> Rescheduled:
    """The best timetable from `now` on. What lies before `now` in `timetable` has happened.

    `late={"T1": 20}` puts off a train's next move by so many minutes, and `{("T1", "B"): 20}` its
    departure from a station. `closures`, `slow_orders`, `extra_trains` and `extra_stops` are rows
    of the scenario's tables; a blank `start` is now. A `cancelled` train that is under way ends at
    the next station. `meets=[("T1", "T2", "B")]` pins a meet, and `pin_cost` says what that costs.
    For any other change, pass a changed `scenario`. The other options are those of `solve`.

    Among equally good timetables, the closest to the old one is chosen.
    """
    if not isinstance(timetable, Timetable) or not isinstance(scenario, Scenario | None):
        raise InputError("reschedule takes a Timetable, such as result.timetable, and a Scenario")
    check_options(time_limit=time_limit, workers=workers, seed=seed, objective=objective)
    clock = Clock(time_limit)
    scenario = (scenario or timetable.scenario).replace(settings={"now": now})
    if (now_s := scenario.settings.now) is None:
        raise InputError("now must be a time, such as '9:30'")
    _check_day(timetable, now_s)
    scenario = scenario.add(
        holdups=holdups(timetable, now_s, {} if late is None else late),
        closures=as_rows(closures, start=format_time(now_s)),
        slow_orders=as_rows(slow_orders, start=format_time(now_s)),
        trains=as_rows(extra_trains),
        stops=as_rows(extra_stops),
    )
    scenario = without(scenario, timetable, now_s, () if cancelled is None else cancelled)
    options: dict[str, Any] = {"workers": workers, "seed": seed, "repeatable": repeatable}
    carry_on = partial(_carry_on, timetable, objective, progress, options)
    if not (pins := _pins(meets)):
        return Rescheduled(**vars(carry_on(scenario, clock)), previous=timetable)
    pinned = carry_on(scenario.add(meets=pins), clock.branch(time_limit / 2))
    free = None if pinned.interrupted else carry_on(scenario, clock, pinned.timetable)
    fields: dict[str, Any] = vars(pinned) | {"seconds": clock.elapsed_s}
    return Rescheduled(**fields, previous=timetable, unpinned=free)


def _carry_on(
    timetable: Timetable,
    objective: Objective | None,
    progress: bool,
    options: dict[str, Any],
    scenario: Scenario,
    clock: Clock,
    start: Timetable | None = None,
) -> Result:
    old = _as_run(scenario, timetable)
    conflicts = _ahead(find_conflicts(scenario, old), scenario.settings.now or 0)
    try:
        translation = Continuation(scenario, objective, old)
    except StrandedError as error:
        return Result(
            scenario=scenario,
            minimised=objective or scenario.settings.objective,
            status="infeasible",
            objective=None,
            bound=None,
            seconds=clock.elapsed_s,
            timetable=None,
            clash=(str(error),),
            clash_is_minimal=True,
        )
    first = solution_of(translation, start) if start else None
    first = first or repaired(translation, conflicts, clock, **options)
    result = search(translation, clock, progress=progress, start=first, **options)
    return explained(result, translation, clock, **options)


def _check_day(timetable: Timetable, now_s: int) -> None:
    times_s = [visit.end_s for visit in timetable.visits]
    if times_s and now_s + DAY_S // 4 < min(times_s) <= now_s + DAY_S <= max(times_s):
        warn(
            f"now is {format_time(now_s)}, long before any train leaves; "
            f"for the next morning, write {format_time(now_s + DAY_S)}"
        )


def _pins(meets: Any) -> list[Any]:
    if isinstance(meets, tuple) and meets and isinstance(meets[0], str):
        meets = [meets]
    names = "train", "other_train", "station"
    return [
        dict(zip(names, row, strict=False)) if isinstance(row, tuple | list) else row
        for row in as_rows(meets)
    ]


def _as_run(scenario: Scenario, timetable: Timetable) -> Timetable:
    """The old timetable of the trains that still run, as far as they do."""
    visits: list[Any] = []
    for train, run in timetable.runs.items():
        stations = tuple(visit.station for visit in run)
        for plan in scenario.alternatives.get(train, ()):
            if plan.stations == stations[: len(plan.stations)]:
                *way, last = run[: len(plan.stations)]
                visits += [*way, last.model_copy(update={"departure": None, "section_track": None})]
                break
    old, now_s = Timetable(scenario, tuple(visits)), scenario.settings.now or 0
    problems = [
        f"{train} has started on a route that is not one of its own; give a time at every station"
        for train, run in timetable.runs.items()
        if train in scenario.plans and train not in old.runs and run[0].end_s < now_s
    ]
    if problems:
        raise InputError(problems)
    return old


def _ahead(conflicts: list[Conflict], now_s: int) -> list[Conflict]:
    """The conflicts to resolve. One that is wholly in the past cannot be."""
    if problems := [
        f"the timetable has a conflict before {format_time(now_s)}, so it cannot have run: {each}"
        for each in conflicts
        if each.end_s is not None and each.end_s < now_s and each.rule not in ("meet", "holdup")
    ]:
        raise InputError(problems)
    return conflicts
