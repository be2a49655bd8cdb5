"""Seeded random networks. Set CPMODEL_DRAWS to multiply the number of them."""

import os
import random

import pytest

import cpmodel as cm
from tests.properties.brute_force import BruteForce, TooBigError
from tests.properties.networks import CORE, FURTHER, draw, shaken, timetable_of

DRAWS = int(os.environ.get("CPMODEL_DRAWS", 1))
OPTIONS = {"workers": 1, "progress": False}
each_mix = pytest.mark.parametrize("rules", [CORE, CORE + FURTHER], ids=["core", "all"])


@each_mix
def test_solve_finds_the_least_cost_or_proves_there_is_none(rules):
    compared = 0
    for seed in range(30 * DRAWS):
        tables, scenario = draw(seed, rules)
        try:
            least = BruteForce(tables, scenario, most_states=1500 * DRAWS).least_cost()
        except TooBigError:
            continue
        result = cm.solve(scenario, **OPTIONS)
        assert result.status == ("infeasible" if least is None else "optimal"), seed
        assert result.objective == pytest.approx(least), seed
        compared += 1
    assert compared >= 12 * DRAWS


@each_mix
def test_the_checker_accepts_exactly_the_times_that_can_be_run(rules):
    verdicts = set()
    for seed in range(15 * DRAWS):
        tables, scenario = draw(seed, rules)
        timetable = cm.solve(scenario, **OPTIONS).timetable or cm.Timetable.unresolved(scenario)
        rng = random.Random(seed)
        for _ in range(6):
            times = shaken(timetable, rng)
            can_run = BruteForce(tables, scenario, times).least_cost() is not None
            conflicts = cm.find_conflicts(scenario, timetable_of(scenario, times))
            assert can_run == (not conflicts), (seed, times, conflicts)
            verdicts.add(can_run)
    assert verdicts == {True, False}


def test_rescheduling_twice_keeps_the_past_and_explains_every_delay():
    for seed in range(20 * DRAWS):
        _, scenario = draw(seed, CORE + FURTHER)
        old, rng = cm.solve(scenario, **OPTIONS).timetable, random.Random(seed)
        for now_s in 4, 7:
            if (
                running := [t for t, run in old.runs.items() if run[-1].start_s >= now_s]
                if old
                else []
            ):
                section = dict(zip(("from", "to"), rng.choice(["AB", "BC", "CD"]), strict=True))
                news = rng.choice(
                    [
                        {"late": {rng.choice(running): 0.1}},
                        {"closures": section | {"end": "0:00:14", "track": rng.choice([None, 1])}},
                        {"slow_orders": section | {"run_min": 0.1}},
                    ]
                )
                result = cm.reschedule(old, now=f"0:00:{now_s:02}", **news, **OPTIONS)
                assert result.status == "optimal" or result.clash_is_minimal, seed
                if result.timetable:
                    assert past(result.timetable, now_s) == past(old, now_s), seed
                    assert_waits_add_up(result)
                old = result.timetable


def past(timetable, now_s):
    arrivals = [(v.train, v.station, v.start_s, v.track) for v in timetable.visits]
    departures = [(v.train, v.station, v.end_s, v.section_track) for v in timetable.visits]
    return [move for move in arrivals + departures if move[2] < now_s]


def assert_waits_add_up(result):
    delays_min = result.waits().groupby("train").delay_min.sum()
    for train, run in result.timetable.runs.items():
        late_s = max(0, run[-1].start_s - result.scenario.plans[train].alone[-1][0])
        assert delays_min.get(train, 0) * 60 == pytest.approx(late_s)
