import pytest

import cpmodel as cm
from cpmodel import studies


def delay(scenario):
    return cm.solve(scenario, workers=1).objective


def minutes(scenario, train):
    return [leg.run_s / 60 for leg in scenario.plans[train].legs]


def test_loops_change_the_wait_as_worked_by_hand(line):
    looped = studies.add_loop(line, "B")
    assert [delay(line), delay(looped), delay(studies.remove_loop(looped, "B"))] == [30, 10, 30]
    assert delay(studies.move_loop(looped, "B", towards="C", by_km=3)) == 4
    assert delay(studies.add_loop(line, "N", between=("C", "A"), at_km=14)) == 2
    assert delay(studies.space_loops(line, 1)) == 0
    assert delay(studies.double_section(line, "A", "C")) == 0


def test_long_trains_cross_once_the_loop_is_lengthened(line):
    short = studies.add_loop(line.update("trains", length_m=700), "B", loop_m=500)
    assert delay(short) > 30 > 12 > delay(studies.lengthen_loop(short, "B", 750))


def test_a_new_loop_shares_out_what_was_said_of_its_section(line):
    section = {"from": "B", "to": "C"}
    line = line.update("sections", {"from": "C"}, gradient_permille=5, blocks=4).add(
        run_times=[
            {"type": "x", "run_min": 24, "max_run_min": 40, **section},
            {"type": "x", "run_min": 32, "from": "C", "to": "B"},
        ],
        closures=[{"start": "1:00", "end": "2:00", **section}],
        disturbances=[{"at": "section", "mean_min": 5, **section}],
        slow_orders=[{"run_min": 60, "end": "3:00", **section}],
        headways=[{"first_type": "x", "second_type": "x", "headway_min": 7, **section}],
    )
    new = studies.add_loop(line, "N", between=("B", "C"), at_km=5)
    assert [(s.station, s.km) for s in new.stations if s.tracks == 2] == [("N", 15)]
    assert (minutes(new, "down"), minutes(new, "up")) == ([10, 6, 18], [24, 8, 10])
    assert [leg.max_run_s / 60 for leg in new.plans["down"].legs] == [10, 10, 30]
    assert [(s.name, s.gradient_permille, s.blocks) for s in new.sections[1:]] == [
        ("N-B", 5, 1),
        ("C-N", 5, 3),
    ]
    assert [order.run_min for order in new.slow_orders] == [15, 45]
    assert [risk.probability for risk in new.disturbances] == [0.25, 0.75]
    assert len(new.closures) == len(new.headways) == 2


def test_limits_and_gradients_stay_where_they_are_when_a_loop_moves(line):
    hill = {"from": "C", "to": "B", "at_km": 16, "speed_kmh": 40, "gradient_permille": 9}
    moved = studies.move_loop(line.add(profiles=[hill]), "B", towards="C", by_km=1)
    assert [(p.from_, p.at_km, p.speed_kmh, p.gradient_permille) for p in moved.profiles] == [
        ("A", 0, 60, 0),
        ("A", 10, 40, -9),
        ("B", 0, 40, -9),
        ("B", 3, 60, 0),
    ]


def test_spacing_keeps_journey_times_and_the_stations_where_trains_call(line):
    line = line.update("sections", {"from": "A"}, speed_kmh=30)
    line = studies.add_loop(line.add(stops=[{"train": "up", "station": "B"}]), "B")
    spaced = studies.space_loops(line, 1)
    assert [(s.km, s.tracks) for s in spaced.stations] == [(0, None), (10, 1), (15, 2), (30, None)]
    assert [s.tracks for s in studies.space_loops(line, 2).stations] == [None, 2, 2, None]
    assert minutes(studies.space_loops(line.replace(stops=[]), 0), "up") == [40]


def test_speeds_and_headways(line):
    assert minutes(studies.set_speed(line, 120, between=("B", "C")), "down") == [10, 10]
    typed = line.add(train_types=[{"type": "x", "speed_kmh": 80}])
    assert minutes(studies.set_speed(typed, 30, type="x"), "down") == [20, 40]
    timed = line.add(run_times=[{"type": "x", "from": "A", "to": "B", "run_min": 16}])
    assert minutes(studies.scale_speeds(timed, 2), "down") == [8, 10]
    with pytest.warns(cm.InputWarning, match="scale_speeds"):
        studies.set_speed(timed, 120)
    assert delay(studies.set_headway(line, 3, clearance_min=2)) == 32


def test_shifted_and_copied_trains_take_their_rows_with_them(line):
    line = line.update("trains", {"train": "up"}, departure="8:40", due="9:15").update(
        "trains", unit="u"
    )
    line = line.add(
        stops=[{"train": "up", "station": "B", "departure": "9:05"}],
        connections=[{"from_train": "down", "to_train": "up", "station": "B"}],
    )
    shifted = studies.shift_trains(line, -40, trains=["up"])
    assert [(t.departure, t.due) for t in shifted.trains] == [(28800, None), (28800, 30900)]
    assert shifted.stops[0].departure == 30300

    added = studies.add_train(line, "late", like="up", departure="9:40", weight=3)
    assert (added.trains[-1].weight, added.trains[-1].unit, len(added.connections)) == (3, None, 1)
    assert added.stops[-1].departure == line.stops[0].departure + 3600

    repeated = studies.repeat_trains(line, every_min=120, copies=2)
    assert [[t.train for t in roster] for roster in repeated.rosters] == [
        ["down", "up"],
        ["down+1", "up+1"],
        ["down+2", "up+2"],
    ]
    assert repeated.connections[-1].to_train == "up+2"
    assert repeated.plans["up+2"].due_s == line.plans["up"].due_s + 4 * 3600


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda s: studies.remove_loop(s, "b"), "did you mean 'B'"),
        (lambda s: studies.add_loop(s, "A"), "no limit"),
        (lambda s: studies.add_loop(s, "B", between=("A", "C")), "exists"),
        (lambda s: studies.add_loop(s, "N", between=("A", "C"), at_km=10), "one place"),
        (lambda s: studies.add_loop(s, "N", between=("A", "C"), at_km=31), "is 30 km"),
        (lambda s: studies.move_loop(s, "B", towards="A", by_km=10), "below 10"),
        (lambda s: studies.move_loop(s, "A", towards="B", by_km=1), "cannot move"),
        (lambda s: studies.lengthen_loop(s, "B", 700), "every train fits"),
        (lambda s: studies.space_loops(s, -1), "whole number"),
        (lambda s: studies.set_speed(s, -5), "speed_kmh"),
        (lambda s: studies.set_headway(s, -5), "headway_min"),
        (lambda s: studies.shift_trains(s, -600), "before 0:00"),
        (lambda s: studies.add_train(s, "n", like="dwn", departure="9:00"), "'down'"),
        (lambda s: studies.add_train(s, "n", like="up", departure="soon"), "not a time"),
    ],
)
def test_a_bad_edit_says_what_is_wrong(line, edit, message):
    with pytest.raises(cm.InputError, match=message):
        edit(line)
