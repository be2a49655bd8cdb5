"""A case for each further rule that can be checked by hand. Every section takes ten minutes."""

from itertools import pairwise

import cpmodel as cm
from cpmodel.railway.tables.cells import format_time

AB = {"from": "A", "to": "B"}
B = {"station": "B"}


def line(stations, *trains, loops=2, **section):
    """Single track through `stations`, with `loops` tracks at each but the two ends."""
    ends = (stations[0], stations[-1])
    return cm.Scenario.from_frames(
        stations=[{"station": s, "tracks": None if s in ends else loops} for s in stations],
        sections=[
            {"from": a, "to": b, "length_km": 10, "speed_kmh": 60} | section
            for a, b in pairwise(stations)
        ],
        trains=trains,
    )


def train(name, way, departure="8:00", **cells):
    return {"train": name, "origin": way[0], "destination": way[1], "departure": departure} | cells


def best(scenario):
    result = cm.solve(scenario, workers=1)
    assert result.status == "optimal"
    return result


def visit(result, name, station):
    return next(v for v in result.timetable.runs[name] if v.station == station)


def departures(result):
    return {name: format_time(run[0].end_s) for name, run in result.timetable.runs.items()}


def test_headways_by_pair_of_types():
    scenario = line("AB", train("x", "AB", type="x"), train("y", "AB", type="y"), headway_min=5)
    pair = {"first_type": "y", "second_type": "x"}
    result = best(scenario.add(headways=pair | {"headway_min": 2}))
    assert departures(result) == {"y": "8:00:00", "x": "8:12:00"}
    rows = [pair | {"headway_min": 2}, pair | AB | {"headway_min": 1}]
    assert best(scenario.add(headways=rows)).objective == 11


def test_an_alternative_route_avoids_a_meet():
    scenario = line("ZABCD", train("up", "ZD"), train("down", "DZ", weight=2), loops=1)
    bypass = scenario.update("stations", {"station": "A"}, tracks=2).add(
        stations={"station": "X"},
        sections=[{"from": end, "to": "X", "length_km": 11, "speed_kmh": 60} for end in "AC"],
    )
    assert best(bypass).objective == 20
    result = best(bypass.add(routes=[{"train": name, "via": "X"} for name in ("up", "down")]))
    assert result.objective == 2
    assert [v.station for v in result.timetable.runs["up"]] == list("ZAXCD")


def test_with_one_track_closed_the_other_is_worked_both_ways():
    scenario = line(
        "AB", train("up", "AB"), train("down", "BA", weight=2), tracks=2, clearance_min=1
    )
    result = best(scenario.add(closures=AB | {"start": "7:00", "end": "9:00", "track": 1}))
    assert result.objective == 11
    assert visit(result, "up", "A").section_track == 2


def test_overlapping_closures_are_one():
    closures = [AB | {"start": "7:00", "end": "8:20"}, AB | {"start": "8:10", "end": "8:30"}]
    assert best(line("AB", train("up", "AB")).add(closures=closures)).objective == 30


def test_a_slow_order_is_suffered_or_waited_out():
    scenario, order = line("AB", train("up", "AB")), AB | {"speed_kmh": 30, "start": "7:00"}
    assert best(scenario.add(slow_orders=order | {"end": "9:00"})).objective == 10
    assert best(scenario.add(slow_orders=order | {"end": "8:04"})).objective == 4


def test_a_pinned_meet_costs_what_it_delays():
    scenario = line("ABCDE", train("up", "AE"), train("down", "EA"))
    assert best(scenario).objective == 0
    assert best(scenario.add(meets=B | {"train": "up", "other_train": "down"})).objective == 20


def test_the_siding_penalty_falls_on_the_lighter_train_and_overlaps_its_dwell():
    scenario = line("ABC", train("up", "AC"), train("down", "CA", weight=2))
    scenario = scenario.update("stations", B, siding_min=5)
    result = best(scenario)
    assert result.objective == 5
    assert [visit(result, name, "B").track_kind for name in ("up", "down")] == ["siding", "main"]
    assert best(scenario.add(stops=B | {"train": "up", "dwell_min": 3})).objective == 2


def test_the_spur_holds_one_train_and_leaves_the_main_line_free():
    trains = train("one", "AC"), train("two", "AC", "8:10"), train("through", "CA", "8:10")
    work = [B | {"train": name, "activity": "yard", "mean_min": 30} for name in ("one", "two")]
    result = best(line("ABC", *trains, loops=1).add(activities=work))
    # The second cannot arrive until 8:40, when the first leaves the spur.
    assert result.delays()["delay_min"].tolist() == [0, 20, 0]
    assert visit(result, "two", "B").track_kind == "spur"


def test_yard_work_takes_a_yard_track():
    scenario = line("ABC", train("one", "AC"), train("two", "AC", "8:10"), loops=3)
    work = [B | {"train": name, "activity": "yard", "mean_min": 30} for name in ("one", "two")]
    assert best(scenario.add(activities=work).update("stations", B, yard_tracks=2)).objective == 0
    assert best(scenario.add(activities=work).update("stations", B, yard_tracks=1)).objective == 20


def test_activities_overlap_on_the_way_and_put_off_the_start():
    work = [
        {"train": "up", "activity": "locomotive", "mean_min": 15, "sd_min": 6},
        B | {"train": "up", "activity": "crew", "mean_min": 6},
        B | {"train": "up", "activity": "yard", "mean_min": 4},
    ]
    assert best(line("ABC", train("up", "AC", due="8:20")).add(activities=work)).objective == 21


def test_priority_classes_multiply_weights():
    trains = train("up", "AB", priority="high"), train("down", "BA", weight=2)
    assert best(line("AB", *trains)).objective == 10
    assert (
        best(line("AB", *trains).add(priorities={"priority": "high", "weight": 3})).objective == 20
    )


def test_a_train_runs_early_at_a_passing_point_but_not_at_a_stop():
    scenario = line("ABC", train("up", "AC", due="8:20"))
    timed = B | {"train": "up", "departure": "8:17"}
    assert best(scenario.add(stops=timed)).objective == 7
    assert best(scenario.add(stops=timed | {"passing": "yes"})).objective == 0


def test_convex_penalties_share_the_lateness():
    trains = train("late", "AB", due="7:50"), train("prompt", "BA", weight=2)
    assert departures(best(line("AB", *trains)))["prompt"] == "8:00:00"
    result = best(line("AB", *trains).add(penalties={"after_min": 15, "factor": 3}))
    assert departures(result)["late"] == "8:00:00"
    assert result.objective == 15 + 5 * 3 + 2 * 10


def test_the_restart_loss_changes_who_wins_a_meet():
    trains = train("coal", "AC", type="coal", entry_kmh=60), train("local", "CA", "8:08")
    scenario = line("ABC", *trains).add(train_types={"type": "coal"})
    assert best(scenario).delays()["delay_min"].tolist() == [8, 0]
    # A stand at B would now cost the coal train 8 + 5 minutes, so the local waits 12 at C.
    heavy = scenario.update("train_types", start_min=5)
    assert best(heavy).delays()["delay_min"].tolist() == [0, 12]


def test_dynamics_price_a_stand():
    # From 20 m/s at 0.1 m/s² each way, braking and starting lose 100 s each; it stands for 20.
    trains = train("coal", "AC", type="coal", entry_kmh=72), train("local", "CA", "8:02", weight=9)
    kind = {"type": "coal", "acceleration_ms2": 0.1, "braking_ms2": 0.1}
    scenario = line("ABC", *trains, length_km=12, speed_kmh=72).add(train_types=kind)
    result = best(scenario)
    assert (visit(result, "coal", "B").speed_kmh, round(result.objective * 60)) == (0, 220)


def test_a_train_that_enters_moving_cannot_be_held():
    trains = train("up", "AB", entry_kmh=60), train("down", "BA", weight=5)
    assert best(line("AB", *trains)).objective == 50
    both = line("AB", *trains).update("trains", entry_kmh=60)
    assert cm.solve(both, workers=1).status == "infeasible"


def test_the_tail_holds_the_section_behind():
    trains = train("long", "AB", length_m=500, weight=2), train("next", "AB", "8:10")
    assert best(line("AB", *trains)).objective == 0.5


def test_a_short_loop_moves_the_meet_of_two_long_trains():
    trains = train("up", "AE", length_m=1000), train("down", "EA", length_m=1000, weight=2)
    scenario = line("ABCDE", *trains).update("stations", {"station": "C"}, loop_m=600)
    assert best(scenario).meets()["station"].tolist() == ["B"]
    short = scenario.update("trains", {"train": "up"}, length_m=500)
    assert best(short).meets()["station"].tolist() == ["C"]


def test_a_long_train_at_a_stop_overhangs_the_section_behind():
    trains = train("long", "AC", length_m=1000, weight=9), train("next", "AB", "8:11")
    scenario = line("ABC", *trains).add(stops=B | {"train": "long", "dwell_min": 5})
    assert best(scenario).objective == 0
    assert best(scenario.update("stations", B, loop_m=600)).objective == 4


def test_blocks_let_trains_follow_closely():
    trains = train("one", "AB"), train("two", "AB")
    assert best(line("AB", *trains, blocks=5)).objective == 2
    assert best(line("AB", *trains, blocks=5, setup_min=0.5, release_min=0.25)).objective == 2.75
    assert best(line("AB", train("up", "AB"), train("down", "BA"), blocks=5)).objective == 10


def test_nobody_waits_at_a_junction():
    scenario = line("ABC", train("up", "AC"), train("down", "CA", "8:03", weight=2))
    assert departures(best(scenario))["up"] == "8:00:00"
    assert departures(best(scenario.update("stations", B, junction="yes")))["up"] == "8:03:00"


def test_platform_times_hold_the_track():
    trains = train("in", "AB", platform_after_min=4, weight=9), train("out", "BC", "8:12")
    scenario = line("ABC", *trains, loops=1)
    assert best(scenario).objective == 2
    assert best(scenario.update("trains", {"train": "out"}, platform_before_min=3)).objective == 5


def test_a_unit_holds_its_track_between_services():
    trains = train("in", "AB", unit="U"), train("out", "BC", "8:12", unit="U", turnaround_min=8)
    scenario = line("ABC", *trains, loops=1)
    assert best(scenario).objective == 6
    connection = B | {"from_train": "in", "to_train": "out", "transfer_min": 11}
    assert best(scenario.add(connections=connection)).objective == 9
    # The other train may reach B only at 8:18, and follows over B-C from 8:28.
    assert best(scenario.add(trains=train("other", "AC", "8:05", weight=0.1))).objective == 6 + 1.3


def test_tracks_occupied_at_the_start_or_needed_at_the_end():
    scenario = line("ABC", train("up", "AC"), train("down", "CA"))
    assert best(scenario.add(occupations=B | {"end": "8:13"})).objective == 6
    assert best(scenario.add(occupations=B | {"start": "8:05"})).objective == 20
    assert best(scenario.add(occupations=B | {"start": "8:11"})).objective == 0


def test_stabled_trains_block_a_halt():
    trains = train("first", "BC", "9:00", stabled_before="yes"), train("through", "AC")
    assert best(line("ABC", *trains, loops=1)).objective == 60
    trains = train("last", "AB", stabled_after="yes"), train("through", "AC", "9:00")
    assert best(line("ABC", *trains, loops=1)).objective == 70
