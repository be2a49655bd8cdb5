"""The search for problems with long queues: ever finer prices, and plans and bounds from each."""

from collections.abc import Iterator
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from cpmodel.engine.dispatch import dispatcher
from cpmodel.engine.layout import Ints
from cpmodel.engine.queues import auction
from cpmodel.engine.queues.bargaining import Bargaining
from cpmodel.engine.queues.market import exclusive_uses
from cpmodel.engine.queues.pricing import Pricing
from cpmodel.engine.queues.survey import survey
from cpmodel.engine.race import Race


class Stage(NamedTuple):
    """Prices move for `rounds` at a `pace`, on the cells of a level (see `Survey.bits`).

    A worker that is alone then bargains so many times; with more, the others do that.
    """

    level: int
    rounds: int
    pace: float
    bargaining_level: int
    bargaining_rounds: int
    bargains_alone: int


FIRST_ROUNDS, FIRST_PACE = 150, 0.5
STAGES = (
    Stage(1, 200, 0.2, 2, 100, 1),
    Stage(2, 400, 0.1, 3, 200, 2),
    Stage(3, 600, 0.06, 3, 200, 4),
    Stage(4, 800, 0.04, 3, 200, 6),
    Stage(4, 1000, 0.02, 3, 300, 0),
)
SEVERITIES = (0.03, 0.3, 0.1, 0.2)
"""The first fines of a bargaining. The higher they are, the more of the best plan is kept."""
# Against the other searches' shares of about 1.
EAGER, IDLE = 20, 0.3
PATIENCE = 4
FIRST_PLAN_S = 1.5e-6
"""Work until the first plan, by operation and cell. With less left, annealing does better."""
NOTABLE = 0.005
"""A gain counts if it is this share of the gap, and so does a resource's share of all prices."""


class Bottlenecks:
    """When `repeatable`, it waits for the machine code instead of going without."""

    def __init__(self, race: Race, pricing: Pricing, *, repeatable: bool) -> None:
        self._race, self._pricing, self._repeatable = race, pricing, repeatable
        self._stage: Stage | None = None
        self._work_s = self._fruitful_s = 0.0

    @classmethod
    def find(cls, race: Race, *, repeatable: bool) -> "Bottlenecks | None":
        uses = exclusive_uses(race.layout)
        found = survey(race.layout, uses)
        return found and cls(race, Pricing(race, found, uses), repeatable=repeatable)

    def share(self, worker: int) -> float:
        """Nearly all of the work, until most of it has come after the last gain."""
        if self._race.best is None or (worker and self._stage is None):
            return 0
        young = self._stage in (None, STAGES[0])
        return EAGER if young or self._work_s < PATIENCE * self._fruitful_s else IDLE

    def steps(self, worker: int, workers: int) -> Iterator[None]:
        """The first worker finds the prices, and all bargain."""
        race, pricing, scales = self._race, self._pricing, self._pricing.survey
        cells = scales.span_s >> scales.bits(0)
        if race.remaining_s < FIRST_PLAN_S * len(race.layout.given) * cells:
            return
        for compilation in (dispatcher.COMPILATION, auction.COMPILATION):
            while not (self._repeatable or compilation.ready()):
                race.spend(0.05 * EAGER)
                yield
            compilation.wait()
        bargaining = Bargaining(race, pricing, race.seed + worker)
        turns = count(worker)
        if worker == 0:
            yield from pricing.improve(scales.bits(0), FIRST_ROUNDS, FIRST_PACE)
            for stage in STAGES:
                steps = pricing.improve(scales.bits(stage.level), stage.rounds, stage.pace)
                yield from self._watched(steps)
                self._stage = stage
                for turn in islice(turns, stage.bargains_alone if workers == 1 else 0):
                    yield from self._watched(self._bargain(bargaining, turn))
                yield from self._watched(pricing.prove())
        for turn in turns:
            yield from self._watched(self._bargain(bargaining, turn))

    def _bargain(self, bargaining: Bargaining, turn: int) -> Iterator[None]:
        """All trains at first, and then one district after another."""
        stage, trains = self._stage or STAGES[0], np.arange(len(self._race.layout.trains))
        severity = SEVERITIES[0]
        if stage != STAGES[0]:
            districts = self._districts()
            lap, chosen = divmod(turn, len(districts))
            trains, severity = districts[chosen], SEVERITIES[lap % len(SEVERITIES)]
        bits = self._pricing.survey.bits(stage.bargaining_level)
        yield from bargaining.improve(trains, bits, stage.bargaining_rounds, severity)

    def _districts(self) -> list[Ints]:
        """Sets of trains that share dear resources, at any remove. Each other train joins the
        set with which it shares the most.
        """
        worth = self._pricing.prices(self._pricing.survey.bits(0)).sum(axis=1)
        using = np.zeros((len(self._race.layout.trains), len(worth)), bool)
        using[self._pricing.uses["train"], self._pricing.uses["resource"]] = True
        district = np.arange(len(using))
        dear = using[:, worth >= min(NOTABLE * worth.sum(), worth.max())]
        for users in dear.T:
            district[np.isin(district, district[users])] = district[users].min(initial=len(using))
        names = np.unique(district[dear.any(axis=1)])
        shared = [(using * worth) @ using[district == name].any(axis=0) for name in names]
        chosen = np.argmax(shared, axis=0)
        return [np.flatnonzero(chosen == k) for k in np.unique(chosen)]

    def _watched(self, steps: Iterator[None]) -> Iterator[None]:
        """Count the work of each step, and note when one narrows the gap."""
        race = self._race
        while True:
            work_s, gap = race.work_s, (race.cost or 0) - race.bound
            ended = next(steps, self) is self
            self._work_s += race.work_s - work_s
            if (race.cost or 0) - race.bound < (1 - NOTABLE) * gap:
                self._fruitful_s = self._work_s
            yield
            if ended:
                return
