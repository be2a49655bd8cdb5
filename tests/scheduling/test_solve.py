import csv
import json
import pickle
from pathlib import Path

import pytest

import cpmodel as cm
from cpmodel.scheduling.translation import Translation
from cpmodel.scheduling.translation.replay import solution_of

with (Path(__file__).parents[1] / "cases" / "expected.csv").open(encoding="utf-8") as file:
    EXPECTED = [row for row in csv.DictReader(file) if row["command"] == "solve"]
SMALL = [row for row in EXPECTED if not row["case"].startswith("corridor")]
LARGE = [row for row in EXPECTED if row not in SMALL]


@pytest.fixture(scope="module")
def overtake(cases):
    return cm.solve(cm.read_scenario(cases / "overtake-at-midnight"), workers=1)


@pytest.mark.parametrize("row", SMALL, ids=lambda row: row["case"])
def test_small_cases_are_proved(cases, row):
    result = cm.solve(cm.read_scenario(cases / row["case"]), workers=1)
    assert result.status == row["status"]
    assert result.objective == (float(row["objective"]) if row["objective"] else None)
    assert result.bound == result.objective


@pytest.mark.parametrize("row", LARGE, ids=lambda row: row["case"])
def test_a_short_search_of_a_corridor_brackets_its_optimum(cases, row):
    result = cm.solve(cm.read_scenario(cases / row["case"]), time_limit=1, repeatable=True)
    optimum = float(row["objective"] or result.bound)
    assert result.bound - 0.01 <= optimum <= result.objective + 0.01


def test_a_real_single_line_is_proved(datasets):
    result = cm.solve(cm.read_scenario(datasets / "dacheng" / "scenario"), workers=1)
    assert (result.status, result.objective) == ("optimal", 44)


def test_yaghinis_travel_time(cases):
    scenario = cm.read_scenario(cases / "five-trains")
    assert cm.solve(scenario, objective="travel-time", workers=1).objective == 395


def test_the_result_tells_who_waits_for_whom(overtake):
    assert overtake.meets().to_numpy().tolist() == [["overtake", "B", "24:05:00", "F1", "X1", 8]]
    assert overtake.delays().set_index("train")["delay_min"].to_dict() == {"F1": 8, "X1": 0}
    at_b = overtake.timetable.to_frame().query("station == 'B'")
    assert sorted(at_b["track"]) == [1, 2]


def test_a_meet_is_listed_once(cases):
    scenario = cm.read_scenario(cases / "loop")
    assert cm.solve(scenario, workers=1).meets()[["kind", "wait_min"]].values.tolist() == [
        ["meet", 0]
    ]
    late = scenario.update("trains", {"train": "down"}, departure="8:03")
    assert cm.solve(late, workers=1).meets().values.tolist() == [
        ["meet", "B", "8:13:00", "up", "down", 3]
    ]


def test_the_result_names_the_defaults_that_flatter_it(overtake):
    limit, stopping = overtake.assumptions
    assert "No track limit at stations A, C" in limit
    assert "Stopping costs no time" in stopping


def test_the_result_displays_and_travels(overtake):
    assert "optimal, delay 8.00" in repr(overtake)
    assert "Meets and overtakes (1)" in overtake._repr_html_()
    assert json.loads(json.dumps(overtake.summary()))["gap"] == 0
    assert pickle.loads(pickle.dumps(overtake)) == overtake
    assert overtake.history[-1].objective == 8


@pytest.mark.parametrize("weight", [0, 0.001, 1 / 3, 0.7312984571234, 250_000])
def test_any_weight_is_counted_exactly(cases, weight):
    scenario = cm.read_scenario(cases / "halt").update("trains", {"train": "up"}, weight=weight)
    result = cm.solve(scenario, workers=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(20 * min(1, weight)))


@pytest.mark.parametrize("name", ["junction", "five-trains", "branch-line"])
def test_a_timetable_translates_back_into_its_solution(name):
    result = cm.solve(cm.example(name), time_limit=0.5, repeatable=True)
    translation = Translation(result.scenario)
    solution = solution_of(translation, result.timetable)
    assert translation.costs.minutes(solution.cost) == pytest.approx(result.objective)
    times = [(v.train, v.arrival, v.departure) for v in translation.timetable(solution).visits]
    assert times == [(v.train, v.arrival, v.departure) for v in result.timetable.visits]


def test_the_core_rules_leave_the_engine_no_needless_choice(cases):
    translation = Translation(cm.read_scenario(cases / "loop"))
    for train in translation.problem.trains:
        assert [op.successors for op in train.operations] == [*((i,) for i in range(1, 7)), ()]
    names = {resource.name for resource in translation.problem.resources}
    assert names == {"section A-B", "the 2 tracks at B", "section B-C"}


def test_a_timetable_beyond_the_horizon_is_refused(overtake):
    closure = {"from": "A", "to": "B", "start": "0:00", "end": "9599:59"}
    with pytest.raises(cm.InputError, match="400 days"):
        cm.solve(overtake.scenario.add(closures=closure), workers=1)


@pytest.mark.parametrize(
    "options", [{"time_limit": -1}, {"workers": 0}, {"seed": 1.5}, {"objective": "dealy"}]
)
def test_bad_options_are_named(overtake, options):
    with pytest.raises(cm.InputError, match=next(iter(options))):
        cm.solve(overtake.scenario, **options)


def test_stations_without_a_limit_get_the_fewest_track_numbers():
    loop = cm.example("loop").update("stations", tracks=None)
    tracks = cm.solve(loop, workers=1).timetable.to_frame().groupby("station").track.agg(set)
    assert tracks.to_dict() == {"A": {1}, "B": {1, 2}, "C": {1}}
