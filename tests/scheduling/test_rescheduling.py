import pandas as pd
import pytest

import cpmodel as cm
from cpmodel.engine import Clock
from cpmodel.railway.tables.cells import format_time
from cpmodel.scheduling.explaining.clash import find_clash
from cpmodel.scheduling.translation import Translation

AB, BC = {"from": "A", "to": "B"}, {"from": "B", "to": "C"}


def planned(*trains, loop=2, **section):
    """Ten minutes a section on A-B-C. A train is like `up A C 8:00`."""
    names = "train", "origin", "destination", "departure"
    scenario = cm.Scenario.from_frames(
        stations=[{"station": name, "tracks": loop if name == "B" else None} for name in "ABC"],
        sections=[ends | {"length_km": 10, "speed_kmh": 60} | section for ends in (AB, BC)],
        trains=[dict(zip(names, train.split(), strict=True)) for train in trains],
    )
    return cm.solve(scenario, workers=1).timetable


def crossing(**options):
    return planned("up A C 8:00", "down C A 8:00", **options)


def reschedule(timetable, now, **news):
    result = cm.reschedule(timetable, now=now, workers=1, **news)
    if result.timetable:
        assert result.status == "optimal"
        assert cm.find_conflicts(result.scenario, result.timetable) == []
    return result


def times(result, train):
    return [format_time(visit.end_s)[:-3] for visit in result.timetable.runs[train]]


def test_with_no_news_nothing_changes():
    old = crossing()
    assert reschedule(old, "8:05").timetable.visits == old.visits


def test_a_train_late_at_its_origin_moves_the_meet():
    result = reschedule(crossing(), "7:55", late={"up": 25})
    assert (times(result, "up"), result.objective) == (["8:25", "8:35", "8:45"], 25)
    assert set(result.changes().train) == {"up"}


def test_a_train_late_in_a_section_holds_it_and_is_named_as_the_cause():
    result = reschedule(crossing(), "8:05", late={"up": 20})
    assert times(result, "up") == ["8:00", "8:30", "8:40"]
    assert result.waits("up").reason.tolist() == ["reported late"]
    (wait,) = result.waits("down").itertuples()
    assert (wait.place, wait.wait_min, wait.delay_min, wait.caused_by) == ("B", 20, 20, "up")


def test_a_train_that_should_have_left_can_be_late_at_its_station():
    result = reschedule(planned("up A C 8:00"), "8:05", late={("up", "A"): 20})
    assert times(result, "up") == ["8:20", "8:30", "8:40"]


def test_a_delay_is_remembered_by_the_next_rescheduling():
    first = reschedule(crossing(), "7:55", late={"up": 25})
    assert reschedule(first.timetable, "8:15").timetable.visits == first.timetable.visits


def test_a_train_caught_by_a_closure_runs_out_and_others_wait():
    result = reschedule(crossing(), "8:05", closures=AB | {"end": "9:00"})
    assert times(result, "up") == ["8:00", "8:10", "8:20"]
    assert times(result, "down") == ["8:00", "9:00", "9:10"]
    assert result.waits("down").reason.tolist() == ["the closure of A-B"]


def test_a_train_waits_in_its_section_when_the_station_ahead_is_taken():
    old = planned("first A C 8:00", "second A C 8:10", loop=1)
    result = reschedule(old, "8:11", late={("first", "B"): 30})
    assert times(result, "second") == ["8:10", "8:50", "9:00"]
    assert result.timetable.runs["second"][1].arrival == (8 * 60 + 40) * 60


def test_one_track_of_two_closed_makes_a_single_line():
    old = planned("up A C 8:05", "down C A 8:00", tracks=2)
    result = reschedule(old, "7:00", closures=pd.DataFrame([AB | {"end": "9:00", "track": 1}]))
    assert (result.timetable.runs["up"][0].section_track, result.objective) == (2, 5)


def test_a_slow_order_binds_only_the_trains_yet_to_enter():
    result = reschedule(crossing(), "8:05", slow_orders=AB | {"speed_kmh": 30})
    assert (times(result, "up")[-1], times(result, "down")[-1]) == ("8:20", "8:30")


def test_an_extra_train_starts_no_earlier_than_now():
    extra = {"train": "extra", "origin": "B", "destination": "C", "departure": "8:00"}
    result = reschedule(crossing(), "8:30", extra_trains=[extra])
    assert times(result, "extra") == ["8:30", "8:40"]


def test_a_cancelled_train_vanishes_or_ends_at_the_next_station():
    assert list(reschedule(crossing(), "7:00", cancelled=["up"]).timetable.runs) == ["down"]
    assert times(reschedule(crossing(), "8:05", cancelled=["up"]), "up") == ["8:00", "8:10"]


@pytest.mark.parametrize("first", ["one", "two"])
def test_of_two_equal_orders_the_old_one_wins(first):
    scenario = planned("one A C 8:00", "two A C 8:00").scenario
    old = cm.solve(scenario.update("trains", {"train": first}, weight=2), workers=1).timetable
    result = reschedule(old, "7:00", scenario=scenario, closures=AB | {"end": "8:05"})
    assert times(result, first)[0] == "8:05"


def test_a_standing_train_keeps_its_track():
    scenario = planned("up A C 8:00").scenario.add(
        stops={"train": "up", "station": "B", "dwell_min": 5}
    )
    frame = cm.solve(scenario, workers=1).timetable.to_frame().assign(track=[None, 2, None])
    result = reschedule(cm.Timetable.from_frame(scenario, frame), "8:12", late={"up": 5})
    assert result.timetable.runs["up"][1].track == 2


def test_a_pinned_meet_shows_its_cost():
    result = reschedule(crossing(), "7:55", late={"up": 25}, meets=[("up", "down", "B")])
    assert (result.objective, result.unpinned.objective, result.pin_cost) == (50, 25, 25)
    assert "the pins cost 25.00" in repr(result)


def test_a_pin_that_the_past_rules_out_is_explained():
    result = reschedule(
        planned("up A C 8:00", "down C A 9:00"), "8:15", meets=[("up", "down", "B")]
    )
    assert result.clash == (
        "up and down must meet at B",
        "up has left B at 8:10, which cannot be undone",
    )


def test_bad_news_is_refused_with_every_fault():
    with pytest.raises(cm.InputError, match=r"(?s)did you mean 'up'.*number of minutes"):
        reschedule(crossing(), "8:05", late={"upp": 5, "down": "ten"})
    with pytest.raises(cm.InputError, match="has arrived before 9:00"):
        reschedule(crossing(), "9:00", cancelled=["up"])
    with pytest.raises(cm.InputError, match="not a time"):
        reschedule(crossing(), "soon")


def test_a_time_that_looks_like_the_next_morning_is_questioned():
    with pytest.warns(cm.InputWarning, match="write 24:05"):
        reschedule(planned("up A C 23:55"), "0:05")


def test_a_train_that_must_enter_a_closed_section_is_named():
    old = planned("up A C 8:00")
    moving = old.scenario.update("trains", entry_kmh=30)
    result = reschedule(old, "7:55", scenario=moving, closures=AB | {"end": "9:00"})
    assert result.status == "infeasible"
    assert "up enters moving at A" in result.clash[0]


def test_a_past_that_cannot_have_run_is_refused():
    scenario = crossing(loop=1).scenario
    with pytest.raises(cm.InputError, match="conflict before 9:00"):
        reschedule(cm.Timetable.unresolved(scenario), "9:00")


def test_an_infeasible_scenario_names_only_the_rules_that_clash(cases):
    result = cm.solve(cm.read_scenario(cases / "impossible-connections"), workers=1)
    assert result.clash_is_minimal
    assert result.clash == (
        "down must wait at B for its connection from up (2 min to change)",
        "up must wait at B for its connection from down (2 min to change)",
        "B, which up and down must use, has one track",
    )
    for shown in repr(result), result._repr_html_(), str(result.summary()):
        assert all(rule in shown for rule in result.clash)


def test_a_time_out_drops_no_rule_and_claims_no_minimum(cases):
    translation = Translation(cm.read_scenario(cases / "impossible-connections"))
    clash, minimal = find_clash(translation, Clock(0))
    assert not minimal
    assert len(clash) == 5


def test_a_wait_is_shared_among_the_trains_it_is_for():
    scenario = planned("a B A 8:00", "b B A 8:10", "slow A B 8:01").scenario
    result = cm.solve(scenario.update("trains", {"train": "slow"}, weight=0.1), workers=1)
    assert result.waits("slow")[["caused_by", "wait_min"]].to_numpy().tolist() == [
        ["a", 9],
        ["b", 10],
    ]


def test_a_wait_that_is_made_up_later_is_no_delay():
    scenario = planned("a B A 8:00", "up A C 8:01").scenario
    result = cm.solve(
        scenario.add(stops={"train": "up", "station": "B", "departure": "8:16"}), workers=1
    )
    assert result.waits("up")[["wait_min", "delay_min"]].to_numpy().tolist() == [[9, 4]]
