"""Better plans from small exact problems: a few neighbouring trains free, and the rest frozen."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from cpmodel.engine.conflicts import overlaps
from cpmodel.engine.exact.relaxation import Relaxation
from cpmodel.engine.exact.rulebook import Rulebook
from cpmodel.engine.orders import compacted
from cpmodel.engine.plan import Plan
from cpmodel.engine.race import Race

EFFORT = 0.05
MOST_WORK_S = 0.3
CLOSE_S = 120


class Windows:
    def __init__(self, race: Race, seed: int) -> None:
        self._race = race
        self._random = np.random.default_rng(seed)
        self._size = 4.0
        self._visits = np.zeros(len(race.layout.trains))

    def steps(self) -> Iterator[None]:
        race = self._race
        while race.best:
            neighbours = _neighbours(race.best)
            gained = False
            for _ in range(8):
                gained |= self._solve(race.best, self._choose(race.best, neighbours))
                yield
            if gained:
                race.offer(compacted(race.best))
            race.spend(3e-6 * len(race.layout.stages))

    def _solve(self, start: Plan, trains: list[int]) -> bool:
        race = self._race
        frozen = frozenset(range(len(race.layout.trains))).difference(trains)
        window = Relaxation(race, Rulebook(race.catalogue), start, frozen)
        settled = window.extend(trains, EFFORT, MOST_WORK_S)
        # Windows grow while they are easy, and shrink when one is too hard.
        self._size = min(max(2, self._size * (1.08 if settled else 0.8)), len(race.layout.trains))
        changed = (window.plan.time_s != start.time_s) | (window.plan.rank != start.rank)
        moved = set(trains).union(race.layout.event_train[changed].tolist())
        return settled and race.offer(window.plan, race.layout.events(moved))

    def _choose(self, plan: Plan, neighbours: dict[int, Counter[int]]) -> list[int]:
        """A costly train that has been left alone for long, and those closest to it."""
        costs = plan.train_costs() + 1.0
        weights = costs / 4 ** (self._visits - self._visits.min()).clip(max=20)
        trains = [int(self._random.choice(len(costs), p=weights / weights.sum()))]
        pull: Counter[int] = Counter()
        while len(trains) < self._size:
            pull.update(neighbours[trains[-1]])
            options = [train for train in pull if train not in trains]
            if not options:
                break
            weights = np.sqrt(costs[options] + costs.mean()) * [pull[train] for train in options]
            trains.append(int(self._random.choice(options, p=weights / weights.sum())))
        self._visits[trains] += 1 / len(trains) ** 0.5
        return trains


def _neighbours(plan: Plan) -> dict[int, Counter[int]]:
    """For each train, how often each other comes close to it."""
    layout = plan.layout
    neighbours: dict[int, Counter[int]] = defaultdict(Counter)
    train_of = layout.uses["train"].tolist()
    close = overlaps(plan, np.arange(len(plan.time_s)), CLOSE_S)
    pairs = [(train_of[uses[-1]], train_of[use]) for uses in close for use in uses[:-1]]
    pairs += [(layout.train_of[link.first], layout.train_of[link.second]) for link in layout.links]
    for a, b in pairs:
        neighbours[a][b] += 1
        neighbours[b][a] += 1
    return neighbours
