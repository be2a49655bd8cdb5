"""The Python side of the compiled loops: trains that bid for resources on one grid of cells."""

import numpy as np

from cpmodel.engine.compiled import Compilation
from cpmodel.engine.layout import Ints, Layout, Records
from cpmodel.engine.plan import Plan
from cpmodel.engine.problem import Operation, Problem, Train
from cpmodel.engine.queues.market import SCALE, Grid, Market, exclusive_uses, market_of
from cpmodel.engine.queues.shoving import untangled
from cpmodel.engine.queues.tolls import Floats, Ledger, choose_runs, open_ledger, set_tolls

# Seconds of work for a value of the search, and for a cell of the ledger.
VALUE_S, CELL_S = 8e-9, 1e-8


class Auction:
    """Starts from the runs of `plan`. Only `uses` pay, and `prices` is by resource and cell."""

    def __init__(self, plan: Plan, uses: Records, prices: Floats, origin_s: int, bits: int) -> None:
        self._layout, self._grid = plan.layout, Grid(origin_s, bits, 1, 0)
        self.market: Market = market_of(plan, uses, prices.shape[1] << bits)
        self.ledger = Ledger.empty(plan.layout.resources["capacity"], prices.shape[1])
        self.ledger.prices[:] = prices
        open_ledger(self.market, self.ledger, self._grid)
        set_tolls(self.ledger, self._grid)

    def bid(self, trains: Ints, random: np.random.Generator) -> float:
        """Let the trains choose by the ledger's prices and fines, and return the work it took.

        They are late by whole cells, from a random point so that no second is always left out.
        """
        step_s = 1 << self._grid.bits
        grid = self._grid._replace(step_s=step_s, phase_s=int(random.integers(step_s)))
        set_tolls(self.ledger, grid)
        values = choose_runs(self.market, trains, self.ledger, grid)
        return VALUE_S * values + CELL_S * self.ledger.prices.size

    def bid_exactly(self, trains: Ints) -> float:
        """The same to the second, by the tolls as they stand."""
        return VALUE_S * choose_runs(self.market, trains, self.ledger, self._grid)

    def bound(self) -> int:
        """The least that any plan costs, once all trains have bid exactly and without fines.

        In a plan each train's cost and tolls come to its value or more, and all the tolls to no
        more than full resources would pay.
        """
        rows = zip(self.ledger.tolls.tolist(), self.ledger.capacity.tolist(), strict=True)
        most_paid = sum(sum(row) * capacity for row, capacity in rows) << self._grid.bits
        return -((most_paid - sum(self.market.trains["value"].tolist())) // SCALE)

    def overload(self) -> Floats:
        return self.ledger.overload(self._grid.bits)

    def plan(self) -> Plan:
        """The trains' last runs, which may conflict."""
        operation, time_s = (self.market.events[name].copy() for name in ("operation", "time_s"))
        return Plan(self._layout, operation, time_s, np.ones_like(time_s))


def warm_up() -> None:
    layout = Layout(Problem((Train("", (Operation(successors=(1,)), Operation())),), ()))
    plan = Plan(layout, np.arange(2), np.zeros(2, np.int64), np.ones(2, np.int64))
    Auction(plan, exclusive_uses(layout), np.zeros((0, 1), np.float32), 0, 0).bid_exactly(
        np.arange(1)
    )
    untangled(plan)


COMPILATION = Compilation(warm_up)
