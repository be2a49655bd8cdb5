"""A first plan, train by train, and better ones from ever longer rounds of simulated annealing."""

import math
import random
from collections.abc import Iterator

from cpmodel.engine.conflicts import is_valid
from cpmodel.engine.dispatch.dispatcher import COMPILATION, Dispatcher
from cpmodel.engine.orders import compacted
from cpmodel.engine.plan import Plan
from cpmodel.engine.race import Race

MOVES_AT_ONCE = 50
PLACINGS_AT_ONCE = 20
FIRST_MOVES_FOR_A_TRAIN = 15
LONGER = 3
LOAD_AFTER_S = 0.4
SOME_OPERATIONS = 2000
MANY_OPERATIONS = 8000
"""With fewer, Python places the trains sooner than the machine code would load."""
# Temperatures are in units of the mean cost by which trains exceed running alone.
HOT, WARM, COLD = 1.0, 0.15, 0.03


class Annealing:
    """When `repeatable`, it waits for the machine code instead of going without."""

    def __init__(self, race: Race, seed: int, *, repeatable: bool = False) -> None:
        self._race, self._repeatable = race, repeatable
        self._dispatcher = Dispatcher(race.layout, seed)
        self._trains = len(race.layout.trains)
        self.urgent = len(race.layout.given) > SOME_OPERATIONS
        """A large problem's first plan is so poor that nothing pays like the first round."""
        self._random = random.Random(seed)
        self._rates = {True: 0.0, False: 1.0}

    def first_plan(self) -> None:
        if len(self._race.layout.given) > MANY_OPERATIONS:
            COMPILATION.ready()
        for _ in self._build():
            if self._race.clock.interrupted:
                break

    def steps(self) -> Iterator[None]:
        race = self._race
        while race.best is None:
            self._compiled()
            yield from self._build()
            yield
        # Most small problems are proved before the machine code would be loaded.
        while not (self.urgent or self._repeatable or COMPILATION.loaded):
            yield
            if race.clock.elapsed_s > LOAD_AFTER_S:
                break
        moves, heat = float(FIRST_MOVES_FOR_A_TRAIN * self._trains), WARM
        while race.best:
            cost, remaining_s = race.cost, race.remaining_s
            yield from self._round(race.best, moves, heat)
            self.urgent = False
            if race.cost == cost or heat == WARM:
                heat = HOT if heat == WARM else WARM
            # The last round takes all the time that is left.
            last = race.remaining_s < 2 * LONGER * (remaining_s - race.remaining_s)
            moves = math.inf if last else moves * LONGER

    def _compiled(self) -> bool:
        if self._repeatable:
            COMPILATION.wait()
        return COMPILATION.ready()

    def _build(self) -> Iterator[None]:
        if self._race.best or not self._dispatcher.start_building():
            return
        for _ in range(25 + 4 * self._trains // PLACINGS_AT_ONCE):
            plan = self._dispatcher.build(PLACINGS_AT_ONCE)
            self._race.spend(self._dispatcher.spent_s())
            if plan:
                self._offer(plan)
                return
            yield

    def _round(self, start: Plan, moves: float, heat: float) -> Iterator[None]:
        """Cool over so many moves, or faster if the time would run out first."""
        race, dispatcher = self._race, self._dispatcher
        compiled = self._compiled()
        self.urgent &= compiled
        at_once = MOVES_AT_ONCE if compiled else 1
        cost = offered = start.cost()
        alone = cost - dispatcher.load(start)
        span_s, made, cooled, offer_s = race.remaining_s, 0, 0.0, race.work_s
        try:
            while cooled < 1 and compiled == self._compiled():
                temperature = heat * (COLD / heat) ** cooled * max(1, cost - alone) / self._trains
                cost = self._anneal(at_once, temperature, cost)
                made += at_once
                used = 1 - race.remaining_s / span_s if 0 < span_s < math.inf else 0
                cooled = max(made / moves, used)
                # Reading a plan off the board takes long enough to be rationed.
                if cost < min(offered, race.cost or 0) and race.work_s > offer_s:
                    offered = cost
                    offer_s = race.work_s + 20 * self._offer(dispatcher.best())
                yield
        finally:
            if cost < min(offered, race.cost or 0):
                self._offer(dispatcher.best())

    def _anneal(self, moves: int, temperature: float, cost: int) -> int:
        """Make some moves, mostly of the kind that has lately gained more for its work."""
        pushing = self._random.random() < (0.85 if self._rates[True] >= self._rates[False] else 0.1)
        least = self._dispatcher.anneal(moves, temperature, pushing=pushing)
        # One move in Python takes about as long as all of them in machine code.
        work_s = (self._dispatcher.spent_s() + 1e-5 * moves) * MOVES_AT_ONCE / moves
        self._race.spend(work_s)
        self._rates[pushing] += ((cost - least) / work_s - self._rates[pushing]) / 8
        return least

    def _offer(self, plan: Plan) -> float:
        """Offer a plan, and return the work that this took."""
        # The board can miss a conflict, and a plan that has one cannot be compacted.
        if is_valid(plan) and not self._race.offer(compacted(plan)):
            self._race.offer(plan)
        work_s = 0.001 + 3e-6 * len(plan.time_s)
        self._race.spend(work_s)
        return work_s
