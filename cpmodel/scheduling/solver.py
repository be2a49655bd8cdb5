"""From a scenario to a checked timetable."""

import math
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from cpmodel import engine
from cpmodel.engine.clock import Clock
from cpmodel.engine.problem import Outcome, Problem, Solution
from cpmodel.engine.risk.search import solve_with_risk
from cpmodel.errors import InputError
from cpmodel.railway import Scenario, Timetable
from cpmodel.railway.checker import find_conflicts
from cpmodel.railway.objective import train_costs
from cpmodel.railway.rows import Objective
from cpmodel.scheduling.explaining.clash import find_clash
from cpmodel.scheduling.pacing.search import Pacing
from cpmodel.scheduling.result import Milestone, Result
from cpmodel.scheduling.risk import Risk, check_risk, setbacks
from cpmodel.scheduling.translation import Translation, solution_of
from cpmodel.searching.options import check_options
from cpmodel.searching.progress import progress_line


def solve(
    scenario: Scenario,
    *,
    objective: Objective | None = None,
    time_limit: float = 60,
    workers: int | None = None,
    seed: int = 0,
    pace: bool = False,
    energy_cost: float = 0,
    risk: float = 0,
    repeatable: bool = False,
    start: Timetable | None = None,
    progress: bool = True,
) -> Result:
    """Find the best conflict-free timetable, or the best within `time_limit` seconds.

    `objective` is `delay` or `travel-time`; by default, the scenario's setting. `workers` is the
    number of threads; by default, one for each core. With `repeatable`, one thread counts the
    limit in work instead of time, so a `seed` always gives the same result. A valid `start` is
    improved on. `progress` shows a line during a long search. Ctrl-C returns the best so far.

    `pace` spreads waiting into slower running, with no train any later for it. `energy_cost`, in
    weighted minutes for each kWh, adds energy to the objective. Both fill in `Result.energy`.

    `risk` adds that many times the expected cost of random delays, and fills in `Result.risk`.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"solve takes a Scenario, not a {type(scenario).__name__}; get one from "
            "read_scenario, example or Scenario.from_frames, or use periodic.solve for a line plan"
        )
    if not isinstance(start, Timetable | None):
        raise InputError(f"start takes a Timetable, such as result.timetable, not {start!r}")
    check_options(time_limit=time_limit, workers=workers, seed=seed, objective=objective)
    check_risk(risk, paced=bool(pace or energy_cost))
    clock = Clock(time_limit)
    translation = Translation(scenario, objective)
    pacing = Pacing(translation, energy_cost) if pace or energy_cost else None
    first = solution_of(translation, start) if start else None
    options: dict[str, Any] = {
        "workers": workers,
        "seed": seed,
        "repeatable": repeatable,
        "start": first,
    }
    result = search(translation, clock, pacing=pacing, risk=risk, progress=progress, **options)
    return explained(result, translation, clock, workers=workers, seed=seed, repeatable=repeatable)


def search(
    translation: Translation,
    clock: Clock,
    *,
    problem: Problem | None = None,
    pacing: Pacing | None = None,
    risk: float = 0,
    progress: bool = True,
    **options: Any,
) -> Result:
    """Run the engine with its `options`, on the translation's problem or an edited copy of it."""
    line = progress_line(clock.limit_s, translation.costs.minutes) if progress else nullcontext()
    with line as show:
        if risk:
            outcome, rise = solve_with_risk(
                translation.problem, setbacks(translation), risk, clock, on_progress=show, **options
            )
            return _result(translation, outcome, clock, risk, rise)
        if pacing:
            outcome, paced = pacing.search(clock, on_progress=show, **options)
        else:
            problem = problem or translation.problem
            outcome, paced = engine.solve(problem, clock, on_progress=show, **options), None
    if pacing and paced:
        result = _result(translation, replace(outcome, solution=paced), clock)
        return pacing.reported(result, outcome, paced)
    return _result(translation, outcome, clock)


def explained(result: Result, translation: Translation, clock: Clock, **options: Any) -> Result:
    """The result with the rules that clash, if it is infeasible. That takes the time left."""
    if result.status != "infeasible":
        return result
    clash, minimal = find_clash(translation, clock, **options)
    return replace(result, clash=clash, clash_is_minimal=minimal, seconds=clock.elapsed_s)


def checked_timetable(translation: Translation, solution: Solution) -> Timetable:
    """The timetable of a solution, once the independent checker has passed it."""
    timetable = translation.timetable(solution)
    if conflicts := find_conflicts(translation.scenario, timetable):
        raise RuntimeError(f"cpmodel made a timetable with a conflict, a bug: {conflicts[0]}")
    return timetable


def _result(
    translation: Translation, outcome: Outcome, clock: Clock, weight: float = 0, rise: float = 0
) -> Result:
    costs, status = translation.costs, outcome.status
    timetable = objective = risk = None
    bound = None if status == "infeasible" else round(costs.minutes(outcome.bound), 9)
    if outcome.solution and bound is not None:
        timetable = checked_timetable(translation, outcome.solution)
        objective = round(math.fsum(train_costs(timetable, costs.objective).values()), 9)
        if weight:
            risk = Risk(weight=float(weight), planned=objective, expected_rise=costs.minutes(rise))
            objective = round(objective + weight * risk.expected_rise, 9)
            if status == "optimal":  # The engine's bound is rounded down to a whole number.
                bound = costs.minutes(outcome.solution.cost + weight * rise)
        # Weights that had to be rounded leave a little between the two, which is not a proof.
        proved = status == "optimal" and math.isclose(objective, bound, rel_tol=1e-6)
        status, bound = ("optimal", objective) if proved else ("feasible", min(bound, objective))
    history = tuple(
        Milestone(seconds, None if cost is None else costs.minutes(cost), costs.minutes(least))
        for seconds, cost, least in outcome.history
    )
    return Result(
        scenario=translation.scenario,
        minimised=costs.objective,
        status=status,
        objective=objective,
        bound=bound,
        seconds=clock.elapsed_s,
        timetable=timetable,
        history=history,
        interrupted=outcome.interrupted,
        risk=risk,
    )
