import pandas as pd
import pytest

import cpmodel as cm
from cpmodel.railway.blocking import blocking_times


@pytest.fixture(scope="module")
def night(cases):
    return cm.read_scenario(cases / "overtake-at-midnight")


def frame(*rows):
    return pd.DataFrame(rows, columns=["train", "station", "arrival", "departure"])


def test_the_unresolved_timetable_has_each_train_alone(night):
    table = cm.Timetable.unresolved(night).to_frame().fillna("")
    assert table.iloc[:3, :4].to_numpy().tolist() == [
        ["F1", "A", "", "23:40:00"],
        ["F1", "B", "24:00:00", "24:00:00"],
        ["F1", "C", "24:40:00", ""],
    ]


def test_a_timetable_survives_its_frame(night):
    timetable = cm.Timetable.unresolved(night)
    assert cm.Timetable.from_frame(night, timetable.to_frame()) == timetable


def test_wrapped_times_and_a_single_passing_time_are_understood(night):
    rows = frame(
        ("F1", "A", "23:40", "23:40"), ("F1", "B", None, "0:00"), ("F1", "C", "0:40", None)
    )
    expected = cm.Timetable.unresolved(night).runs["F1"]
    assert cm.Timetable.from_frame(night, rows).runs["F1"] == expected


def test_unknown_names_and_rows_without_times_are_refused(night):
    with pytest.raises(cm.InputError) as caught:
        cm.Timetable.from_frame(night, frame(("f1", "A", None, "8:00"), ("F1", "B", None, None)))
    assert "did you mean 'F1'" in caught.value.problems[0]
    assert "row 2, column departure" in caught.value.problems[1]


def test_blocking_times_run_from_set_up_to_release(night):
    signalled = night.update("sections", working="block", blocks=2, setup_min=0.5, release_min=0.25)
    timetable = cm.Timetable.unresolved(signalled.update("train_types", length_m=500))
    start_s = timetable.runs["F1"][0].end_s
    stairs = [(b.near, b.start_s - start_s, b.end_s - start_s) for b in blocking_times(timetable)]
    assert stairs[:2] == [(0, -30, 600 + 30 + 15), (0.5, 570, 1200 + 30 + 15)]
