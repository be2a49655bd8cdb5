"""Whether a periodic timetable keeps its plan's rules, decided without a solver.

The track rules, running times and least dwells go to the ordinary checker, by way of a roll-out
that is long enough for any two trains that ever meet to do so.
"""

from collections.abc import Iterator

from cpmodel.periodic.lines.rollout import roll_out
from cpmodel.periodic.lines.timetable import PeriodicTimetable
from cpmodel.railway.checker import find_conflicts
from cpmodel.railway.tables.schema import seconds


def broken_rules(timetable: PeriodicTimetable) -> list[str]:
    """A message for each rule that is broken. Empty for a valid timetable."""
    checks = _tracks, _dwells, _transfers, _turnarounds, _fixed_times, _symmetry
    return [message for check in checks for message in check(timetable)]


def checked(timetable: PeriodicTimetable) -> PeriodicTimetable:
    if broken := broken_rules(timetable):
        raise RuntimeError(f"cpmodel made a timetable that breaks its rules: {broken[:5]}")
    return timetable


def _tracks(timetable: PeriodicTimetable) -> Iterator[str]:
    longest_s = max(trip.times_s[-1] - trip.times_s[0] for trip in timetable.trips)
    gap_s = max(seconds(max(s.headway_min, s.clearance_min)) for s in timetable.plan.legs)
    day = roll_out(timetable, 0, longest_s + gap_s + timetable.plan.period_s + 1)
    return map(str, find_conflicts(day.scenario, day))


def _dwells(timetable: PeriodicTimetable) -> Iterator[str]:
    for trip in timetable.trips:
        most = trip.run.line.max_dwell_min
        for station, arrival_s, departure_s in trip.visits:
            if most is not None and departure_s - arrival_s > seconds(most):
                yield f"{trip.run.name} stands at {station} for over {most:g} min"


def _transfers(timetable: PeriodicTimetable) -> Iterator[str]:
    for change in timetable.plan.changes:
        row, most = change.row, change.row.max_transfer_min
        if most is not None and timetable.transfer_s(change) > seconds(most):
            yield f"{row.from_line} to {row.to_line} at {row.station} takes over {most:g} min"


def _turnarounds(timetable: PeriodicTimetable) -> Iterator[str]:
    plan = timetable.plan
    for line, timing in timetable.timings.items():
        for run in plan.runs[line]:
            most = run.line.max_turnaround_min
            if most is not None and timing.turn_s(run) > seconds(most):
                yield f"{line} takes over {most:g} min to turn at {run.stations[-1]}"
        estimate = plan.estimated_trains(line, timing.type)
        if plan.settings.keep_fleet_estimate and timetable.trains_needed(line) > estimate:
            yield f"{line} needs more than the {estimate} trains estimated"


def _fixed_times(timetable: PeriodicTimetable) -> Iterator[str]:
    for row, event, time_s in timetable.plan.pins:
        if (time_s - timetable.time_s(event)) % event.run.period_s not in event.run.offsets_s:
            yield f"{row.line} misses its fixed time at {row.station}"


def _symmetry(timetable: PeriodicTimetable) -> Iterator[str]:
    minute = timetable.plan.settings.symmetry_min
    for line, timing in timetable.timings.items() if minute is not None else ():
        run, (out, back) = timetable.plan.runs[line][0], timing.times_s
        errors_s = {
            seconds(2 * (minute or 0)) - a - b for a, b in zip(out, back[::-1], strict=True)
        }
        if any(error_s % run.period_s not in run.offsets_s for error_s in errors_s):
            yield f"{line} is not symmetric about minute {minute:g}"
