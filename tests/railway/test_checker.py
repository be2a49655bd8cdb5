from itertools import pairwise

import pandas as pd
import pytest

import cpmodel as cm


def line(names="ABC", tracks=None, section=(), **tables):
    """Ten minutes a section. `trains` is like `{"up": "AC"}`, or has a dict of more columns too."""
    trains = tables.pop("trains", {"up": "AC", "down": "CA"})
    rows = []
    for name, value in trains.items():
        ends, more = (value, {}) if isinstance(value, str) else value
        rows.append(
            {"train": name, "origin": ends[0], "destination": ends[1], "departure": "8:00"} | more
        )
    station = tables.pop("station", {})
    return cm.Scenario.from_frames(
        stations=[
            {"station": s, "tracks": tracks} | (station if s == "B" else {})
            for s in dict.fromkeys(names)
        ],
        sections=[
            {"from": a, "to": b, "length_km": 10, "speed_kmh": 60} | dict(section)
            for a, b in pairwise(names)
        ],
        trains=rows,
        **tables,
    )


def check(scenario, **runs):
    """Each run is like `A 0, B 10-12 track=2, C 22`, in minutes after 8:00."""
    rows = []
    for train, run in runs.items():
        for station, times, *more in map(str.split, run.split(",")):
            minutes = [480 + int(minute) for minute in times.split("-")]
            arrival, departure = (f"{m // 60}:{m % 60:02}" for m in (minutes[0], minutes[-1]))
            row = {"train": train, "station": station, "arrival": arrival, "departure": departure}
            rows.append(row | dict(cell.split("=") for cell in more))
    return cm.find_conflicts(scenario, cm.Timetable.from_frame(scenario, pd.DataFrame(rows)))


def rules(scenario, **runs):
    return [conflict.rule for conflict in check(scenario, **runs)]


UP, DOWN = "A 0, B 10, C 20", "C 0, B 10, A 20"
ALONE = {"up": "AC"}
AB = {"from": "A", "to": "B"}
STOP = {"train": "up", "station": "B"}
TYPED = {"up": ("AC", {"type": "t"})}
UNIT = {
    "up": ("AB", {"unit": "u"}),
    "back": ("BA", {"unit": "u", "departure": "8:05", "turnaround_min": 5}),
}

WAITS, LATER = "A 0, B 10-11, C 21", "A 1, B 11, C 21"


def assert_broken(rule, scenario, runs, **change):
    assert rules(scenario, **runs) == []
    assert rules(scenario, **runs | change) == [rule]


@pytest.mark.parametrize(
    ("rule", "tables", "kept", "broken"),
    [
        ("route", {}, UP, "A 0, C 20"),
        ("route", {}, UP, DOWN),
        ("running time", {}, UP, "A 0, B 9, C 19"),
        ("running time", {}, UP, "A 0, B 11, C 21"),
        (
            "running time",
            {"train_types": [{"type": "t", "start_min": 1}]},
            "A 0, B 11-12, C 23",
            "A 0, B 11-12, C 22",
        ),
        ("dwell", {"stops": [STOP | {"dwell_min": 1}]}, WAITS, UP),
        ("dwell", {}, UP, "A 0, B 10-9, C 19"),
        ("early departure", {"stops": [STOP | {"departure": "8:11"}]}, WAITS, UP),
        ("holdup", {"holdups": [STOP | {"departure": "8:11"}]}, WAITS, UP),
        (
            "station tracks",
            {"occupations": [{"station": "B", "end": "8:11", "tracks": 2}]},
            LATER,
            UP,
        ),
        (
            "track",
            {"station": {"siding_min": 5}},
            "A 0, B 10 track=1, C 20",
            "A 0, B 10 track=2, C 20",
        ),
        ("track", {}, "A 0, B 10 track=2, C 20", "A 0, B 10 track=3, C 20"),
        ("section track", {"section": {"tracks": 2}}, UP, "A 0 section_track=2, B 10, C 20"),
        ("closure", {"closures": [AB | {"start": "8:10", "end": "9:00"}]}, UP, LATER),
        ("slow order", {"slow_orders": [AB | {"speed_kmh": 30}]}, "A 0, B 20, C 30", UP),
        ("junction", {"station": {"junction": True}}, UP, WAITS),
    ],
)
def test_one_train_keeps_each_rule_at_its_limit_and_breaks_it_beyond(rule, tables, kept, broken):
    assert_broken(rule, line(trains=TYPED, tracks=2, **tables), {"up": kept}, up=broken)


@pytest.mark.parametrize(
    ("section", "leader", "gap_min"),
    [
        ({}, {}, 10),
        ({"headway_min": 2}, {}, 12),
        ({"working": "headway", "headway_min": 3}, {}, 3),
        ({"blocks": 2, "setup_min": 1}, {}, 6),
        ({}, {"length_m": 1000}, 11),
    ],
)
def test_a_follower_keeps_its_distance(section, leader, gap_min):
    scenario = line("AB", section=section, trains={"up": ("AB", leader), "next": "AB"})
    kept, broken = (f"A {start}, B {start + 10}" for start in (gap_min, gap_min - 1))
    assert_broken("following", scenario, {"up": "A 0, B 10", "next": kept}, next=broken)


@pytest.mark.parametrize(
    ("rule", "tables"),
    [
        ("opposing", {"section": {"clearance_min": 1}}),
        (
            "connection",
            {
                "connections": [
                    {"from_train": "down", "to_train": "up", "station": "B", "transfer_min": 1}
                ]
            },
        ),
    ],
)
def test_a_train_waits_its_minute_for_the_other(rule, tables):
    assert_broken(rule, line(**tables), {"up": WAITS, "down": "C 0, B 10-11, A 21"}, up=UP)


def test_a_pinned_meet_must_happen():
    scenario = line(section={"tracks": 2}, meets=[STOP | {"other_train": "down"}])
    assert_broken("meet", scenario, {"up": UP, "down": DOWN}, down="C 1, B 11, A 21")


def test_a_passing_train_needs_a_track():
    scenario, runs = line(tracks=1, section={"tracks": 2}), {"up": UP, "down": "C 1, B 11, A 21"}
    assert_broken("station tracks", scenario, runs, up="A 0, B 10-12, C 22")


def test_given_track_numbers_must_differ():
    runs = {"up": "A 0, B 10-11 track=1, C 21", "down": "C 0, B 10-11 track=2, A 21"}
    assert_broken("station tracks", line(tracks=2), runs, up="A 0, B 10-11 track=2, C 21")


def test_platform_time_holds_the_track():
    scenario = line(tracks=1, trains={"up": ("AB", {"platform_after_min": 5}), "down": "CA"})
    runs = {"up": "A 0, B 10", "down": "C 5, B 15, A 25"}
    assert_broken("station tracks", scenario, runs, down="C 4, B 14, A 24")


def test_one_of_two_crossing_trains_pays_the_siding_penalty():
    runs = {"up": "A 0, B 10-15, C 25", "down": "C 0, B 10-14, A 24"}
    scenario = line(tracks=2, station={"siding_min": 5})
    assert_broken("station tracks", scenario, runs, up="A 0, B 10-14, C 24")


def test_a_long_train_does_not_stand_at_a_short_loop():
    scenario = line(trains={"up": ("AC", {"length_m": 900})}, tracks=2, station={"loop_m": 500})
    assert_broken("short loop", scenario, {"up": UP}, up=WAITS)


def test_a_unit_needs_its_turnaround():
    runs = {"up": "A 0, B 10", "back": "B 15, A 25"}
    assert_broken("unit", line(trains=UNIT), runs, back="B 14, A 24")


def test_a_conflict_says_who_where_and_when():
    (conflict,) = check(line(), up=UP, down="C 4, B 14, A 24")
    assert (conflict.trains, conflict.place) == (("down", "up"), "B-C")
    assert (conflict.start_s, conflict.end_s) == (490 * 60, 494 * 60)
    assert (
        str(conflict)
        == "up enters B-C at 8:10, and would meet down head-on, which is in it until 8:14"
    )


def test_missing_and_unknown_trains_are_named():
    assert [str(each) for each in check(line(), up=UP)] == ["down is not in the timetable"]
    timetable = cm.Timetable.unresolved(line())
    assert [each.rule for each in cm.find_conflicts(line(trains=ALONE), timetable)] == [
        "unknown train"
    ]


def test_two_trains_cannot_swap_in_an_instant():
    (conflict,) = check(line(tracks=1), up=UP, down=DOWN)
    assert (conflict.rule, conflict.place, set(conflict.trains)) == ("swap", "B", {"up", "down"})


@pytest.mark.parametrize(("tracks", "expected"), [(1, ["swap"]), (2, [])])
def test_three_trains_can_rotate_only_with_a_spare_track(tracks, expected):
    scenario = cm.Scenario.from_frames(
        stations=[{"station": name, "tracks": tracks if name == "O" else None} for name in "OABC"],
        sections=[{"from": "O", "to": name, "length_km": 10, "speed_kmh": 60} for name in "ABC"],
        trains=[
            {"train": a + b, "origin": a, "destination": b, "departure": "8:00"}
            for a, b in pairwise("ABCA")
        ],
    )
    conflicts = cm.find_conflicts(scenario, cm.Timetable.unresolved(scenario))
    assert [conflict.rule for conflict in conflicts] == expected
    assert all(len(conflict.trains) == 3 for conflict in conflicts)


def test_open_section_tracks_are_decided_exactly():
    # `a`, not `b`, must take the shared track, so that it is free again for `x` or `y`.
    trains = {"a": "AB", "b": "AB", "x": "BA", "y": "BA"}
    scenario = line("AB", section={"tracks": 3}, trains=trains)
    runs = {"a": "A 0, B 10", "b": "A 5, B 15", "x": "B 10, A 20"}
    assert rules(scenario, **runs, y="B 11, A 21") == []
    assert rules(scenario, **runs | {"x": "B 8, A 18"}, y="B 9, A 19") == ["section tracks"]


def test_one_closed_track_lets_a_train_take_the_other():
    closure = AB | {"start": "7:00", "end": "9:00", "track": 1}
    scenario = line(section={"tracks": 2}, closures=[closure])
    assert rules(scenario, up=UP, down=DOWN) == []
    assert rules(scenario, up="A 1, B 11, C 21", down=DOWN) == ["opposing"]


def test_the_published_dacheng_timetable_passes(datasets):
    scenario = cm.read_scenario(datasets / "dacheng" / "scenario")
    timetable = cm.read_timetable(datasets / "dacheng" / "published.csv", scenario)
    assert cm.find_conflicts(scenario, timetable) == []
