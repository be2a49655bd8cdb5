"""One plan that must have a timetable and one that must not, for each rule."""

import pytest

import cpmodel as cm
from cpmodel.periodic import LinePlan, PeriodicTimetable, solve
from cpmodel.periodic.lines.checker import broken_rules
from cpmodel.periodic.lines.runs import Timing


def plan(*lines, minutes=(10, 10), b_tracks=None, section=None, settings=None, **tables):
    """A - B - C, where a km takes a minute unless a line has the type `fast`."""
    return LinePlan.from_frames(
        stations=[{"station": "A"}, {"station": "B", "tracks": b_tracks}, {"station": "C"}],
        sections=[
            {"from": a, "to": b, "length_km": km, "tracks": 2} | (section or {})
            for a, b, km in zip("AB", "BC", minutes, strict=True)
        ],
        train_types=[{"type": "slow", "speed_kmh": 60}, {"type": "fast", "speed_kmh": 240}],
        lines=[
            {"line": f"L{n}", "route": "A > B > C", "types": "slow"} | line
            for n, line in enumerate(lines or [{}], 1)
        ],
        settings={"period_min": 60} | (settings or {}),
        **tables,
    )


def fixed(line, station, minute, **more):
    return {"line": line, "station": station, "departure_min": minute, **more}


def following(headway_min):
    return {"working": "headway", "headway_min": headway_min}


SHUTTLE, BRANCH, SINGLE = {"route": "A > B"}, {"route": "B > C"}, {"tracks": 1}
FAST_SHUTTLE = SHUTTLE | {"types": "fast"}
CHANGE = {"from_line": "L1", "to_line": "L2", "station": "B", "min_transfer_min": 3}

# The plan for a value, the last value that works, the first that does not, and the words for it.
RULES = {
    "single track": (lambda x: plan(minutes=(x, 10), section=SINGLE), 30, 31, "single track A-B"),
    "clearance": (lambda x: plan(section=SINGLE | {"clearance_min": x}), 20, 21, "single track"),
    "block": (lambda x: plan({"per_period": x}, section={"headway_min": 2}), 5, 6, "blocks on"),
    "headway": (lambda x: plan({"per_period": x}, {}, section=following(10)), 3, 6, "headways on"),
    "uneven": (lambda x: plan({"per_period": 7}, section=following(x / 60)), 514, 515, "headways"),
    "three tracks": (
        lambda x: plan({}, {}, minutes=(x, 1), section={"tracks": 3}),
        *(30, 31, "blocks on A-B"),
    ),
    "four tracks": (
        lambda x: plan({"per_period": x}, minutes=(25, 1), section={"tracks": 4}),
        *(4, 5, "blocks on A-B"),
    ),
    "no overtaking": (
        lambda x: plan(
            *(SHUTTLE, FAST_SHUTTLE),
            minutes=(20, 1),
            section=following(3),
            fixed_times=[fixed("L1", "A", 50), fixed("L2", "A", x)],
        ),
        *(8, 7, "headways on A-B"),
    ),
    "station tracks": (
        lambda x: plan({"min_dwell_min": x}, b_tracks=1),
        *(30, 31, "one track at B"),
    ),
    "two station tracks": (
        lambda x: plan({"min_dwell_min": x}, {"min_dwell_min": x}, b_tracks=2),
        *(30, 31, "2 tracks at B"),
    ),
    "no swap in an instant": (
        lambda x: plan(minutes=(30, 30), section=SINGLE, b_tracks=x),
        *(2, 1, "one track at B"),
    ),
    "longest dwell": (
        lambda x: plan(
            {"max_dwell_min": x}, fixed_times=[fixed("L1", "A", 0), fixed("L1", "B", 15)]
        ),
        *(5, 4, "fixed time of L1 at B"),
    ),
    "transfer": (
        lambda x: plan(
            *(SHUTTLE, BRANCH),
            transfers=[CHANGE | {"max_transfer_min": x}],
            fixed_times=[fixed("L1", "A", 55), fixed("L2", "B", 12)],
        ),
        *(7, 6, "transfer from L1 to L2 at B"),
    ),
    "turnaround": (
        lambda x: plan({"turnaround_min": 5, "max_turnaround_min": x, "max_dwell_min": 0}),
        *(10, 9, "turnaround of L1"),
    ),
    "symmetry": (
        lambda x: plan(
            SHUTTLE,
            settings={"symmetry_min": 58.5},
            fixed_times=[fixed("L1", "A", 7), fixed("L1", "B", x, towards="A")],
        ),
        *(40, 41, "symmetry about minute 58.5"),
    ),
    "fleet estimate": (
        lambda x: plan(
            SHUTTLE | {"turnaround_min": 5},
            settings={"keep_fleet_estimate": True},
            fixed_times=[fixed("L1", "A", 0), fixed("L1", "B", x)],
        ),
        *(15, 14, "fleet estimate of L1"),
    ),
}


@pytest.mark.parametrize("rule", RULES)
def test_rule(rule):
    make, works, fails, words = RULES[rule]
    result = solve(make(works), workers=1)
    assert result.status == "optimal"
    day = result.timetable.roll_out("5:30", "9:00")
    assert cm.find_conflicts(day.scenario, day) == []
    result = solve(make(fails), workers=1)
    assert (result.status, result.timetable) == ("infeasible", None)
    assert words in result.clash[0]


@pytest.mark.parametrize(
    "rule", ["longest dwell", "transfer", "turnaround", "symmetry", "fleet estimate", "clearance"]
)
def test_the_checker_refuses_the_timetable_under_the_stricter_rule(rule):
    make, works, fails, _ = RULES[rule]
    timings = solve(make(works), workers=1).timetable.timings
    assert broken_rules(PeriodicTimetable(make(fails), timings))


def test_the_checker_sees_a_conflict_across_the_end_of_the_period():
    def broken(back_s):
        timing = Timing("slow", ((3300, 3900), (back_s, back_s + 600)), {})
        return broken_rules(PeriodicTimetable(plan(SHUTTLE, section=SINGLE), {"L1": timing}))

    assert broken(299)
    assert not broken(300)


def test_the_objective_is_passenger_time_on_board_and_changing():
    result = solve(
        plan(SHUTTLE, BRANCH, section={"passengers": 100}, transfers=[CHANGE | {"passengers": 7}]),
        workers=1,
    )
    assert result.objective == result.bound == 4 * 10 * 100 + 3 * 7
    assert result.timetable.transfers()["transfer_min"].tolist() == [3]


def test_a_clash_names_only_the_lines_at_fault():
    result = solve(plan(SHUTTLE, BRANCH, SHUTTLE, minutes=(16, 5), section=SINGLE), workers=1)
    assert sorted(result.clash[0].replace(",", "").split()) == sorted(
        ["no", "timetable", "for", "L1", "and", "L3", "fits", "the", "single", "track", "A-B"]
    )


def test_free_lines_take_the_best_type_and_others_the_one_given():
    both = plan({"types": None})
    assert solve(both, workers=1).timetable.types == {"L1": "fast"}
    assert solve(both, types={"L1": "slow"}, workers=1).timetable.types == {"L1": "slow"}
    with pytest.raises(cm.InputError, match="did you mean 'slow'"):
        solve(both, types={"L1": "slo"})


def test_a_roll_out_books_every_train_and_connection():
    lines = SHUTTLE | {"per_period": 2}, BRANCH
    result = solve(plan(*lines, transfers=[CHANGE | {"max_transfer_min": 5}]), workers=1)
    day = result.timetable.roll_out("22:00", "26:00")
    assert len(day.runs) == 4 * 6
    assert len(day.scenario.connections) in (3, 4)
    assert cm.solve(day.scenario, workers=1).objective == 0
    with pytest.raises(cm.InputError, match="later end"):
        result.timetable.roll_out("9:00", "8:00")
