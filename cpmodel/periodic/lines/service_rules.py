"""What the operator asks of the lines: transfers, turnarounds, fixed times and symmetry."""

from collections.abc import Iterable

from cpmodel.periodic.lines.model import Expression, Literals, Moment, PlanModel
from cpmodel.periodic.lines.runs import Change, Run, hull
from cpmodel.railway.tables.schema import seconds


def add_transfers(model: PlanModel, *, timed: bool) -> list[Expression]:
    """Keep each transfer's window. If `timed`, return the passenger seconds spent changing."""
    spent = []
    for change in model.plan.changes:
        row, runs = change.row, (change.arrival.run, change.departure.run)
        counts = timed and change.passengers
        if all(map(model.has, runs)) and model.moves(*runs):
            low, high = change.window_s
            if counts or row.max_transfer_min is not None:
                arrival, departure = model.moment(*change.arrival), model.moment(*change.departure)
                when = model.when(_transfer_rule(change), *runs)
                taken = _periodic(model, arrival, departure, low, high, change.shifts_s, when)
                if counts:
                    spent.append(change.passengers * model.duration(arrival, taken, low, high))
    return spent


def add_turnarounds(model: PlanModel) -> None:
    for line in model.free:
        out, back = model.plan.runs[line]
        if (most := out.line.max_turnaround_min) is not None:
            for run, reverse in (out, back), (back, out):
                when = model.when(f"the turnaround of {line} at {run.stations[-1]}", run)
                _turn(model, run, reverse, seconds(most), when)
        if model.plan.settings.keep_fleet_estimate:
            uses = model.uses[line].items()
            estimate = sum(model.plan.estimated_trains(line, kind) * used for kind, used in uses)
            when = model.when(f"the fleet estimate of {line}", out)
            model.cp.add(trains_needed(model, line) <= estimate).only_enforce_if(when)


def trains_needed(model: PlanModel, line: str) -> Expression:
    """At least as many trains as the line's round trip ties up, in these times."""
    out, back = model.plan.runs[line]
    period_s, per_period = model.plan.period_s, out.line.per_period
    laps = []
    for run, reverse in (out, back), (back, out):
        end, start = _last(model, run), model.moment(reverse, 0)
        ready = end.later(run.least_turn_s, run.least_turn_s, run.least_turn_s)
        # How many of the line's intervals the departure back must be put off to follow the turn.
        least = (ready.earliest - start.latest) * per_period // period_s
        most = (ready.latest - start.earliest) * per_period // period_s + 2
        laps.append(model.cp.new_int_var(least, most, ""))
        model.cp.add(per_period * (start.time - ready.time) + period_s * laps[-1] >= run.jitter)
    return sum(laps)


def add_fixed_times(model: PlanModel) -> None:
    for row, (run, event), time_s in model.plan.pins:
        if model.moves(run):
            moment = model.moment(run, event)
            midnight = Moment(0, 0, 0, moment.event)
            when = model.when(f"the fixed time of {run.name} at {row.station}", run)
            _periodic(model, midnight, moment, time_s, time_s, run.offsets_s, when)


def add_symmetry(model: PlanModel) -> None:
    """Each event of a line mirrors the matching event of its other direction."""
    minute = model.plan.settings.symmetry_min
    if minute is None:
        return
    axis_s = seconds(2 * minute)
    for line in model.free:
        out, back = model.plan.runs[line]
        when = model.when(f"the symmetry about minute {minute:g}", out)
        last = 2 * len(out.sections) - 1
        start, end = model.moment(out, 0), model.moment(back, last)
        mirrored = Moment(-start.time, -start.latest, -start.earliest, start.event)
        _periodic(model, mirrored, end, axis_s, axis_s, out.offsets_s, when)
        for event in range(1, last + 1):
            both = model.moment(out, event).time + model.moment(back, last - event).time
            model.cp.add(both == start.time + end.time).only_enforce_if(when)


def riding_time(model: PlanModel) -> list[Expression]:
    """The passenger seconds spent on board the free lines."""
    spent = []
    for run in (run for line in model.free for run in model.plan.runs[line]):
        for event, windows in enumerate(model.windows_s(run)):
            ends = model.moment(run, event), model.moment(run, event + 1)
            spent.append(model.plan.riders[run][event] * model.duration(*ends, *hull(windows)))
    return spent


def _transfer_rule(change: Change) -> str:
    row = change.row
    window = f"{row.min_transfer_min:g} to {row.max_transfer_min or 0:g} min"
    return f"the transfer from {row.from_line} to {row.to_line} at {row.station} ({window})"


def _turn(model: PlanModel, run: Run, reverse: Run, most_s: int, when: Literals) -> None:
    end, start = _last(model, run), model.moment(reverse, 0)
    most_s = min(most_s, run.least_turn_s + run.period_s)
    _periodic(model, end, start, run.least_turn_s, most_s, run.offsets_s, when)


def _last(model: PlanModel, run: Run) -> Moment:
    return model.moment(run, run.arrival(len(run.sections)))


def _periodic(
    model: PlanModel,
    source: Moment,
    target: Moment,
    low: int,
    high: int,
    shifts_s: Iterable[int],
    when: Literals,
) -> Moment:
    """A periodic interval constraint. Returns the recurrence of `target` that meets it."""
    target = model.recurrence(target, source.earliest + low, source.latest + high, shifts_s)
    model.between(source, target, low, high, when)
    return target
