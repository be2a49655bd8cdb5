"""One draw of a scenario's random times, as a scenario in which all times are fixed."""

from collections import defaultdict
from numbers import Integral

import numpy as np

from cpmodel.errors import InputError
from cpmodel.railway import Scenario
from cpmodel.railway.hazards import disturbances, is_random, spread_of
from cpmodel.railway.plan import Plan
from cpmodel.railway.rows import Activity, RunTime, TrainType
from cpmodel.railway.tables.schema import seconds

MAX_RUNS = 1_000_000


def check_runs(runs: int) -> None:
    if not (isinstance(runs, Integral) and 1 <= runs <= MAX_RUNS):
        raise InputError(f"runs must be a whole number from 1 to {MAX_RUNS:,}, not {runs!r}")


def drawn(scenario: Scenario, random: np.random.Generator) -> Scenario:
    """Each train stays due when it was, so the dispatcher hurries one that has been delayed."""
    trains = [
        row.model_copy(update={"due": scenario.plans[row.train].due_s}) for row in scenario.trains
    ]
    activities = [
        _lasting(row, spread_of(row).draw(random, 1)[0]) if is_random(row) else row
        for row in scenario.activities
    ]
    scenario = scenario.replace(trains=trains, activities=activities)
    return _disturbed(scenario, random) if scenario.disturbances else scenario


def _disturbed(scenario: Scenario, random: np.random.Generator) -> Scenario:
    """A longer stand becomes a crew change, which needs no special track; a slower run, a row."""
    stands = {
        (row.train, row.station or scenario.plans[row.train].train.origin, row.visit): row
        for row in scenario.activities
        if row.activity == "crew"
    }
    runs = {(row.train, row.type, row.from_, row.to): row for row in scenario.run_times}
    for name, plans in scenario.alternatives.items():
        # The usual route comes last, so that its draws hold where routes share a place.
        for plan in reversed(plans):
            stands_s: dict[int, float] = defaultdict(float)
            runs_s: dict[int, float] = defaultdict(float)
            for at, index, law, _ in disturbances(plan, scenario.disturbances):
                if lost_s := law.draw(random, 1)[0]:
                    (runs_s if at == "section" else stands_s)[index] += lost_s
            for index, lost_s in stands_s.items():
                stand = _longer_stand(plan, index, lost_s)
                if all(each.stations.count(stand.station) >= stand.visit for each in plans):
                    stands[name, plan.stations[index], stand.visit] = stand
            # A row would serve the way back too, so every leg gets its own.
            for index in range(len(plan.legs)) if runs_s else ():
                run = _slower_run(plan, scenario.type_of(plan.train), index, runs_s[index])
                runs[name, None, run.from_, run.to] = run
    others = [row for row in scenario.activities if row.activity != "crew"]
    return scenario.replace(
        activities=[*others, *stands.values()], run_times=list(runs.values()), disturbances=[]
    )


def _lasting(row: Activity, time_s: float) -> Activity:
    fixed = {"mean_min": round(time_s) / 60, "distribution": "lognormal", "sd_min": 0}
    return row.model_copy(update=fixed)


def _longer_stand(plan: Plan, index: int, lost_s: float) -> Activity:
    station = plan.stations[index]
    usual_s = plan.calls[index].dwell_s if index else plan.alone[0][1] - plan.departure_s
    visit = plan.stations[: index + 1].count(station)
    minutes = (usual_s + lost_s) / 60
    return Activity(
        train=plan.train.train, activity="crew", station=station, visit=visit, mean_min=minutes
    )


def _slower_run(plan: Plan, kind: TrainType, index: int, lost_s: float) -> RunTime:
    leg, (start, end) = plan.legs[index], plan.stations[index : index + 2]
    run_s, max_run_s = leg.run_s, max(drive.max_run_s for drive in leg.drives)
    if not kind.has_dynamics:
        # The planner adds the supplements again.
        entry_kmh, exit_kmh, run_s, max_run_s, _ = leg.drives[0]
        extra_s = seconds(kind.start_min) * (entry_kmh == 0) + seconds(kind.stop_min) * (
            exit_kmh == 0
        )
        run_s, max_run_s = run_s - extra_s, max_run_s - extra_s
    elif not lost_s:
        run_s = 1
    times = {"run_min": (run_s + lost_s) / 60, "max_run_min": max(run_s + lost_s, max_run_s) / 60}
    return RunTime.model_validate({"train": plan.train.train, "from": start, "to": end, **times})
