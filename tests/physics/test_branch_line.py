import cpmodel as cm


def test_the_example_has_the_size_that_pyke_and_kozan_describe():
    scenario = cm.example("branch-line")
    plans, stations = scenario.plans.values(), scenario.network.stations
    served = {call.station for plan in plans for call in plan.calls if call.stop} - {"Boundary"}
    lengths_m = {plan.train.unit: plan.length_m for plan in plans}
    assert len(scenario.sections) == 11
    assert len(scenario.network.way("Fork", "Quarry")) - 1 == 3
    assert sorted(stations[name].tracks for name in served) == [1, 2, 2, 2]
    assert len(lengths_m) == 5
    assert sum(length_m > stations["Short Loop"].loop_m for length_m in lengths_m.values()) == 3
    assert len(plans) == 18
    assert sum(call.stop for plan in plans for call in plan.calls[1:]) == 28
