import numpy as np
import pandas as pd
import pytest

import cpmodel as cm


def line(*disturbances, **tables):
    """Two trains cross at B, ten minutes from either end. `down` waits there from 0:08 to 0:10."""
    given = {
        "stations": [{"station": "A"}, {"station": "B", "tracks": 2}, {"station": "C"}],
        "sections": [
            {"from": a, "to": b, "length_km": 10, "speed_kmh": 60} for a, b in ("AB", "BC")
        ],
        "trains": [
            {"train": "up", "origin": "A", "destination": "C", "departure": "1:00", "weight": 2},
            {"train": "down", "origin": "C", "destination": "A", "departure": "0:58"},
        ],
    }
    return cm.Scenario.from_frames(**(given | tables), disturbances=list(disturbances))


def tried(scenario, **options):
    timetable = cm.solve(scenario, workers=1).timetable
    return cm.studies.robustness(timetable, **({"runs": 3} | options))


def test_a_late_start_is_passed_on_at_the_meet():
    report = tried(line({"at": "origin", "train": "up", "mean_min": 6}))
    assert report.delays.iloc[0].to_dict() == {"up": 6, "down": 6}
    assert (report.planned_cost, report.expected_cost) == (2, 2 + 2 * 6 + 6)
    assert report.punctuality == 0
    assert report.meets.to_numpy().tolist() == [["down", "up", "B", "meet", 0, 1, 6]]
    assert report.places.to_numpy().tolist() == [["B", 0, 6], ["A", 6, 0]]


def test_a_train_catches_up_where_it_would_have_waited():
    report = tried(line({"at": "section", "train": "down", "from": "B", "to": "C", "mean_min": 5}))
    table = report.trains.set_index("train")
    figures = ["primary_min", "knock_on_min", "recovered_min", "mean_delay_min"]
    assert table.loc["down", figures].tolist() == [5, 0, 2, 3]
    assert table.loc["up", figures].tolist() == [0, 3, 0, 3]
    assert report.punctuality == 1
    assert report.meets.slack_min.tolist() == [2]


def test_a_connection_and_a_turnaround_pass_delay_on():
    trains = [
        {"train": "in", "origin": "A", "destination": "B", "departure": "1:00", "unit": "u"},
        {"train": "back", "origin": "B", "destination": "A", "departure": "1:14", "unit": "u"},
        {"train": "on", "origin": "B", "destination": "C", "departure": "1:13"},
    ]
    connections = [{"from_train": "in", "to_train": "on", "station": "B", "transfer_min": 2}]
    late = {"at": "origin", "train": "in", "mean_min": 7}
    report = tried(line(late, trains=trains, connections=connections))
    assert report.meets[["train", "waits_for", "kind", "knock_on_min"]].to_numpy().tolist() == [
        ["on", "in", "connection", 6],
        ["back", "in", "turnaround", 3],
    ]


def test_a_closure_waits_for_a_late_train_but_ends_on_time():
    trains = [
        {"train": "before", "origin": "A", "destination": "B", "departure": "1:00"},
        {"train": "after", "origin": "A", "destination": "B", "departure": "1:40"},
    ]
    closures = [{"from": "A", "to": "B", "start": "1:10", "end": "1:40"}]
    late = {"at": "origin", "train": "before", "mean_min": 8}
    report = tried(line(late, trains=trains, closures=closures))
    assert report.delays.iloc[0].to_dict() == {"before": 8, "after": 0}


def test_a_random_activity_delays_by_what_it_takes_beyond_its_mean():
    trains = [{"train": "up", "origin": "A", "destination": "C", "departure": "1:00"}]
    crew = {"train": "up", "activity": "crew", "station": "B", "distribution": "exponential"}
    report = tried(line(trains=trains, activities=[crew | {"mean_min": 10}]), runs=20_000)
    assert report.expected_cost == pytest.approx(10 / np.e, abs=3 * report.cost_error)
    assert report.punctuality == pytest.approx(1 - np.exp(-1.5), abs=0.01)
    assert not report.assumptions


def test_a_timetable_with_no_track_columns_is_given_tracks():
    stations = [{"station": "A"}, {"station": "B", "tracks": 2, "siding_min": 1}, {"station": "C"}]
    scenario = line({"at": "origin", "train": "up", "mean_min": 6}, stations=stations)
    frame = cm.solve(scenario, workers=1).timetable.to_frame()
    timetable = cm.Timetable.from_frame(
        scenario, frame[["train", "station", "arrival", "departure"]]
    )
    report = cm.studies.robustness(timetable, runs=1)
    assert report.delays.iloc[0].to_dict() == {"up": 6, "down": 6}


def test_all_timetables_of_a_scenario_meet_the_same_delays():
    scenario = line()
    first = cm.solve(scenario, workers=1).timetable
    other = cm.solve(scenario, risk=20, workers=1).timetable
    one, two = (cm.studies.robustness(each, runs=50) for each in (first, other))
    assert first.visits != other.visits
    pd.testing.assert_series_equal(one.trains.primary_min, two.trains.primary_min)
    assert not one.costs.equals(cm.studies.robustness(first, runs=50, seed=1).costs)
    assert "invented" in one._repr_html_()


def test_bad_input_is_named():
    with pytest.raises(cm.InputError, match="has conflicts"):
        cm.studies.robustness(cm.Timetable.unresolved(line()))
    with pytest.raises(cm.InputError, match="runs must be"):
        tried(line(), runs=0)
    with pytest.raises(cm.InputError, match="no section joins"):
        line({"at": "section", "from": "A", "to": "C", "mean_min": 1})
    with pytest.raises(cm.InputError, match="does not apply to a section"):
        line({"at": "section", "station": "A", "mean_min": 1})
