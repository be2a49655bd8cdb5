"""The searches against plain enumeration, on small random plans."""

import math
import random
from itertools import pairwise, product

import numpy as np
import pytest
from ortools.sat.python import cp_model

from cpmodel.engine.clock import Clock
from cpmodel.periodic import LinePlan, PeriodicTimetable, least_cost, solve
from cpmodel.periodic.lines import elimination
from cpmodel.periodic.lines.checker import broken_rules
from cpmodel.periodic.lines.choosing import Chooser
from cpmodel.periodic.lines.limits import Limit, total
from cpmodel.periodic.lines.placing import build
from cpmodel.periodic.lines.runs import Timing

SECOND = 1 / 60


def tiny_plan(rng):
    """A period of six or seven seconds, so that every timetable can be tried and ties abound."""
    routes = rng.choice([["ABC"], ["ABC"], ["ABA"], ["AB", "BC"], ["AB", "AB"], ["AC"]])
    sections = [
        {"from": a, "to": b, "tracks": rng.choice([1, 1, 2, 2, 3]), "passengers": rng.randint(1, 9)}
        | {"clearance_min": rng.choice([0, 0, SECOND])}
        | rng.choice(
            [{}, {}, {"headway_min": SECOND}, {"headway_min": SECOND, "working": "headway"}]
        )
        for a, b in pairwise("ABC")
    ]
    transfer = {"from_line": "0", "to_line": "1", "station": "B", "passengers": 3}
    window = {"min_transfer_min": SECOND, "max_transfer_min": rng.randint(1, 3) * SECOND}
    return LinePlan.from_frames(
        stations=[{"station": name, "tracks": rng.choice([1, 1, 2, None])} for name in "ABC"],
        sections=sections,
        run_times=[
            {"from": a, "to": b, "run_min": least * SECOND, "max_run_min": most * SECOND}
            for a, b in pairwise("ABC")
            for least, most in [rng.choice([(1, 1), (1, 1), (2, 2), (3, 3), (1, 2)])]
        ],
        lines=[
            {
                "line": str(n),
                "route": list(route),
                "per_period": rng.choice([1, 2][: 3 - len(routes)]),
            }
            | {
                "min_dwell_min": rng.choice([0, SECOND]),
                "max_dwell_min": rng.randint(1, 2) * SECOND,
            }
            | {"turnaround_min": SECOND, "max_turnaround_min": rng.choice([None, 2 * SECOND])}
            for n, route in enumerate(routes)
        ],
        transfers=[transfer | window] * (len(routes) - 1),
        settings={
            "period_min": rng.choice([6, 6, 7]) * SECOND,
            "keep_fleet_estimate": rng.random() < 0.2,
        },
    )


def every_timing(plan, line):
    def chains(run):
        steps = [range(least, most + 1) for least, most in run.windows_s("train")]
        return [tuple(np.cumsum(s).tolist()) for s in product(range(run.repeat_s), *steps)]

    choices = {
        (run.direction, leg, train): section.tracks_from(run.stations[leg])
        for run in plan.runs[line]
        for leg, section in enumerate(run.sections)
        for train in range(run.line.per_period)
    }
    for times in product(*map(chains, plan.runs[line])):
        for tracks in product(*choices.values()):
            yield Timing("train", times, dict(zip(choices, tracks, strict=True)))


def least_time_by_enumeration(plan, most_tried):
    options = [list(every_timing(plan, line)) for line in plan.runs]
    options[0] = [timing for timing in options[0] if timing.times_s[0][0] == 0]
    if math.prod(map(len, options)) > most_tried:
        return "too many"
    timetables = [
        PeriodicTimetable(plan, dict(zip(plan.runs, t, strict=True))) for t in product(*options)
    ]
    timetables.sort(key=lambda timetable: timetable.passenger_minutes)
    return next((round(t.passenger_minutes, 6) for t in timetables if not broken_rules(t)), None)


def test_the_timetable_model_agrees_with_the_checker():
    rng, statuses = random.Random(1), []
    while len(statuses) < 16:
        plan = tiny_plan(rng)
        if (expected := least_time_by_enumeration(plan, 60)) != "too many":
            result = solve(plan, workers=1)
            assert result.objective == expected, plan.to_frames()
            statuses.append(result.status)
    assert set(statuses) == {"optimal", "infeasible"}


def small_plan(rng):
    kinds = [("slow", 60, 300), ("medium", 90, 700), ("fast", 140, 1500)]
    routes = ["A > B > C", "B > C > D", "A > B", "C > D", "B > D", "A > B > C > D"]
    return LinePlan.from_frames(
        stations=[{"station": name, "tracks": rng.choice([2, None])} for name in "ABCD"],
        sections=[
            {"from": a, "to": b, "length_km": rng.randint(8, 28), "tracks": rng.choice([1, 2])}
            | {"headway_min": 2, "passengers": rng.randint(0, 300) * (b != "B")}
            for a, b in pairwise("ABCD")
        ],
        train_types=[
            {"type": name, "speed_kmh": kmh, "seats_per_coach": rng.choice([80, 100])}
            | {"min_coaches": 1, "max_coaches": 3, "engine_cost": cost, "coach_km_cost": 0.7}
            | {"coach_cost": rng.randint(40, 90), "available_engines": rng.choice([2, None, None])}
            for name, kmh, cost in kinds
        ],
        lines=[
            {"line": f"L{n}", "route": route, "turnaround_min": 5, "max_dwell_min": 6}
            for n, route in enumerate([routes[1], *rng.sample(routes, 2)])
        ],
        settings={"period_min": 60, "keep_fleet_estimate": rng.random() < 0.3},
    )


def least_cost_by_enumeration(plan):
    def has_timetable(types):
        model, _ = build(plan, {n: [kind] for n, kind in zip(plan.runs, types, strict=True)}, {})
        solver = cp_model.CpSolver()
        solver.parameters.num_workers, solver.parameters.cp_model_presolve = 1, False
        solver.parameters.catch_sigint_signal = False
        return solver.solve(model.cp) == cp_model.OPTIMAL

    cheapest = {}
    for trains in product(product(plan.train_types, (1, 2, 3)), repeat=len(plan.lines)):
        cost, seats, engines = 0, dict.fromkeys(plan.sections, 0), dict.fromkeys(plan.types, 0)
        for (line, (run, _)), (kind, coaches) in zip(plan.runs.items(), trains, strict=True):
            fleet = plan.estimated_trains(line, kind.type)
            engines[kind.type] += fleet
            cost += fleet * (kind.engine_cost + coaches * kind.coach_cost)
            for section in run.sections:
                cost += section.length_km * coaches * kind.coach_km_cost
                seats[section] += coaches * kind.seats_per_coach
        if all(seats[s] >= s.passengers for s in plan.sections) and all(
            engines[kind.type] <= (kind.available_engines or 99) for kind in plan.train_types
        ):
            types = tuple(kind.type for kind, _ in trains)
            cheapest[types] = min(cheapest.get(types, math.inf), round(cost, 6))
    return next((cheapest[t] for t in sorted(cheapest, key=cheapest.get) if has_timetable(t)), None)


def test_least_cost_equals_enumeration():
    failures = 0
    for seed in range(8):
        plan = small_plan(random.Random(seed))
        result = least_cost(plan, workers=1)
        assert result.objective == least_cost_by_enumeration(plan), seed
        assert result.status == ("optimal" if result.timetable else "infeasible")
        failures += len(result.failures()) * bool(result.timetable)
    assert failures > 3


@pytest.mark.parametrize("most_kept", [elimination.MOST_KEPT, 0], ids=["elimination", "cp-sat"])
def test_the_relaxation_equals_enumeration(monkeypatch, most_kept):
    monkeypatch.setattr(elimination, "MOST_KEPT", most_kept)
    rng = np.random.default_rng(0)
    for _ in range(25):
        costs = {line: rng.integers(1, 50, 4) for line in "abcd"}
        scopes = [rng.choice(list(costs), rng.integers(1, 4), replace=False) for _ in range(5)]
        limits = [Limit("", {n: rng.integers(0, 9, 4) for n in s}, 4 * len(s)) for s in scopes]
        choices = [dict(zip(costs, c, strict=True)) for c in product(range(4), repeat=4)]
        valid = [total(costs, c) for c in choices if all(x.excess(c) <= 0 for x in limits)]
        choice, bound = Chooser(Clock(), workers=1, seed=0).cheapest(costs, limits, set(), effort=9)
        assert bound == min(valid, default=math.inf)
        assert not valid or total(costs, choice) == bound
