import pickle

import pandas as pd
import pytest

import cpmodel as cm
from cpmodel.railway.plan import Block


def scenario(**tables):
    line = {
        "stations": [{"station": name} for name in "ABC"],
        "sections": [
            {"from": a, "to": b, "length_km": 10, "speed_kmh": 60} for a, b in ("AB", "BC")
        ],
        "trains": [train()],
    }
    return cm.Scenario.from_frames(**line | tables)


def train(**cells):
    return {"train": "up", "origin": "A", "destination": "C", "departure": "8:00"} | cells


def problems(**added):
    with pytest.raises(cm.InputError) as caught:
        scenario().add(**added)
    return caught.value.problems


AB = {"from": "A", "to": "B"}
BACK = {"origin": "C", "destination": "A"}
BYPASS = {
    "stations": [{"station": "X"}],
    "sections": [{"from": a, "to": "X", "length_km": 10, "speed_kmh": 60} for a in "AC"],
}


@pytest.mark.parametrize("name", ["five-trains", "junction", "freight", "branch-line"])
def test_a_scenario_survives_frames_and_pickling(name):
    original = cm.example(name)
    assert cm.Scenario.from_frames(**original.to_frames()) == original
    assert cm.Scenario.model_validate_json(original.model_dump_json()) == original
    assert pickle.loads(pickle.dumps(original)).plans == original.plans


def test_changed_copies_are_planned_anew_and_leave_the_original():
    original = scenario()
    faster = original.update("sections", AB, speed_kmh=120)
    assert [leg.run_s for leg in faster.plans["up"].legs] == [300, 600]
    assert [leg.run_s for leg in original.plans["up"].legs] == [600, 600]
    assert list(original.add(trains=train(train="two")).plans) == ["up", "two"]
    assert list(original.model_copy(update={"trains": [train(train="x")]}).plans) == ["x"]
    named = original.replace(settings={"name": "x"}).replace(settings={"objective": "Travel time"})
    assert (named.settings.name, named.settings.objective) == ("x", "travel-time")


def test_an_update_that_matches_nothing_is_refused():
    with pytest.raises(cm.InputError, match="no row matches"):
        scenario().update("stations", {"station": "Z"}, tracks=2)
    with pytest.raises(cm.InputError, match="did you mean 'tracks'"):
        scenario().update("stations", track=2)


def test_one_error_names_every_offender_by_file_row_and_column():
    rows = [train(origin="a"), train(train="x", weight=-1, departure="soon")]
    trains = pd.DataFrame(rows, index=[4, 7])
    trains.attrs["source"] = "trains.csv"
    with pytest.raises(cm.InputError) as caught:
        scenario(trains=trains)
    found = dict(problem.split(": ", 1) for problem in caught.value.problems)
    assert found.pop("trains.csv, row 4, column origin") == "unknown station 'a'; did you mean 'A'?"
    assert found.pop("trains.csv, row 7, column weight") == "must be at least 0, not -1"
    assert list(found) == ["trains.csv, row 7, column departure"]


@pytest.mark.parametrize(
    ("added", "words"),
    [
        ({"stations": {"station": "B"}}, "duplicate of row 2"),
        ({"sections": {"from": "B", "to": "A"}}, "duplicate of row 1"),
        ({"sections": {"from": "B", "to": "B"}}, "to itself"),
        ({"sections": {"from": "A", "to": "C", "length_km": "inf"}}, "column length_km"),
        ({"sections": {"from": "A", "to": "C", "tracks": 1.5}}, "not a whole number"),
        ({"sections": {"from": "A", "to": "C", "working": "headway"}}, "must be above zero"),
        ({"sections": {"from": "A", "to": "C"}}, "no running time over A-C"),
        (BYPASS, "equally short"),
        ({"stations": {"station": "Z"}, "trains": train(train="x", destination="Z")}, "reached"),
        ({"stations": {"station": "Z", "tracks": 2, "sidings": 2}}, "make it 3 or more"),
        ({"trains": train(train="x", destination="A")}, "starts and ends"),
        ({"trains": train(train="x", departure=None)}, "column departure: is blank"),
        ({"trains": train(train="x", departure="99999:00")}, "days"),
        ({"trains": [train(train=name, unit="U") for name in "xy"]}, "ends train 'x' at 'C'"),
        ({"trains": train(train="x", type="fats"), "train_types": {"type": "fast"}}, "'fast'?"),
        ({"stops": [{"train": "up", "station": "B"}] * 2}, "twice in a row"),
        ({"run_times": AB | {"run_min": 5}}, "give one of them"),
        ({"run_times": AB | {"train": "up", "run_min": 5, "max_run_min": 4}}, "below run_min"),
        ({"closures": AB | {"start": "9:00", "end": "8:00"}}, "not after start"),
        ({"closures": AB | {"start": "8:00", "end": "9:00", "track": 2}}, "at most 1"),
        ({"closures": {"from": "A", "to": "C", "start": "8:00", "end": "9:00"}}, "next to 'B'"),
        (
            {
                "trains": [train(train="x", unit="U"), train(train="y", unit="U", **BACK)],
                "meets": {"train": "y", "other_train": "x", "station": "B"},
            },
            "cannot meet",
        ),
        ({"routes": {"train": "up", "via": "b"}}, "did you mean 'B'"),
        ({"penalties": {"after_min": 5, "factor": 0.5}}, "convex"),
        ({"activities": {"train": "up", "activity": "crow", "mean_min": 5}}, "'crew'?"),
        (
            {
                "trains": train(train="x", destination="B"),
                "connections": {"from_train": "x", "to_train": "up", "station": "A"},
            },
            "does not arrive at 'A'",
        ),
    ],
)
def test_bad_input_gets_one_message_with_its_cause(added, words):
    (problem,) = problems(**added)
    assert words in problem


def test_missing_and_empty_tables_and_columns():
    with pytest.raises(cm.InputError, match="trains: the table is empty"):
        scenario(trains=pd.DataFrame(columns=["train"]))
    with pytest.raises(cm.InputError, match="column station is missing; if 'Staton'"):
        scenario(stations=[{"Staton": "A"}])
    with pytest.raises(cm.InputError, match="did you mean 'stops'"):
        scenario(stop=[])


@pytest.mark.parametrize("header", ["hedway_min", "Headway", "hedway", "headway_s"])
def test_a_misspelt_optional_column_warns(header):
    sections = [row | {header: 2} for row in scenario().to_frames()["sections"].to_dict("records")]
    with pytest.warns(cm.InputWarning, match="did you mean 'headway_min'"):
        scenario(sections=sections)


def test_types_that_differ_only_in_case_warn():
    with pytest.warns(cm.InputWarning, match="'fast' and 'Fast'"):
        scenario(trains=[train(type="fast"), train(train="x", type="Fast")])


def test_times_along_a_train_roll_past_midnight():
    stops = [{"train": "up", "station": "B", "arrival": "23:58", "departure": "0:05"}]
    plan = scenario(trains=[train(departure="23:45", due="0:20")], stops=stops).plans["up"]
    assert (plan.calls[1].earliest_s, plan.due_s) == (86_400 + 300, 86_400 + 1200)


def test_a_train_that_is_already_late_is_not_due_tomorrow():
    assert scenario(trains=[train(due="7:50")]).plans["up"].due_s == 7 * 3600 + 50 * 60


def test_the_running_time_tells_a_night_train_from_a_very_late_one():
    late = train(departure="18:00", due="9:00")
    with pytest.warns(cm.InputWarning, match="counts as late.*write 33:00:00"):
        quick = scenario(trains=[late])
    assert quick.plans["up"].due_s == 9 * 3600
    assert quick.update("sections", speed_kmh=2).plans["up"].due_s == 33 * 3600


def test_a_long_stand_rolls_past_midnight():
    stops = [{"train": "up", "station": "B", "arrival": "19:00", "departure": "9:00"}]
    rolled = scenario(trains=[train(departure="18:30", due="9:30")], stops=stops)
    assert (rolled.stops[0].departure, rolled.trains[0].due) == (33 * 3600, 33.5 * 3600)
    assert rolled.rosters[0][0] == rolled.plans["up"].train == rolled.trains[0]


def test_a_due_time_that_may_be_tomorrows_warns():
    with pytest.warns(cm.InputWarning, match="write 33:00:00"):
        scenario(trains=[train(due="9:00")]).update("sections", speed_kmh=1)


def test_times_with_dates_count_from_the_first_day():
    days = {"up": "2025-03-01 23:00", "next": "2025-03-02 01:00"}
    dated = scenario(trains=[train(train=k, departure=pd.Timestamp(t)) for k, t in days.items()])
    assert [row.departure for row in dated.trains] == [23 * 3600, 25 * 3600]
    assert str(dated.settings.date) == "2025-03-01"


def test_stops_at_the_two_ends_fill_in_the_trains_times():
    stops = [
        {"train": "up", "station": "A", "departure": "9:00"},
        {"train": "up", "station": "C", "arrival": "9:15"},
    ]
    plan = scenario(trains=[train(departure=None)], stops=stops).plans["up"]
    assert (plan.stations, plan.departure_s, plan.due_s) == (("A", "B", "C"), 32_400, 33_300)


def test_running_times_prefer_the_train_then_the_direction():
    rows = [
        AB | {"type": "t", "run_min": 7},
        {"from": "B", "to": "A", "train": "up", "run_min": 5, "max_run_min": 6.5},
        {"from": "C", "to": "B", "type": "t", "run_min": 9},
        {"from": "B", "to": "C", "type": "t", "run_min": 8},
    ]
    legs = scenario(trains=[train(type="t")], run_times=rows).plans["up"].legs
    assert [(leg.run_s, leg.max_run_s) for leg in legs] == [(300, 390), (480, 480)]


def test_running_times_from_speeds_round_inwards_and_exactly():
    kinds = [{"type": "t", "speed_kmh": 36, "min_speed_kmh": 35}]
    slow = scenario(trains=[train(type="t")], train_types=kinds).update(
        "sections", AB, length_km=1.1
    )
    assert [leg[1:3] for leg in slow.plans["up"].legs] == [(110, 113), (1000, 1028)]


def test_dynamics_give_running_and_blocking_times():
    # 20 m/s, reached in 40 s and 400 m, lost in 20 s and 200 m.
    kind = {"type": "t", "acceleration_ms2": 0.5, "braking_ms2": 1, "length_m": 400}
    line = scenario(trains=[train(type="t")], train_types=[kind])
    first = line.update("sections", speed_kmh=72, blocks=2).plans["up"].legs[0]
    stand, through = sorted(first.drives, key=lambda drive: drive.exit_kmh)
    assert (stand.run_s, through.run_s, first.run_s) == (530, 520, 520)
    assert through.blocks == (Block(0, 0, 20), Block(270, 10, 20))
    assert stand.blocks[-1].tail_s == 0


def test_a_profile_slows_both_directions_and_a_stall_is_named():
    kind = {"type": "t", "mass_t": 1000, "tractive_effort_kn": 200}
    trains = [train(type="t"), train(train="down", origin="C", destination="A", type="t")]
    level = scenario(trains=trains, train_types=[kind])
    limited = level.add(profiles=AB | {"at_km": 5, "speed_kmh": 30})
    assert all(limited.plans[t].due_s > level.plans[t].due_s + 240 for t in ("up", "down"))
    with pytest.raises(cm.InputError, match=r"^trains, row 2.*'down'.*stalls"):
        level.update("sections", AB, gradient_permille=-40)


def test_names_stay_text_in_a_notebook():
    html = scenario(trains=[train(train="<b>x</b>")])._repr_html_()
    assert "&lt;b&gt;x" in html
    assert "<b>x" not in html
