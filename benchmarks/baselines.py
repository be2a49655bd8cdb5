"""Time to a proof, beside two models that a user would otherwise write.

Both get two advantages: identical tracks come pooled, and no train may be more than two hours
late, which spares them most pairs of trains. They take problems with no other choice of route.
"""

import argparse
import datetime
import time
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, pairwise, permutations
from statistics import geometric_mean
from typing import Any, NamedTuple

from ortools.math_opt.python import mathopt
from ortools.sat.python import cp_model

import cpmodel as cm
from benchmarks.measuring import CASES, compile_search, dataset, header, isolated, row, shown
from cpmodel import engine
from cpmodel.engine.pooling import Pooling
from cpmodel.formats.displib import translate
from cpmodel.scheduling.translation import Translation

MOST_DELAY_S = 7200
TICKS = 32
"""To a second. A track is free one tick after it is left, so that trains cannot swap places."""
PROBLEMS = ("nor1_critical_0", "nor1_full_3", "nor2_1", "nor3_1", "nor4_small_1", "corridor-31")


class Stay(NamedTuple):
    train: int
    use: engine.Use
    start: Any
    end: Any
    earliest_s: int
    latest_s: int


class Run(NamedTuple):
    cost: float | None
    proved: bool


def earliest_times_s(train: engine.Train) -> Iterator[int]:
    ready_s = 0
    for operation in train.operations:
        assert len(operation.successors) <= 1, "the baselines take no choice of route"
        yield (ready_s := max(ready_s, operation.earliest_s))
        ready_s += operation.min_s


def timed(problem: engine.Problem, new_time: Any, add: Any, unit: int) -> tuple[list, dict]:
    """Each train's own rules. Returns each (time, cost), and the stays on each resource."""
    priced, stays = [], defaultdict(list)
    for number, train in enumerate(problem.trains):
        earliest_s = list(earliest_times_s(train))
        times = []
        for operation, low_s in zip(train.operations, earliest_s, strict=True):
            high_s = low_s + MOST_DELAY_S if operation.latest_s is None else operation.latest_s
            times.append(new_time(low_s * unit, high_s * unit))
            priced += [(times[-1], cost) for cost in operation.costs]
        for k, (start, end) in enumerate(pairwise(times)):
            operation = train.operations[k]
            add(end - start >= operation.min_s * unit)
            if operation.max_s is not None:
                add(end - start <= operation.max_s * unit)
            for use in operation.uses:
                latest_s = earliest_s[k + 1] + MOST_DELAY_S
                stays[use.resource].append(Stay(number, use, start, end, earliest_s[k], latest_s))
    return priced, stays


def may_meet(a: Stay, b: Stay) -> bool:
    return a.train != b.train and a.earliest_s <= b.latest_s and b.earliest_s <= a.latest_s


def leads(resource: engine.Resource, a: Stay, b: Stay, unit: int) -> list[Any]:
    """Expressions that are all at least zero when `a` goes before `b`."""
    table = resource.separations
    gap_s, following = table[a.use.kind][b.use.kind] if table else engine.Separation()
    if following:
        return [b.start - a.start - gap_s * unit, b.end - a.end - gap_s * unit]
    return [b.start - a.end - (unit * (gap_s + a.use.release_s) or (1 if unit > 1 else 1 / TICKS))]


def big_m(problem: engine.Problem, limit_s: float) -> Run:
    """Higgins's programme on HiGHS, counting the trains present at each arrival in a loop."""
    model = mathopt.Model()
    add = model.add_linear_constraint
    priced, stays = timed(problem, lambda low, high: model.add_variable(lb=low, ub=high), add, 1)

    def imply(chosen: Any, expressions: list[Any], a: Stay, b: Stay) -> None:
        for expression in expressions:
            add(expression >= (a.latest_s - b.earliest_s + 3600) * (chosen - 1))

    for number, held in stays.items():
        resource = problem.resources[number]
        present = defaultdict(list)
        for (i, a), (j, b) in combinations(enumerate(held), 2):
            if not may_meet(a, b):
                continue
            first = model.add_binary_variable()
            for chosen, x, y, k in ((first, a, b, j), (1 - first, b, a, i)):
                if resource.capacity == 1:
                    imply(chosen, leads(resource, x, y, 1), x, y)
                else:
                    gone = model.add_binary_variable()
                    imply(chosen, [y.start - x.start - 1 / TICKS], x, y)
                    imply(gone, leads(resource, x, y, 1), x, y)
                    add(gone <= chosen)
                    present[k].append(chosen - gone)
        for others in present.values():
            add(mathopt.fast_sum(others) <= resource.capacity - 1)
    lateness = [model.add_variable(lb=0) for _ in priced]
    for late, (start, cost) in zip(lateness, priced, strict=True):
        add(late >= cost.per_s * (start - cost.threshold_s))
    model.minimize(mathopt.fast_sum(lateness))
    parameters = mathopt.SolveParameters(time_limit=datetime.timedelta(seconds=limit_s))
    result = mathopt.solve(model, mathopt.SolverType.HIGHS, params=parameters)
    cost = result.objective_value() if result.has_primal_feasible_solution() else None
    return Run(cost, result.termination.reason == mathopt.TerminationReason.OPTIMAL)


def all_intervals(problem: engine.Problem, limit_s: float) -> Run:
    """Every stay an interval under NoOverlap or Cumulative, with CP-SAT's default settings."""
    model = cp_model.CpModel()
    priced, stays = timed(
        problem, lambda low, high: model.new_int_var(low, high, ""), model.add, TICKS
    )
    for number, held in stays.items():
        resource = problem.resources[number]
        if resource.separations:
            # Trains that follow each other share the track, which no interval can say.
            for a, b in filter(lambda pair: may_meet(*pair), combinations(held, 2)):
                first = model.new_bool_var("")
                for chosen, (x, y) in zip((first, ~first), permutations((a, b)), strict=True):
                    for expression in leads(resource, x, y, TICKS):
                        model.add(expression >= 0).only_enforce_if(chosen)
            continue
        intervals = [
            model.new_interval_var(
                stay.start,
                model.new_int_var(1, (stay.latest_s - stay.earliest_s + 3600) * TICKS, ""),
                stay.end + max(1, stay.use.release_s * TICKS),
                "",
            )
            for stay in held
        ]
        if resource.capacity == 1:
            model.add_no_overlap(intervals)
        else:
            model.add_cumulative(intervals, [1] * len(intervals), resource.capacity)
    costs = []
    for start, cost in priced:
        late_s = model.new_int_var(0, 10 * MOST_DELAY_S, "")
        model.add(TICKS * (late_s + cost.threshold_s + 1) > start)
        costs.append(cost.per_s * late_s)
    model.minimize(sum(costs))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = limit_s
    status = solver.solve(model)
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return Run(solver.objective_value if found else None, status == cp_model.OPTIMAL)


def ours(problem: engine.Problem, limit_s: float) -> Run:
    outcome = engine.solve(problem, engine.Clock(limit_s))
    return Run(outcome.solution and outcome.solution.cost, outcome.status == "optimal")


def measured(method: Any, name: str, limit_s: float) -> tuple[Run, float]:
    if (CASES / name).is_dir():
        problem = Translation(cm.read_scenario(CASES / name)).problem
    else:
        path = dataset("displib") / "problems" / f"{name}.json.gz"
        problem = translate(cm.formats.read_displib(path).document)
    started = time.monotonic()
    run = method(problem if method is ours else Pooling(problem).problem, limit_s)
    return run, min(time.monotonic() - started, limit_s) if run.proved else limit_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=PROBLEMS)
    parser.add_argument("--time-limit", type=float, default=60)
    args = parser.parse_args()
    compile_search()
    header("Problem", "cpmodel", "s", "Big-M", "s", "All intervals", "s")
    seconds = defaultdict(list)
    for name in args.names:
        cells = []
        for method in (ours, big_m, all_intervals):
            (run, taken_s), _ = isolated(measured, method, name, args.time_limit)
            seconds[method].append(taken_s)
            cells += [shown(run.cost, ".0f"), f"{taken_s:.2f}" if run.proved else "no proof"]
        row(name, *cells)
    means = [geometric_mean(taken) for taken in seconds.values()]
    row("Times as long, geometric mean", *(c for s in means for c in ("", f"{s / means[0]:.0f}")))


if __name__ == "__main__":
    main()
