import json
import random

import pytest
from pytest import approx

import cpmodel as cm
from cpmodel.cli import main

QUICKLY = {"workers": 1, "time_limit": 20, "progress": False}


def steady_kwh(km, seconds):
    """1000 t against 2 per mille, and 3 more at 100 km/h."""
    return 9.80665 * (2 + 3 * (km / seconds * 36) ** 2) * km * 1000 / 3600


def meet(*, due=None, **kind):
    """`up` needs 20 minutes to the loop, and `down` gets there after 30."""
    return cm.Scenario.from_frames(
        stations=[{"station": name, "tracks": 2} for name in ("A", "B", "Loop", "C")],
        sections=[
            {"from": "A", "to": "B", "length_km": 10},
            {"from": "B", "to": "Loop", "length_km": 10},
            {"from": "Loop", "to": "C", "length_km": 30},
        ],
        train_types=[{"type": "goods", "speed_kmh": 60, "min_speed_kmh": 30} | kind],
        trains=[
            {"train": "up", "origin": "A", "destination": "C", "departure": "0:00", "due": due}
            | {"type": "goods"},
            {"train": "down", "origin": "C", "destination": "A", "departure": "0:00"}
            | {"type": "goods"},
        ],
    )


def arrivals_min(result, train):
    return [visit.arrival / 60 for visit in result.timetable.runs[train][1:]]


def test_a_wait_is_spread_evenly_over_the_way_to_it():
    result = cm.solve(meet(), pace=True, **QUICKLY)
    assert (result.status, result.objective, result.bound) == ("optimal", 10, 10)
    assert arrivals_min(result, "up") == [approx(15, abs=0.3), 30, 60]
    assert arrivals_min(result, "down") == [30, 40, 50]
    saved_kwh = 2 * (steady_kwh(10, 600) - steady_kwh(10, 900))
    assert result.energy.saved_kwh == approx(saved_kwh, rel=0.01)
    assert result.energy.to_frame().saved_kwh.round().tolist() == [round(saved_kwh), 0]
    assert "1000 t" in result.energy.assumptions[0]
    assert "saved by pacing" in repr(result)


def test_a_train_with_time_in_hand_arrives_just_on_time():
    result = cm.solve(meet(due="1:15"), pace=True, **QUICKLY)
    assert (result.objective, arrivals_min(result, "up")[-1]) == (0, 75)


def test_no_train_is_paced_below_its_least_speed():
    result = cm.solve(meet(min_speed_kmh=50), pace=True, **QUICKLY)
    assert arrivals_min(result, "up") == [12, 24, 60]


def test_pacing_says_so_when_running_times_are_fixed():
    with pytest.warns(cm.InputWarning, match="min_speed_kmh"):
        result = cm.solve(meet(min_speed_kmh=None), pace=True, **QUICKLY)
    assert result.energy.saving == 0


def test_the_weighted_sum_of_one_train_is_the_least_over_all_running_times():
    train = {"train": "t", "origin": "Loop", "destination": "C", "departure": "0:00"}
    result = cm.solve(
        meet().replace(trains=[train | {"type": "goods"}]), energy_cost=0.5, **QUICKLY
    )
    least = min((t - 1800) / 60 + 0.5 * steady_kwh(30, t) for t in range(1800, 3601))
    assert (result.status, result.objective) == ("optimal", approx(least, rel=1e-3))
    assert result.objective == approx(result.delays().cost.sum() + 0.5 * result.energy.kwh)


def test_dearer_energy_buys_more_delay():
    results = [cm.solve(meet(), energy_cost=cost, **QUICKLY) for cost in (0.001, 0.5, 50)]
    delays, energies = [r.delays().cost.sum() for r in results], [r.energy.kwh for r in results]
    assert delays[0] == 10 < delays[1] < delays[2]
    assert energies[0] > energies[1] > energies[2] == approx(2 * steady_kwh(50, 6000))
    assert all(r.bound <= r.objective and (r.status == "optimal") == (r.gap == 0) for r in results)


def test_the_price_of_energy_changes_who_stops():
    """Both enter moving, and one of them must be standing in the loop when the other passes."""
    scenario = meet().replace(
        sections=[
            {"from": a, "to": b, "length_km": 10, "clearance_min": 1 / 6}
            for a, b in [("A", "B"), ("B", "Loop"), ("Loop", "C")]
        ],
        train_types=[
            {"type": name, "speed_kmh": 72, "acceleration_ms2": 0.5, "mass_t": mass_t}
            | {"min_speed_kmh": 60}
            for name, mass_t in [("light", 100), ("heavy", 5000)]
        ],
        trains=[
            {"train": "light", "origin": "B", "destination": "C", "departure": "0:00:30"}
            | {"type": "light", "entry_kmh": 72},
            {"train": "heavy", "origin": "C", "destination": "B", "departure": "0:00"}
            | {"type": "heavy", "entry_kmh": 72},
        ],
    )
    for options, stands in [({}, "heavy"), ({"energy_cost": 0.1}, "light")]:
        runs = cm.solve(scenario, **options, **QUICKLY).timetable.runs
        assert [train for train, run in runs.items() if run[1].speed_kmh == 0] == [stands]


def test_pacing_keeps_every_rule_with_signals_units_and_dynamics():
    scenario = cm.example("branch-line")
    result = cm.solve(scenario, pace=True, repeatable=True, time_limit=0.5, progress=False)
    assert result.energy.saving > 0
    assert not cm.find_conflicts(scenario, result.timetable)


def random_line(seed):
    rng = random.Random(seed)
    working = [{}, {"working": "headway", "headway_min": 2}, {"blocks": 2, "setup_min": 0.2}]
    dynamics = [{}, {"start_min": 1}, {"acceleration_ms2": 0.3}, {"mass_t": 1500, "power_kw": 2000}]
    return cm.Scenario.from_frames(
        stations=[{"station": name, "tracks": rng.randint(1, 3)} for name in "ABC"],
        sections=[
            {"from": a, "to": b, "length_km": rng.randint(2, 9)}
            | {"gradient_permille": rng.choice([0, 5, -8])}
            | rng.choice(working)
            for a, b in ("AB", "BC")
        ],
        train_types=[
            {"type": name, "speed_kmh": 80, "min_speed_kmh": 30, "length_m": rng.choice([0, 600])}
            | rng.choice(dynamics)
            for name in "xy"
        ],
        trains=[
            dict(zip(("origin", "destination"), rng.sample("ABC", 2), strict=True))
            | {"train": name, "departure": f"0:0{rng.randint(0, 9)}", "type": rng.choice("xy")}
            | {"weight": rng.choice([0, 1, 2.5]), "due": rng.choice([None, "0:30"])}
            for name in "123"
        ],
        slow_orders=[{"from": "B", "to": "C", "speed_kmh": 40, "end": f"0:0{rng.randint(1, 9)}"}],
    )


@pytest.mark.parametrize("seed", range(8))
def test_pacing_costs_no_delay_and_no_timetable_beats_a_bound(seed):
    scenario = random_line(seed)
    paced = cm.solve(scenario, pace=True, **QUICKLY)
    assert paced.objective == cm.solve(scenario, **QUICKLY).objective
    assert paced.energy.saved_kwh >= 0
    weighted = {cost: cm.solve(scenario, energy_cost=cost, **QUICKLY) for cost in (0.01, 0.3)}
    for cost, result in weighted.items():
        for other in (paced, *weighted.values()):
            assert result.bound <= other.delays().cost.sum() + cost * other.energy.kwh + 1e-3


def test_the_command_reports_and_saves_the_energy(tmp_path):
    cm.write_scenario(meet(), tmp_path / "meet")
    options = ["--pace", "--workers", "1", "--out", str(tmp_path)]
    assert main(["solve", str(tmp_path / "meet"), *options]) == 0
    saved_kwh = json.loads((tmp_path / "summary.json").read_text())["energy_saved_kwh"]
    assert cm.formats.read_result(tmp_path).energy.saved_kwh == approx(saved_kwh, abs=1e-3)
    assert saved_kwh > 30


@pytest.mark.parametrize("cost", [-1, float("nan"), "cheap"])
def test_a_bad_price_is_refused(cost):
    with pytest.raises(cm.InputError, match="energy_cost"):
        cm.solve(meet(), energy_cost=cost)
