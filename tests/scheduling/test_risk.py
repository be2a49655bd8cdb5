import pytest

import cpmodel as cm


def single_track(*trains, disturbance):
    return cm.Scenario.from_frames(
        stations=[{"station": "A"}, {"station": "B"}],
        sections=[{"from": "A", "to": "B", "length_km": 10, "speed_kmh": 60}],
        trains=[
            {"train": name, "origin": "A", "destination": "B", "departure": time, "weight": weight}
            for name, time, weight in trains
        ],
        disturbances=[disturbance],
    )


def departures(result):
    return {train: run[0].departure / 60 for train, run in result.timetable.runs.items()}


def test_an_unreliable_train_is_sent_second():
    late = {"at": "origin", "train": "goods", "mean_min": 20, "probability": 0.5}
    scenario = single_track(("goods", "0:00", 1), ("mail", "0:10", 3), disturbance=late)
    # First, it costs half of 20 + 3 * 20. Second, it waits 20 minutes, which absorb its delay.
    timid, bold = (cm.solve(scenario, risk=risk, workers=1) for risk in (1, 0.25))
    assert (timid.status, timid.objective, departures(timid)) == (
        "optimal",
        20,
        {"goods": 20, "mail": 10},
    )
    assert (bold.status, bold.objective, departures(bold)) == (
        "optimal",
        10,
        {"goods": 0, "mail": 10},
    )
    assert (bold.risk.planned, bold.risk.expected_rise) == (0, 40)


@pytest.mark.parametrize(("risk", "buffer_min", "objective"), [(3, 0, 4.5), (5, 6, 6)])
def test_a_buffer_is_placed_once_it_spares_more_than_it_costs(risk, buffer_min, objective):
    late = {"at": "origin", "mean_min": 6, "probability": 0.25}
    result = cm.solve(single_track(("goods", "0:00", 1), disturbance=late), risk=risk, workers=1)
    assert (result.status, result.objective) == ("optimal", objective)
    assert departures(result) == {"goods": buffer_min}


@pytest.mark.parametrize("case", ["mixed-1", "mixed-3", "reversal"])
def test_the_priced_rise_of_one_delay_is_what_its_propagation_costs(cases, case):
    scenario = cm.read_scenario(cases / case)
    late = {"at": "origin", "train": scenario.trains[0].train, "mean_min": 25}
    result = cm.solve(scenario.add(disturbances=late), risk=0.5, time_limit=1, repeatable=True)
    report = cm.studies.robustness(result.timetable, runs=1)
    assert result.risk.expected_rise == pytest.approx(report.expected_cost - report.planned_cost)
    assert result.objective == pytest.approx((report.expected_cost + report.planned_cost) / 2)


def test_a_large_problem_is_improved_but_not_called_optimal(cases, tmp_path):
    scenario = cm.read_scenario(cases / "corridor-31")
    scenario = scenario.replace(trains=scenario.trains[:12])
    plain = cm.solve(scenario, repeatable=True)
    result = cm.solve(scenario, risk=0.5, time_limit=3, repeatable=True, start=plain.timetable)
    assert (result.status, result.bound) == ("feasible", plain.objective)
    before, after = (cm.studies.robustness(r.timetable, runs=2000) for r in (plain, result))
    savings = before.costs - after.costs
    assert savings.mean() > 3 * savings.sem()
    again = cm.solve(scenario, risk=0.5, time_limit=0.01, start=result.timetable, workers=1)
    assert again.objective <= result.objective
    assert any("invented" in note for note in result.assumptions)
    cm.formats.write_result(result, tmp_path / "result.json")
    assert cm.formats.read_result(tmp_path / "result.json").risk == result.risk


def test_no_timetable_means_no_risk(cases):
    result = cm.solve(cm.read_scenario(cases / "impossible-connections"), risk=1, workers=1)
    assert (result.status, result.risk) == ("infeasible", None)


@pytest.mark.parametrize("options", [{"risk": -1}, {"risk": "high"}, {"risk": 1, "pace": True}])
def test_bad_options_are_refused(options):
    with pytest.raises(cm.InputError, match="risk"):
        cm.solve(cm.example("loop"), **options)
