"""The rules that each train must keep by itself: its route, running times and stops."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from cpmodel.railway.checker.conflict import Conflict
from cpmodel.railway.checker.journeys import Journey, possible_speeds
from cpmodel.railway.plan import Call, Plan
from cpmodel.railway.rows import Section, SlowOrder
from cpmodel.railway.scenario import Scenario
from cpmodel.railway.tables.schema import seconds
from cpmodel.railway.timetable import Timetable, Visit
from cpmodel.wording import clock_time, listed, span


def train_conflicts(timetable: Timetable, journeys: Sequence[Journey]) -> Iterator[Conflict]:
    scenario = timetable.scenario
    for train in scenario.plans:
        if train not in timetable.runs:
            yield Conflict("missing train", f"{train} is not in the timetable", (train,))
    for train in timetable.runs:
        if train not in scenario.plans:
            yield Conflict("unknown train", f"{train} is not a train of the scenario", (train,))
    for journey in journeys:
        if journey.plan is None:
            yield _wrong_route(scenario.alternatives[journey.train], journey)
        else:
            yield from _running_times(scenario, journey.plan, journey)
            yield from _stops(journey.plan, journey, scenario.settings.now or 0)
            yield from _speeds(scenario, journey.plan, journey)


def _wrong_route(plans: Sequence[Plan], journey: Journey) -> Conflict:
    train, given = journey.train, [visit.station for visit in journey.visits]
    routes = " or ".join(" > ".join(plan.stations) for plan in plans)
    message = f"{train} runs {' > '.join(given)}, but its route is {routes}"
    ahead, left_out = given[::-1], []
    for station in plans[0].stations:
        if ahead and ahead[-1] == station:
            ahead.pop()
        else:
            left_out.append(station)
    if not ahead:
        message = f"{train} has no time at {listed(left_out)}; give one at every station it passes"
    return Conflict("route", message, (train,), (), journey.times[0][0], journey.times[-1][1])


def _running_times(scenario: Scenario, plan: Plan, journey: Journey) -> Iterator[Conflict]:
    now_s = scenario.settings.now or 0
    for index, drive in enumerate(journey.drives):
        enter_s, leave_s = journey.times[index][1], journey.times[index + 1][0]
        if drive is None or enter_s < leave_s < now_s:
            continue
        slow_s = 0
        for order in scenario.slow_orders:
            slow_s = max(slow_s, _slow_s(order, plan.legs[index].section, enter_s))
        if leave_s - enter_s < slow_s > drive.run_s:
            rule, limit = "slow order", f"needs {span(slow_s)} under the slow order"
        elif leave_s - enter_s < drive.run_s:
            rule, limit = "running time", f"needs {span(drive.run_s)}"
        elif leave_s - enter_s > (most_s := max(drive.max_run_s, slow_s)) and enter_s >= now_s:
            rule, limit = "running time", f"may take at most {span(most_s)}"
        else:
            continue
        start, end = plan.stations[index : index + 2]
        message = (
            f"{journey.train} leaves {start} at {clock_time(enter_s)} and reaches {end} in "
            f"{span(leave_s - enter_s)}, but {limit}"
        )
        yield Conflict(rule, message, (journey.train,), (start, end), *sorted((enter_s, leave_s)))


def _slow_s(order: SlowOrder, section: Section, enter_s: int) -> int:
    if not order.start <= enter_s < (order.end or math.inf) or order.ends != section.ends:
        return 0
    hours = Fraction(str(section.length_km or 0)) / Fraction(str(order.speed_kmh or 1))
    return max(seconds(order.run_min or 0), math.ceil(hours * 3600) if order.speed_kmh else 0)


def _stops(plan: Plan, journey: Journey, now_s: int) -> Iterator[Conflict]:
    for call, (arrival_s, departure_s) in zip(plan.calls, journey.times, strict=True):
        who = (journey.train,), (call.station,)
        if now_s <= arrival_s < call.held_s[0]:
            message = (
                f"{journey.train} reaches {call.station} at {clock_time(arrival_s)}, "
                f"but it is held up until {clock_time(call.held_s[0])}"
            )
            yield Conflict("holdup", message, *who, arrival_s, call.held_s[0])
        if arrival_s <= departure_s < now_s:
            continue
        for rule, limit_s, why in _departure_faults(plan, call, arrival_s, departure_s):
            message = f"{journey.train} leaves {call.station} at {clock_time(departure_s)}, {why}"
            yield Conflict(rule, message, *who, *sorted((departure_s, limit_s)))


def _departure_faults(
    plan: Plan, call: Call, arrival_s: int, departure_s: int
) -> Iterator[tuple[str, int, str]]:
    earliest_s, held_s = call.earliest_s or 0, call.held_s[1]
    ready_s = max(earliest_s, held_s)
    if departure_s < arrival_s:
        yield "dwell", arrival_s, f"before it arrives at {clock_time(arrival_s)}"
    elif (stood_s := departure_s - arrival_s) < call.dwell_s:
        why = f"after {span(stood_s)} there, but must stand for {span(call.dwell_s)}"
        yield "dwell", arrival_s + call.dwell_s, why
    if departure_s < earliest_s:
        yield "early departure", earliest_s, f"before its time, {clock_time(earliest_s)}"
    elif departure_s < held_s and call is not plan.calls[-1]:
        yield "holdup", held_s, f"but it is held up until {clock_time(held_s)}"
    elif plan.train.entry_kmh and call is plan.calls[0] and departure_s > ready_s:
        yield "entry time", ready_s, f"but it enters moving, so exactly at {clock_time(ready_s)}"


def _speeds(scenario: Scenario, plan: Plan, journey: Journey) -> Iterator[Conflict]:
    """Standing where it may not, and speeds that it cannot have or cannot join."""
    sound = [True] * len(plan.calls)
    for index, (call, visit) in enumerate(zip(plan.calls, journey.visits, strict=True)):
        arrival_s, departure_s = journey.times[index]
        if fault := _speed_fault(scenario, plan, call, visit, departure_s > arrival_s):
            sound[index] = False
            message = (
                f"{journey.train} is at {call.station} at {clock_time(arrival_s)}, but {fault[1]}"
            )
            place = (call.station,)
            yield Conflict(fault[0], message, (journey.train,), place, arrival_s, departure_s)
    for index, drive in enumerate(journey.drives):
        if drive is None and sound[index] and sound[index + 1]:
            start, end = plan.stations[index : index + 2]
            message = f"{journey.train} cannot get from its speed at {start} to that at {end}"
            times = journey.times[index][1], journey.times[index + 1][0]
            yield Conflict("speed", message, (journey.train,), (start, end), *times)


def _speed_fault(
    scenario: Scenario, plan: Plan, call: Call, visit: Visit, stands: bool
) -> tuple[str, str] | None:
    if stands and not call.stop:
        station = scenario.network.stations[call.station]
        if station.junction:
            return "junction", "may not stand at a junction"
        if plan.length_m > (station.loop_m or math.inf):
            lengths = f"it is {plan.length_m:g} m long and the loop {station.loop_m:g} m"
            return "short loop", f"may not stand there: {lengths}"
    if call.speeds_kmh == (None,) or possible_speeds(call, visit):
        return None
    ways = [
        "stand" if not speed else "pass" if math.isinf(speed) else f"pass at {speed:g} km/h"
        for speed in call.speeds_kmh
    ]
    return "speed", f"its times and speed there must say that it will {' or '.join(ways)}"
