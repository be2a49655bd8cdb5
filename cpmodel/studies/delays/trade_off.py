"""What each degree of risk aversion costs in the plan, and saves on the day."""

from collections.abc import Iterable

import pandas as pd

from cpmodel.errors import InputError
from cpmodel.railway import Scenario
from cpmodel.railway.rows import Objective
from cpmodel.scheduling.risk import check_risk
from cpmodel.scheduling.solver import solve
from cpmodel.studies.delays.draws import check_runs
from cpmodel.studies.delays.propagation import robustness


def risk_trade_off(
    scenario: Scenario,
    risks: Iterable[float] = (0.5, 1, 2, 4),
    *,
    runs: int = 10_000,
    objective: Objective | None = None,
    time_limit: float = 60,
    workers: int | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """Solve with no risk and then with each weight, for `time_limit` each: a row for each.

    All timetables are then tried on the same `runs` random days, which no search has seen.
    `saving` is in expected cost against the first row, with the standard error of that difference.
    """
    weights = list(risks) if isinstance(risks, Iterable) else [risks]
    for weight in weights:
        check_risk(weight)
    check_runs(runs)
    rows, last, plain_costs = [], None, None
    for weight in sorted({0, *weights}):
        result = solve(
            scenario,
            risk=weight,
            start=last,
            objective=objective,
            time_limit=time_limit,
            workers=workers,
            seed=seed,
        )
        if result.timetable is None:
            raise InputError(f"there is no timetable to try: {result!r}")
        tried = robustness(result.timetable, runs=runs, objective=objective, seed=seed)
        last, plain_costs = result.timetable, tried.costs if plain_costs is None else plain_costs
        savings = plain_costs - tried.costs
        rows.append(
            {
                "risk": weight,
                "status": result.status,
                "planned_cost": tried.planned_cost,
                "expected_rise": tried.expected_cost - tried.planned_cost,
                "expected_cost": tried.expected_cost,
                "saving": savings.mean(),
                "saving_error": savings.sem(),
                "punctuality": tried.punctuality,
                "timetable": result.timetable,
            }
        )
        if result.interrupted:
            break
    return pd.DataFrame(rows)
