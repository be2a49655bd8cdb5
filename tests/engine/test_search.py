"""Limits, Ctrl-C, starts, preferred times and large numbers. All problems here are synthetic."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from cpmodel.engine import Clock, Cost, Operation, Problem, Resource, Solution, Train, Use, solve
from cpmodel.engine.dispatch.annealing import Annealing
from cpmodel.engine.dispatch.dispatcher import Dispatcher
from cpmodel.engine.exact.windows import Windows
from cpmodel.engine.layout import Layout
from cpmodel.engine.race import Race
from cpmodel.errors import InputError
from tests.engine.enumeration import check
from tests.engine.lines import busy_line

PREAMBLE = """
import signal
from cpmodel.engine import Clock, solve
from tests.engine.enumeration import check
from tests.engine.lines import busy_line
problem = busy_line()
"""


def run_python(script, **environment):
    return subprocess.run(
        [sys.executable, "-c", PREAMBLE + script],
        cwd=Path(__file__).parents[2],
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        text=True,
        check=True,
        timeout=300,
    ).stdout


def one_track(*trains):
    return Problem(trains, (Resource("track"),))


def crossing(min_s=10, *, per_s=0, preferred_s=None, lead_s=0):
    """A train that waits off the network, and then takes the one track."""
    on_track = Operation((2,), min_s, uses=(Use(0, lead_s=lead_s),), preferred_s=preferred_s)
    return Train("", (Operation((1,)), on_track, Operation(costs=(Cost(min_s, per_s),))))


def entries_s(outcome):
    return [run[1].time_s for _, run in sorted(outcome.solution.by_train().items())]


def test_a_repeatable_search_repeats_in_another_process():
    script = "print(solve(problem, Clock(0.7), repeatable=True, seed=3).solution)"
    outcome = solve(busy_line(), Clock(0.7), repeatable=True, seed=3)
    assert outcome.status == "feasible"
    assert len({progress.cost for progress in outcome.history}) > 1
    assert run_python(script, PYTHONHASHSEED="1") == f"{outcome.solution}\n"


def test_ctrl_c_returns_the_best_solution_time_after_time():
    script = """
def press_ctrl_c(progress):
    if progress.bound:
        signal.raise_signal(signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
for _ in range(2):
    outcome = solve(problem, Clock(), workers=2, on_progress=press_ctrl_c)
    check(problem, outcome.solution)
    print(outcome.status, outcome.interrupted)
"""
    assert run_python(script) == "feasible True\n" * 2


def test_the_shortest_limit_still_gives_a_solution():
    problem = busy_line()
    outcome = solve(problem, Clock(0.001))
    assert outcome.status == "feasible"
    check(problem, outcome.solution)


def test_no_trains_cost_nothing():
    outcome = solve(Problem((), ()), Clock())
    assert (outcome.status, outcome.solution) == ("optimal", Solution((), 0))


def test_a_valid_start_is_kept_and_one_with_a_conflict_is_not():
    problem = one_track(crossing(100, per_s=1), crossing(10, per_s=1))
    best = solve(problem, Clock()).solution
    assert solve(problem, Clock(), start=best, first_only=True).solution.cost == best.cost == 10
    on_time = [e._replace(time_s=e.time_s - 10 * (e.train == 0 < e.operation)) for e in best.events]
    check(problem, solve(problem, Clock(), start=Solution(tuple(on_time), 0)).solution)


@pytest.mark.parametrize("wishes_s", [[50, 20], [20, 50]])
def test_preferred_times_choose_among_equally_cheap_orders(wishes_s):
    problem = one_track(*(crossing(preferred_s=wish_s) for wish_s in wishes_s))
    assert entries_s(solve(problem, Clock())) == wishes_s


def test_a_preferred_time_is_never_paid_for():
    outcome = solve(one_track(crossing(per_s=1, preferred_s=50)), Clock())
    assert (outcome.solution.cost, entries_s(outcome)) == (0, [0])


def test_costs_beyond_a_float_s_precision_are_exact():
    per_s = 10**9 + 1
    problem = one_track(*(crossing(10**7 * k + 1, per_s=per_s) for k in (3, 2, 1)))
    outcome = solve(problem, Clock())
    assert (outcome.status, outcome.solution.cost) == ("optimal", (4 * 10**7 + 3) * per_s)


@pytest.mark.parametrize("train", [crossing(2**32, per_s=10**9), crossing(2**36)])
def test_numbers_that_would_overflow_are_refused(train):
    with pytest.raises(InputError, match="overflow"):
        solve(one_track(train, train), Clock())


def test_a_lead_time_keeps_clear_of_a_pool_that_is_full_for_an_instant():
    def train(until_s, lead_s=0):
        holding = Operation((1,), until_s, uses=(Use(0, lead_s=lead_s),))
        return Train("", (holding, Operation()))

    pool = (Resource("pool", 2),)
    for seed in range(5):
        problem = Problem((train(0), train(0), train(2), train(5, lead_s=2)), pool)
        dispatcher = Dispatcher(Layout(problem), seed)
        assert dispatcher.start_building()
        check(problem, dispatcher.build(10).solution())


def test_windows_put_tracks_under_no_overlap_and_loops_under_cumulative(monkeypatch):
    race = Race(Layout(busy_line()), Clock())
    Annealing(race, 0).first_plan()
    models, solve_model = [], race.solve

    def spy(model, effort):
        models.append(model)
        return solve_model(model, effort)

    monkeypatch.setattr(race, "solve", spy)
    steps = Windows(race, 0).steps()
    for _ in range(3):
        next(steps)
    constraints = [each for model in models for each in model.proto.constraints]
    assert any(each.has_no_overlap() and len(each.no_overlap.intervals) > 1 for each in constraints)
    assert any(each.has_cumulative() and len(each.cumulative.intervals) > 2 for each in constraints)
