import pandas as pd
import pytest

import cpmodel as cm


@pytest.fixture(scope="module")
def timetable():
    """`<slow>` has its crew changed at B, on the siding, while `007` goes by."""
    scenario = cm.Scenario.from_frames(
        stations=[
            {"station": "A"},
            {"station": "B", "tracks": 2, "sidings": 1, "siding_min": 5},
            {"station": "C"},
        ],
        sections=[{"from": a, "to": b, "length_km": 10, "speed_kmh": 60} for a, b in ("AB", "BC")],
        trains=pd.DataFrame(
            [("<slow>", "A", "C", "1:00", "low"), ("007", "A", "C", "1:10", "high")],
            columns=["train", "origin", "destination", "departure", "priority"],
        ),
        priorities=[{"priority": "high", "weight": 5}, {"priority": "low", "weight": 1}],
        activities=[{"train": "<slow>", "activity": "crew", "station": "B", "mean_min": 15}],
    )
    return cm.solve(scenario, workers=1).timetable


def heights(figure):
    return {trace.name: list(trace.y) for trace in figure.data}


def test_sidings_are_counted_by_station_and_by_priority(timetable):
    assert heights(cm.plots.sidings(timetable)) == {"low": [1], "high": [0]}
    assert heights(cm.plots.sidings(timetable, by="priority")) == {
        "low": [0, 100],
        "high": [100, 0],
    }


def test_delay_is_split_by_cause(timetable):
    figure = cm.plots.delay_by_cause(timetable)
    assert heights(figure) == {"crew change": [15, 0], "other trains and restrictions": [5, 0]}
    assert figure.data[0].x == ("&lt;slow&gt;", "007")


def test_each_visit_is_drawn_on_its_track(timetable):
    (bars,) = cm.plots.track_occupancy(timetable, "B").data
    assert bars.y == ("2 siding", "1 main")
    assert (bars.base[0], bars.x[0]) == pytest.approx((70 / 60, 20 / 60))
    with pytest.raises(cm.InputError, match="did you mean 'B'"):
        cm.plots.track_occupancy(timetable, "b")


def test_random_delays_are_drawn_from_their_tables(timetable):
    report = cm.studies.robustness(timetable, runs=500)
    (box,) = cm.plots.arrivals(report, trains=["007"]).data
    assert box.upperfence[0] == pytest.approx(report.trains.p90_delay_min[1], abs=0.05)
    drawn = heights(cm.plots.knock_on(report, by="place"))
    assert sum(drawn["knock-on"]) == pytest.approx(report.trains.knock_on_min.sum(), abs=0.05)


def test_a_report_has_the_tables_of_robustness(timetable, tmp_path):
    cm.formats.write_report(cm.studies.robustness(timetable, runs=50), tmp_path / "report.xlsx")
    sheets = pd.read_excel(tmp_path / "report.xlsx", sheet_name=None)
    assert list(sheets) == ["Summary", "Fragile meets", "By train", "By place"]


def test_the_risk_curve_trades_planned_cost_for_punctuality():
    table = cm.studies.risk_trade_off(cm.example("loop"), [20], runs=500, workers=1)
    curves = heights(cm.plots.risk_curve(table))
    assert table.risk.tolist() == [0, 20]
    assert curves["planned"][0] < curves["planned"][1]
    assert curves["punctuality"][0] < curves["punctuality"][1]
