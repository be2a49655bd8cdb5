import random

import pytest

import cpmodel as cm
from cpmodel import studies
from cpmodel.railway.timetable import visits_at


def solved(scenario):
    return cm.solve(scenario, workers=1).timetable


@pytest.fixture
def three(line):
    """Down, a train of twice the speed behind it, then up."""
    line = studies.set_headway(studies.shift_trains(line, 120, trains=["up"]), 3, clearance_min=1)
    line = studies.add_train(line, "fast", like="down", departure="9:00")
    runs = [("A", "B", 5), ("B", "C", 10)]
    return line.add(
        run_times=[{"train": "fast", "from": a, "to": b, "run_min": m} for a, b, m in runs]
    )


@pytest.mark.parametrize(
    ("section", "occupied_min"),
    [
        ({}, (20 + 3) + (10 + 1) + (20 + 1)),
        ({"working": "headway"}, (20 - 10 + 3) + (10 + 1) + (20 + 1)),
        ({"blocks": 2, "release_min": 1}, (20 + 1 - 5 + 3) + (10 + 1 + 1) + (20 + 1 + 1)),
        ({"tracks": 2}, (20 + 3) + (10 + 3)),
    ],
)
def test_compression_equals_the_case_worked_by_hand(three, section, occupied_min):
    timetable = solved(three.update("sections", **section))
    compression = studies.compress(timetable, start="8:00", end="12:00")
    assert compression.bottleneck == ("C", "B")
    assert compression.table.occupied_min[1] == occupied_min
    assert compression.table.occupancy_percent[1] == pytest.approx(100 * occupied_min / 240)


def test_compression_counts_only_trains_that_enter_in_its_window(three):
    compression = studies.compress(solved(three), start="8:05", end="10:20")
    assert list(compression.table.trains) == [1, 3]
    assert cm.plots.occupancy(compression).data[0].text[1] == "41%, the bottleneck"


def runs(plan, last_s):
    """Every way to run A - B - C on a five-minute grid."""
    first, second = (leg.run_s for leg in plan.legs)
    for start_s in range(plan.departure_s, last_s, 300):
        for leave_s in range(start_s + first, last_s - second + 1, 300):
            times = [(start_s, start_s), (start_s + first, leave_s), (leave_s + second,) * 2]
            yield tuple(visits_at(plan, times))


def fits(scenario, *runs):
    return not cm.find_conflicts(scenario, cm.Timetable(scenario, sum(runs, ())))


def random_timetable(line, seed):
    draw = random.Random(seed)
    line = studies.set_headway(line, 5) if seed % 2 else line
    line = studies.add_train(studies.add_loop(line, "B"), "third", like="up", departure="8:00")
    for train in line.plans:
        line = studies.shift_trains(line, 5 * draw.randrange(20), trains=[train])
    return solved(line)


@pytest.mark.parametrize("seed", range(5))
def test_the_best_path_equals_enumeration_and_moves_no_other_train(line, seed):
    timetable = random_timetable(line, seed)
    result = studies.best_path(timetable, "new", like="down", departure="8:30", workers=1)
    trackless = tuple(v.model_copy(update={"track": None}) for v in timetable.visits)
    paths = sorted(runs(result.scenario.plans["new"], 13 * 3600), key=lambda run: run[-1].arrival)
    best = next(run for run in paths if fits(result.scenario, trackless, run))
    assert (result.status, result.timetable.runs["new"][-1].arrival) == (
        "optimal",
        best[-1].arrival,
    )
    assert studies.compare(timetable, result.timetable).max_shift_min.max() == 0


def test_a_new_train_cannot_send_another_by_its_other_route(line):
    detour = [{"from": "A", "to": "D"}, {"from": "D", "to": "C"}]
    line = line.replace(trains=line.trains[:1]).add(
        stations=[{"station": "D"}],
        sections=[ends | {"length_km": 16, "speed_kmh": 60} for ends in detour],
        routes=[{"train": "down", "via": "D"}],
    )
    new = {"origin": "C", "destination": "A", "departure": "8:00", "weight": 9}
    result = studies.best_path(solved(line), "new", **new, workers=1)
    assert [visit.station for visit in result.timetable.runs["down"]] == ["A", "B", "C"]
    assert result.objective == 9 * 30


def test_extra_trains_by_hand(line):
    # The line is free from 9:00. The first takes 30 minutes, and B - C lets one through every 20.
    extra = studies.extra_trains(solved(line), "down", start="9:00", end="11:00", workers=1)
    assert (extra.count, extra.status) == (5, "optimal")
    assert not cm.find_conflicts(extra.timetable.scenario, extra.timetable)
    none = studies.extra_trains(solved(line), "down", start="9:00", end="9:29", workers=1)
    assert (none.count, none.status) == (0, "optimal")


def test_paths_need_a_timetable_without_conflicts(line):
    with pytest.raises(cm.InputError, match="free of conflicts"):
        studies.best_path(cm.Timetable.unresolved(line), "new", like="up", departure="9:00")


def test_comparison_lists_the_trains_of_both_timetables(line):
    before = solved(line.update("trains", {"train": "up"}, weight=2))
    after = solved(
        studies.add_train(studies.add_loop(line, "B"), "new", like="up", departure="12:00")
    )
    table = studies.compare(before, after).set_index("train")
    assert table.loc["down", ["arrival_before", "arrival_after"]].tolist() == ["9:00:00", "8:40:00"]
    assert table.loc["down", ["delay_change_min", "max_shift_min"]].tolist() == [-20, 30]
    assert table.loc["new"].isna().arrival_before
