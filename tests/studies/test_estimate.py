import json

import numpy as np
import pandas as pd
import pytest

import cpmodel as cm
from cpmodel.cli import main
from cpmodel.studies.delays.draws import drawn

LINE = cm.Scenario.from_frames(
    stations=[{"station": name} for name in "ABC"],
    sections=[{"from": a, "to": b, "length_km": 10, "speed_kmh": 60} for a, b in ("AB", "BC")],
    trains=[
        {"train": "goods", "origin": "A", "destination": "C", "departure": "1:00"},
        {"train": "mail", "origin": "A", "destination": "C", "departure": "1:15", "weight": 100},
    ],
)
LOCOMOTIVE = {"train": "goods", "activity": "locomotive", "mean_min": 6, "sd_min": 6}


def test_each_draw_is_dispatched_anew_and_repeats_on_any_number_of_cores():
    scenario = LINE.add(activities=LOCOMOTIVE)
    one, two = (cm.studies.estimate(scenario, runs=12, workers=n, seed=1) for n in (1, 2))
    pd.testing.assert_frame_equal(one.samples, two.samples)
    # The goods train leaves within about 5 minutes, or else follows the mail.
    goods = one.samples.goods
    assert one.samples.mail.max() < 20.2
    assert (goods < 26).any()
    assert set(goods[goods > 26]) == {45}
    assert one.summary()["status"] == "optimal"
    assert one.arrivals().set_index("train").p50["mail"] == "1:35:00"


def test_draws_have_the_mean_and_deviation_that_the_table_gives():
    scenario, random = LINE.add(activities=LOCOMOTIVE | {"sd_min": 3}), np.random.default_rng(0)
    draws = [drawn(scenario, random) for _ in range(150)]
    minutes = [draw.activities[0].mean_min for draw in draws]
    assert (np.mean(minutes), np.std(minutes)) == pytest.approx((6, 3), abs=0.7)
    assert {draw.plans["goods"].due_s for draw in draws} == {scenario.plans["goods"].due_s}


def test_disturbances_add_to_a_draw():
    scenario = LINE.update("trains", type="slow").add(
        train_types={"type": "slow", "start_min": 1},
        stops={"train": "goods", "station": "B", "dwell_min": 2},
        disturbances=[
            {"at": "origin", "mean_min": 1},
            {"at": "stop", "mean_min": 2},
            {"at": "section", "from": "C", "to": "B", "mean_min": 4},
            {"at": "section", "mean_min": 8, "probability": 0},
        ],
    )
    plans = drawn(scenario, np.random.default_rng(0)).plans
    assert [plan.alone[-1][0] - plan.due_s for plan in plans.values()] == [7 * 60, 5 * 60]


def test_the_errors_match_the_scatter_between_estimates():
    minutes = np.random.default_rng(0).exponential(10, (200, 400))
    samples = pd.DataFrame(minutes)
    table = cm.studies.Estimate(scenario=LINE, draws=samples, samples=samples, seconds=0)
    figures = table.travel_times()
    for name in "mean", "p10", "p50", "p90":
        scatter = figures[f"{name}_min"].std()
        assert figures[f"{name}_error_min"].mean() == pytest.approx(scatter, rel=0.15)


def test_the_command_warns_when_nothing_is_random(tmp_path, capsys):
    cm.write_scenario(LINE, tmp_path / "line")
    assert main(["estimate", str(tmp_path / "line"), "--runs", "5", "--out", str(tmp_path)]) == 0
    assert "nothing is random" in capsys.readouterr().err
    table = pd.read_csv(tmp_path / "travel_times.csv")
    assert list(table)[:5] == ["train", "mean_min", "p10_min", "p50_min", "p90_min"]
    assert table.iloc[:, :5].to_numpy().tolist() == [["goods", *[20] * 4], ["mail", *[20] * 4]]
    assert json.loads((tmp_path / "summary.json").read_text())["runs_used"] == 5


def test_draws_with_no_timetable_are_reported(cases):
    scenario = cm.read_scenario(cases / "impossible-connections")
    with pytest.warns(cm.InputWarning, match="2 of 2 draws have no timetable"):
        result = cm.studies.estimate(
            scenario.add(disturbances={"at": "origin", "mean_min": 1}), runs=2, workers=1
        )
    assert result.summary()["status"] == "infeasible"
    assert result.arrivals().p50.isna().all()
