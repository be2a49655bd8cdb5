"""Plans from prices: fines for overbooking grow until trains keep almost clear of each other.

This is the method of multipliers, one train at a time. Shoving settles what conflicts remain.
"""

from collections.abc import Generator, Iterator

import numpy as np

from cpmodel.engine.dispatch.dispatcher import Dispatcher
from cpmodel.engine.layout import Ints, Records
from cpmodel.engine.orders import compacted
from cpmodel.engine.plan import Plan
from cpmodel.engine.queues.auction import Auction
from cpmodel.engine.queues.pricing import Pricing
from cpmodel.engine.queues.shoving import untangled
from cpmodel.engine.queues.tolls import Floats
from cpmodel.engine.race import Race

LAST_SEVERITY = 8
"""Fines are a multiple, their severity, of a weight that is a little over the cell's price."""
PACE = 0.25
"""The share of each fine that goes into the price, for the rounds to come."""
WARM = 0.04
"""The first temperature, as a share of what it costs an average train to lose one place."""
MOVES_AT_ONCE = 100
TRIAL_EVERY = 5
"""In the second half of a bargaining, the runs are made into a plan after so many rounds."""


class Bargaining:
    def __init__(self, race: Race, pricing: Pricing, seed: int) -> None:
        self._race, self._pricing = race, pricing
        self._random = np.random.default_rng(seed)
        self._dispatcher = Dispatcher(race.layout, seed)

    def improve(self, trains: Ints, bits: int, rounds: int, severity: float) -> Iterator[None]:
        """Plan these trains afresh, amid the best plan's others, with fines from `severity` up."""
        start = self._race.best
        assert start, "bargaining begins only once there is a plan"
        severities = np.geomspace(severity, LAST_SEVERITY, rounds).tolist()
        plan = yield from self._bargain(start, trains, bits, severities)
        if plan:
            self._race.offer(plan)
            plan = yield from self._polish(plan, rounds * len(trains) // 10)
            if not self._race.offer(plan):
                self._race.offer(plan, start.layout.events(trains))

    def _bargain(
        self, start: Plan, trains: Ints, bits: int, severities: list[float]
    ) -> Generator[None, None, Plan | None]:
        pricing, uses = self._pricing, self._padded(1 << bits)
        prices = pricing.prices(bits)
        auction = Auction(start, uses, prices, pricing.survey.origin_s, bits)
        weights = prices + self._least_weights(uses)
        ledger, plans, rounds = auction.ledger, [], len(severities)
        for done, severity in enumerate(severities, 1):
            np.multiply(weights, severity, out=ledger.fines)
            # Half of a fine is a rebate to the trains that keep clear.
            np.maximum(prices - ledger.fines / 2, 0, out=ledger.prices)
            self._race.spend(auction.bid(self._random.permutation(trains), self._random))
            prices += PACE * ledger.fines * auction.overload()
            np.clip(prices, 0, pricing.survey.per_s, out=prices)
            yield
            if 2 * done > rounds and (rounds - done) % TRIAL_EVERY == 0:
                plans.append(self._settled(auction.plan(), trains))
                yield
        return min(filter(None, plans), key=Plan.cost, default=None)

    def _padded(self, cell_s: int) -> Records:
        """Uses with a margin for the cells' coarseness. Even a passing train needs room."""
        uses = self._pricing.uses.copy()
        margin_s = np.maximum(3 * cell_s // 8, 2 * cell_s - self._lengths_s(uses))
        uses["lead_s"] += margin_s // 2
        uses["release_s"] += margin_s - margin_s // 2
        return uses

    def _least_weights(self, uses: Records) -> Floats:
        """Where holds are short, each second is fined more, so that no conflict comes cheap."""
        hold_s = self._pricing.survey.hold_s
        shortest_s = np.full((len(self._race.layout.resources), 1), hold_s, np.float32)
        np.minimum.at(shortest_s[:, 0], uses["resource"], self._lengths_s(uses))
        return self._pricing.unit / 2 * hold_s / shortest_s

    def _lengths_s(self, uses: Records) -> Ints:
        min_s = self._race.layout.operations["min_s"][uses["operation"]]
        return uses["lead_s"] + min_s + uses["release_s"]

    def _settled(self, runs: Plan, trains: Ints) -> Plan | None:
        # Another worker may have improved the other trains meanwhile.
        plan = (self._race.best or runs).copy()
        plan.take(runs, plan.layout.events(trains))
        valid = untangled(plan)
        self._race.spend((5e-6 if valid else 2e-6) * len(plan.time_s))
        return valid and compacted(valid)

    def _polish(self, plan: Plan, moves: int) -> Generator[None, None, Plan]:
        """Cool annealing mends the details, and leaves the order in the queues much as it is."""
        self._dispatcher.load(plan)
        warm = WARM * self._pricing.unit * self._pricing.survey.hold_s
        for temperature in np.geomspace(warm, warm / 10, moves // MOVES_AT_ONCE + 1):
            self._dispatcher.anneal(MOVES_AT_ONCE, temperature)
            self._race.spend(self._dispatcher.spent_s())
            yield
        return self._dispatcher.best()
