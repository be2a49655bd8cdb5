"""A timetable's visits, matched with what the scenario asks of each train."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from cpmodel.railway.plan import Call, Drive, Plan, Speed
from cpmodel.railway.timetable import Timetable, Visit

# Timetables show speeds to a tenth of a km/h.
SPEED_TOLERANCE_KMH = 0.051


class Journey(NamedTuple):
    """One train's run: the `service`th of its `unit`. Off its routes it has no plan or drives."""

    train: str
    type: str | None
    unit: int
    service: int
    visits: tuple[Visit, ...]
    times: list[tuple[int, int]]  # arrival and departure at each visit, equal at the two ends
    plan: Plan | None
    drives: Sequence[Drive | None]


def journeys(timetable: Timetable) -> list[Journey]:
    """The scenario's trains that are in the timetable, unit by unit."""
    found = []
    for unit, roster in enumerate(timetable.scenario.rosters):
        for service, train in enumerate(roster):
            if visits := timetable.runs.get(train.train):
                times = [(visit.start_s, visit.end_s) for visit in visits]
                times[0], times[-1] = (times[0][1],) * 2, (times[-1][0],) * 2
                plan = timetable.plan(train.train)
                drives = _drives(plan, visits) if plan else [None] * (len(visits) - 1)
                who = train.train, train.type, unit, service
                found.append(Journey(*who, visits, times, plan, drives))
    return found


def possible_speeds(call: Call, visit: Visit) -> list[Speed]:
    """The speeds of its plan that agree with a visit, fastest first."""
    speeds = call.speeds_kmh[::-1]
    if speeds == (None,):
        return [None]
    if not call.stop:
        stands = visit.end_s > visit.start_s
        speeds = tuple(speed for speed in speeds if (speed == 0) == stands)
    given = visit.speed_kmh
    return [
        speed
        for speed in speeds
        if given is None or speed == float("inf") or abs((speed or 0) - given) < SPEED_TOLERANCE_KMH
    ]


def _drives(plan: Plan, visits: Sequence[Visit]) -> list[Drive | None]:
    """The chain of drives that fits the most running times, and of those the fastest."""
    if plan.calls[0].speeds_kmh == (None,):
        return [leg.drives[0] for leg in plan.legs]
    speeds = [possible_speeds(*pair) or [None] for pair in zip(plan.calls, visits, strict=True)]
    best: dict[Speed, tuple[tuple[int, int], list[Drive | None]]]
    best = {speed: ((0, 0), []) for speed in speeds[0]}
    for leg, (start, end), exits in zip(plan.legs, pairwise(visits), speeds[1:], strict=True):
        drives = {(drive.entry_kmh, drive.exit_kmh): drive for drive in leg.drives}
        before, best = best, {}
        for entry, ((misfits, total_s), chain) in before.items():
            for speed in exits:
                drive = drives.get((entry, speed))
                misfit = _misfit(drive, end.start_s - start.end_s)
                score = misfits + misfit, total_s + (drive.run_s if drive else 0)
                if speed not in best or score < best[speed][0]:
                    best[speed] = score, [*chain, drive]
    return min(best.values(), key=lambda entry: entry[0])[1]


def _misfit(drive: Drive | None, taken_s: int) -> int:
    """Too slow counts least, since a slow order may explain it."""
    if drive is None:
        return 10**8
    return 10**4 if taken_s < drive.run_s else int(taken_s > drive.max_run_s)
