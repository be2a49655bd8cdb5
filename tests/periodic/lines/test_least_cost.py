import json
import shutil

import pandas as pd
import pytest
from ortools.sat.python import cp_model

import cpmodel as cm
from benchmarks.least_cost import dutch
from cpmodel.cli import main
from cpmodel.periodic import least_cost
from cpmodel.periodic.lines.placing import Placer


@pytest.fixture
def crossing(cases):
    return cm.formats.read_line_plan(cases / "costly-crossing")


def test_costly_crossing(crossing):
    result = least_cost(crossing, workers=1)
    assert (result.status, result.objective, result.bound) == ("optimal", 3247.5, 3247.5)
    assert result.lines().to_numpy().tolist() == [["R1", "fast", 5, 2, 3247.5, 2, 500]]
    assert result.failures().to_numpy().tolist() == [
        [2060, "R1: slow", "no timetable for R1 (slow) fits the single track A-B"]
    ]
    assert result.loads()["load_factor"].tolist() == [0.9, 0.6]
    assert result.fleet().to_numpy().tolist() == [["fast", 2, 10, 2, 10]]


def test_frequency_multiplies_trains_kilometres_and_seats(crossing):
    plan = crossing.update("sections", tracks=4).update("lines", per_period=2)
    # Slow: a cycle of 122 minutes needs 5 trains, and 450 passengers 3 coaches on each of two.
    assert least_cost(plan, workers=1).objective == 5 * (400 + 3 * 50) + 2 * 55 * (1 + 3 * 0.2)


@pytest.mark.parametrize(
    ("table", "change", "reason"),
    [
        ("train_types", {"available_engines": 1}, "too few engines of type"),
        ("train_types", {"available_coaches": 9}, "too few coaches of type"),
        ("sections", {"passengers": 801}, "A-B needs 801 seats, and its lines can offer 800"),
        ("sections", {"clearance_min": 10}, "no timetable for R1 fits the single track A-B"),
    ],
)
def test_infeasible_plans_say_why(crossing, table, change, reason):
    result = least_cost(crossing.update(table, **change), workers=1)
    assert (result.status, result.objective) == ("infeasible", None)
    assert reason in repr(result)
    assert reason in " ".join(result.summary()["clash"])


def test_a_timetable_search_that_gives_up_proves_nothing(crossing, monkeypatch):
    real_solve, refusals = Placer.solve, []

    def undecided_if_slow(placer, model, *args):
        if "slow" not in model.free["R1"]:
            return real_solve(placer, model, *args)
        refusals.append(model)
        if len(refusals) > 6:
            placer.clock.stop()
        return cp_model.UNKNOWN, None

    monkeypatch.setattr(Placer, "solve", undecided_if_slow)
    result = least_cost(crossing, workers=1)
    assert (result.status, result.objective, result.bound) == ("feasible", 3247.5, 2060)
    assert result.failures().empty


def test_keeping_to_the_fleet_estimate_costs_more():
    plan = cm.example("intercity")
    loose = least_cost(plan, workers=1)
    strict = least_cost(plan.replace(settings={"keep_fleet_estimate": True}), workers=1)
    assert loose.summary()["trains_needed"] > loose.summary()["trains"]
    assert strict.summary()["trains_needed"] == strict.summary()["trains"]
    assert strict.objective > loose.objective


def test_missing_cost_data_is_named(crossing):
    with pytest.raises(cm.InputError, match="'slow', column seats_per_coach"):
        least_cost(crossing.update("train_types", seats_per_coach=None))


def test_dutch_demand_gives_the_derived_loads(datasets):
    plan = dutch(datasets / "dutch-ic")
    loads = pd.read_csv(datasets / "dutch-ic" / "derived_edge_loads.csv").to_numpy()
    assert {s.ends: n for s, n in plan.loads.items()} == {frozenset(r[:2]): r[2] for r in loads}
    assert least_cost(plan, workers=1).status == "optimal"


def test_commands(cases, tmp_path):
    plan = shutil.copytree(cases / "costly-crossing", tmp_path / "plan")
    assert main(["cost", str(plan), "--out", str(tmp_path / "cost"), "--workers", "1"]) == 0
    assert json.loads((tmp_path / "cost" / "summary.json").read_text())["objective"] == 3247.5
    lines = pd.read_csv(tmp_path / "cost" / "lines.csv")
    assert list(lines.columns[:5]) == ["line", "type", "coaches", "trains", "cost"]
    assert main(["periodic", str(plan), "--out", str(tmp_path / "times"), "--workers", "1"]) == 0
    events = pd.read_csv(tmp_path / "times" / "events.csv")
    assert events["event"].nunique() == 8
    assert events["time"].between(0, 60, inclusive="left").all()
    assert main(["cost", str(plan), "--out", str(plan)]) == 2
    (plan / "settings.csv").write_text("setting,value\nperiod_min,30\n")
    assert main(["cost", str(plan), "--out", str(tmp_path / "none")]) == 1
