"""Prices that clear the queues, and the bound that they prove (Lagrangian relaxation).

Each train runs as if alone, but pays for every second on a resource. A price rises while its cell
is overbooked and falls while it is idle, on ever finer cells.
"""

from collections.abc import Iterator

import numpy as np

from cpmodel.engine.layout import Records
from cpmodel.engine.plan import Plan
from cpmodel.engine.queues.auction import Auction
from cpmodel.engine.queues.survey import Survey
from cpmodel.engine.queues.tolls import Floats
from cpmodel.engine.race import Race

MOST_OVERLOAD = 4
MEMORY = 0.97
"""How much of the mean overload each round keeps. Prices along a queue need that momentum."""


class Pricing:
    def __init__(self, race: Race, survey: Survey, uses: Records) -> None:
        self._race, self.survey, self.uses = race, survey, uses
        self._random = np.random.default_rng(race.seed)
        self._runs: Plan | None = None
        # The prices and their cells' bits change in one step, as other threads read them.
        bits = survey.bits(0)
        cells = (survey.span_s >> bits) + 1
        self._found = np.zeros((len(race.layout.resources), cells), np.float32), bits
        self.unit = survey.per_s / len(race.layout.trains)
        """What a second's delay costs an average train."""

    def prices(self, bits: int) -> Floats:
        """The best prices so far, on cells of the given size."""
        prices, own = self._found
        if bits <= own:
            return np.repeat(prices, 1 << own - bits, axis=1)
        return prices.reshape(len(prices), -1, 1 << bits - own).mean(axis=2)

    def improve(self, bits: int, rounds: int, pace: float) -> Iterator[None]:
        """Move prices by a share `pace` of themselves for each train too many, then ever less."""
        prices = self.prices(bits)
        auction = self._auction(prices, bits)
        mean, overload = prices.copy(), np.zeros_like(prices)
        trains = np.arange(len(self._race.layout.trains))
        for share in np.geomspace(pace, pace / 6, rounds).tolist():
            self._race.spend(auction.bid(trains, self._random))
            overload += (1 - MEMORY) * (np.minimum(auction.overload(), MOST_OVERLOAD) - overload)
            step = share * (prices + self.unit / 3) * overload
            np.clip(prices + step, 0, self.survey.per_s, out=prices)
            # Trains see where the prices are heading, which damps their swings.
            np.maximum(prices + 2 * step, 0, out=auction.ledger.prices)
            mean += (prices - mean) * min(1, 8 / rounds)
            yield
        self._found, self._runs = (mean, bits), auction.plan()

    def prove(self) -> Iterator[None]:
        prices, bits = self._found
        auction = self._auction(prices, bits)
        for train in range(len(self._race.layout.trains)):
            self._race.spend(auction.bid_exactly(np.array([train])))
            yield
        self._race.prove(auction.bound())

    def _auction(self, prices: Floats, bits: int) -> Auction:
        start = self._runs or self._race.best
        assert start, "prices are sought only once there is a plan"
        return Auction(start, self.uses, prices, self.survey.origin_s, bits)
