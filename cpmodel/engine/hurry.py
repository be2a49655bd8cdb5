"""A repeatable solve for when there is only a moment: a proof would use it up, and gain nothing."""

import math

import numpy as np

from cpmodel.engine.annealing import Annealing
from cpmodel.engine.clock import Clock
from cpmodel.engine.dispatch.dispatcher import COMPILATION, Dispatcher
from cpmodel.engine.layout import Layout
from cpmodel.engine.orders import compacted, tracks_of
from cpmodel.engine.plan import Plan
from cpmodel.engine.pooling import Pooling
from cpmodel.engine.problem import Outcome, Problem
from cpmodel.engine.race import Race
from cpmodel.engine.search import solve

FEW_TRAINS = 10
"""So few are proved before the annealer's machine code would be loaded."""
MOVES_FOR_A_TRAIN = 300
MOVE_S = 2e-6
"""The work of a move, for each operation of the average train."""
TEMPERATURES = np.geomspace(0.4, 0.008, 50)
"""As shares of the average train's delay cost."""


def solve_in_a_hurry(problem: Problem, limit_s: float, seed: int) -> Outcome:
    """One round of annealing that fits the limit; then the usual search, if any work is left."""
    start, trains = None, len(problem.trains)
    if trains > FEW_TRAINS:
        COMPILATION.wait()
        pooling = Pooling(problem)
        race = Race(Layout(pooling.problem), Clock(math.inf), seed)
        Annealing(race, seed, repeatable=True).first_plan()
        if race.best:
            round_s = MOVES_FOR_A_TRAIN * MOVE_S * len(race.layout.given)
            _anneal(race, race.best, MOVES_FOR_A_TRAIN * trains * min(1, limit_s / round_s))
            start = pooling.unpooled(race.best.solution(), tracks_of(race.best))
            if (limit_s := limit_s - round_s) <= 0:
                return Outcome("optimal" if race.solved else "feasible", start, race.bound)
    return solve(problem, Clock(limit_s), seed=seed, repeatable=True, start=start)


def _anneal(race: Race, plan: Plan, moves: float) -> None:
    dispatcher = Dispatcher(race.layout, race.seed)
    excess = dispatcher.load(plan)
    for temperature in TEMPERATURES * excess / len(race.layout.trains):
        dispatcher.anneal(math.ceil(moves / len(TEMPERATURES)), temperature)
    race.offer(compacted(dispatcher.best()))
