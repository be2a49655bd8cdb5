"""The engine and each of its searches, on random synthetic problems that mix every feature."""

from collections import Counter
from itertools import islice

import pytest

from cpmodel.engine import Clock, assign_tracks, precedences, solve
from cpmodel.engine.dispatch.annealing import Annealing
from cpmodel.engine.exact import proof
from cpmodel.engine.exact.windows import Windows
from cpmodel.engine.layout import Layout
from cpmodel.engine.race import Race
from tests.engine.enumeration import check, optimum, random_problem


def assert_exact(problem, outcome):
    least = optimum(problem)
    if least is None:
        assert (outcome.status, outcome.solution) == ("infeasible", None)
    else:
        check(problem, outcome.solution)
        assert (outcome.status, outcome.solution.cost, outcome.bound) == ("optimal", least, least)


@pytest.mark.parametrize("workers", [1, 2])
def test_the_status_and_the_optimum_are_those_of_enumeration(workers):
    statuses = Counter()
    for seed in range(workers, 300, 2):
        problem = random_problem(seed, stages=(1, 2))
        outcome = solve(problem, Clock(), workers=workers)
        assert_exact(problem, outcome)
        statuses[outcome.status] += 1
    assert min(statuses["optimal"], statuses["infeasible"]) > 10


def test_proofs_that_stall_and_meet_in_the_middle_are_exact(monkeypatch):
    monkeypatch.setattr(proof, "EASY", 1e-7)
    monkeypatch.setattr(proof, "FIRST_EFFORT", 1e-6)
    for seed in range(25):
        problem = random_problem(seed, trains=(4, 4), stages=(1, 1), limits=0.02)
        assert_exact(problem, solve(problem, Clock(), workers=2))


def test_annealing_and_windows_give_valid_plans_and_improve_them():
    gains = Counter()
    for seed in range(30):
        problem = random_problem(seed, trains=(4, 6), limits=0.01)
        for search in ("annealing", "windows"):
            race = Race(Layout(problem), Clock())
            annealing = Annealing(race, seed)
            annealing.first_plan()
            if first_cost := race.cost:
                steps = (annealing if search == "annealing" else Windows(race, seed)).steps()
                list(islice(steps, 12 if search == "annealing" else 2))
                steps.close()
                check(problem, race.best.solution())
                gains[search] += race.cost < first_cost
    assert min(gains["annealing"], gains["windows"]) > 5


def test_a_solution_keeps_its_precedences_and_fits_its_tracks():
    waits = 0
    for seed in range(40):
        problem = random_problem(seed, trains=(4, 5), limits=0)
        if solution := solve(problem, Clock(), workers=1, first_only=True).solution:
            for first, second, lag_s, _ in precedences(problem, solution):
                assert second.time_s >= first.time_s + lag_s
                waits += 1
            for (_, _, resource), track in assign_tracks(problem, solution).items():
                assert 0 <= track < problem.resources[resource].capacity
    assert waits > 100
