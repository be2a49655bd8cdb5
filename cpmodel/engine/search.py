"""The engine's entry: a first plan, then the proof and the improvement side by side."""

import math
from collections.abc import Callable
from functools import partial

from cpmodel.engine.clock import Clock, cores
from cpmodel.engine.dispatch.annealing import Annealing
from cpmodel.engine.exact.closeness import closest
from cpmodel.engine.layout import Layout
from cpmodel.engine.orders import eased, tracks_of
from cpmodel.engine.plan import Plan
from cpmodel.engine.pooling import Pooling
from cpmodel.engine.problem import Outcome, Problem, Progress, Solution, Status
from cpmodel.engine.race import Race
from cpmodel.engine.shifts import Shifts


def solve(
    problem: Problem,
    clock: Clock,
    *,
    workers: int | None = None,
    seed: int = 0,
    repeatable: bool = False,
    first_only: bool = False,
    start: Solution | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Outcome:
    """The cheapest solution, or the best found when the clock runs out or Ctrl-C is pressed.

    With `repeatable`, one worker counts the clock's limit in work. `first_only` stops at the first
    solution. `start` is a solution to begin from, if it is valid.
    """
    if not problem.trains:
        return Outcome("optimal", Solution((), 0), 0)
    pooling = Pooling(problem)
    layout = Layout(pooling.problem)
    work_limit_s = clock.limit_s if repeatable else math.inf
    race = Race(layout, clock.branch(math.inf), seed, work_limit_s)

    def run(*tasks: Callable[[], object], limit_s: float = math.inf) -> None:
        race.clock = clock.branch(math.inf if repeatable else limit_s)
        race.clock.run(tasks, on_progress and (lambda: on_progress(race.progress())))

    if start:
        race.offer(Plan.of(layout, pooling.pooled(start)))
    annealing = Annealing(race, seed, repeatable=repeatable)
    shifts = Shifts(race, annealing, first_only=first_only, repeatable=repeatable)
    # However short the limit, the trains are placed once.
    run(annealing.first_plan)
    if not (race.solved or clock.interrupted or (first_only and race.best)):
        count = 1 if repeatable else workers or cores()
        run(*(partial(shifts.work, k, count) for k in range(count)), limit_s=clock.limit_s)
    history = (*race.history, race.progress())
    if race.best is None:
        status: Status = "infeasible" if race.infeasible else "unknown"
        return Outcome(status, None, race.bound, history, clock.interrupted)

    plans = [race.best]
    if (layout.operations["preferred_s"] >= 0).any():
        plans.append(eased(race.best))
        if race.solved and not clock.interrupted:
            # The cost is what matters, so the tie gets about as long again as the proof took.
            limit_s = min(clock.limit_s, 2 * clock.elapsed_s + 1)
            run(lambda: plans.append(closest(race, plans[-1], shifts.proof)), limit_s=limit_s)
    solution = pooling.unpooled(plans[-1].solution(), tracks_of(plans[-1]))
    status = "optimal" if race.solved else "feasible"
    return Outcome(status, solution, race.bound, history, clock.interrupted)
