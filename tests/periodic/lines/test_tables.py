import pickle

import pytest

import cpmodel as cm
from cpmodel.periodic import LinePlan


@pytest.fixture(scope="module")
def intercity():
    return cm.example("intercity")


@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
def test_a_plan_reads_back_as_written(intercity, tmp_path, name):
    cm.formats.write_line_plan(intercity, tmp_path / name)
    assert cm.formats.read_line_plan(tmp_path / name).model_dump() == intercity.model_dump()


def test_a_result_can_be_pickled(intercity):
    result = cm.periodic.least_cost(intercity, workers=1)
    assert pickle.loads(pickle.dumps(result)).timetable.events().equals(result.timetable.events())


def test_every_offender_is_named_at_once(intercity):
    with pytest.raises(cm.InputError) as caught:
        intercity.add(
            lines=[
                {"line": "X", "route": "Central > Airprt"},
                {"line": "Y", "route": "Central"},
                {"line": "Z", "route": "Central > Airport", "types": "expres"},
            ],
            transfers=[
                {"from_line": "R5", "to_line": "IC1", "station": "Central"},
                {"from_line": "IC2", "to_line": "IC1", "station": "Central", "going_to": "Sandbay"},
            ],
            fixed_times=[{"line": "R5", "station": "Airport", "departure_min": 5}],
        )
    for words in [
        "lines, row 7, column route: unknown station 'Airprt'; did you mean 'Airport'?",
        "lines, row 8, column route: needs two stops",
        "lines, row 9, column types: unknown type 'expres'",
        "transfers, row 6, column from_line: line 'R5' does not stop at 'Central'",
        "transfers, row 7, column going_to",
        "fixed_times, row 1, column station",
    ]:
        assert words in str(caught.value)


def test_the_period_is_required(intercity):
    tables = {name: frame for name, frame in intercity.to_frames().items() if name != "settings"}
    with pytest.raises(cm.InputError, match="period_min"):
        LinePlan.from_frames(**tables)


def test_a_column_that_line_plans_ignore_is_pointed_out(intercity):
    with pytest.warns(cm.InputWarning, match="sidings is ignored"):
        intercity.update("stations", sidings=1)


def test_demand_splits_between_equal_ways_and_yields_to_given_loads():
    plan = LinePlan.from_frames(
        stations=[{"station": name} for name in "ABCD"],
        sections=[
            {"from": a, "to": b, "length_km": 10, "speed_kmh": 60, "passengers": load}
            for a, b, load in [("A", "B", None), ("B", "C", None), ("C", "D", None), ("D", "A", 7)]
        ],
        lines=[{"line": "ring", "route": "A > B > C > D > A"}],
        demand=[
            {"from": "A", "to": "C", "passengers": 100},
            {"from": "C", "to": "A", "passengers": 20},
            {"from": "B", "to": "A", "passengers": 60},
        ],
        settings={"period_min": 60},
    )
    assert list(plan.loads.values()) == [110, 50, 50, 7]


def test_a_transfer_binds_every_pair_of_directions_that_leads_on(intercity):
    def pairs(**row):
        plan = intercity.replace(transfers=[{"from_line": "IC1", "station": "Central", **row}])
        return {(c.arrival.run.stations[0], c.departure.run.stations[-1]) for c in plan.changes}

    assert len(pairs(to_line="IC2")) == 4
    assert pairs(to_line="IC3") == {("Harbour", "Fairfield"), ("Lakeside", "Airport")}
    assert pairs(to_line="IC2", coming_from="Airport", going_to="Sandbay") == {
        ("Harbour", "Sandbay")
    }
