"""Prices bound the cost of queues and lead to good plans. All problems here are synthetic."""

import random

import numpy as np
import pytest

from cpmodel.engine import (
    Clock,
    Cost,
    Link,
    Operation,
    Problem,
    Resource,
    Separation,
    Train,
    Use,
    solve,
)
from cpmodel.engine.conflicts import is_valid
from cpmodel.engine.layout import Layout
from cpmodel.engine.plan import Plan
from cpmodel.engine.queues import market
from cpmodel.engine.queues.auction import Auction
from cpmodel.engine.queues.market import exclusive_uses
from cpmodel.engine.queues.pricing import Pricing
from cpmodel.engine.queues.shoving import untangled
from cpmodel.engine.queues.survey import Survey, survey
from cpmodel.engine.race import Race

CASES = 60


def spur(weights, hold_s=600, every_s=0):
    """Each train needs the one spur, and pays its weight for each second until it has left."""
    trains = []
    for k, weight in enumerate(weights):
        operations = (
            Operation((1,), earliest_s=k * every_s),
            Operation((2,), min_s=hold_s, uses=(Use(0),)),
            Operation(costs=(Cost(k * every_s, weight),)),
        )
        trains.append(Train(f"T{k}", operations))
    return Problem(tuple(trains), (Resource("spur"),))


def random_operation(draw, successors):
    min_s = draw.choice([0, 3, 8, 13])
    uses = [
        Use(resource, draw.choice([0, 0, 4]), draw.choice([0, 0, 3]), draw.randrange(2))
        for resource in draw.sample(range(3), draw.choice([1, 1, 2]))
    ]
    return Operation(
        successors,
        min_s,
        max_s=draw.choice([None, None, min_s, min_s + 4]),
        earliest_s=draw.choice([0, 0, draw.randrange(30)]),
        latest_s=draw.choice([None] * 7 + [70]),
        uses=tuple(uses),
        costs=draw.choice([(), (Cost(draw.randrange(40), draw.randrange(3), draw.randrange(20)),)]),
    )


def random_problem(seed):
    """Alternatives of unequal length, a pool, separations, links, and costs with steps."""
    draw = random.Random(seed)
    trains = []
    for k in range(draw.randint(2, 4)):
        graph = draw.choice([[(2,), (3,)], [(2, 3), (4,), (4,)], [(2, 3), (3,), (4,)]])
        middle = [random_operation(draw, successors) for successors in graph]
        last = Operation(costs=(Cost(draw.randrange(40), draw.randrange(4)),))
        trains.append(Train(f"T{k}", (Operation((1,)), *middle, last)))
    following = draw.random() < 0.3
    table = tuple(
        tuple(Separation(draw.randint(1, 5), following and a == b) for b in range(2))
        for a in range(2)
    )
    resources = Resource("track"), Resource("pool", 2), Resource("line", 1, table)
    links = (Link(0, (1,), 1, (1,), draw.randrange(9)),) if draw.random() < 0.3 else ()
    return Problem(tuple(trains), resources, links)


@pytest.fixture(scope="module")
def optima():
    problems = map(random_problem, range(CASES))
    solved = [(problem, solve(problem, Clock(5), repeatable=True)) for problem in problems]
    return [Plan.of(Layout(p), found.solution) for p, found in solved if found.status == "optimal"]


def priced_bound(plan, scales, bits):
    race = Race(plan.layout, Clock())
    assert race.offer(plan)
    pricing = Pricing(race, scales, exclusive_uses(plan.layout))
    for _ in pricing.improve(bits, 150, 0.5):
        pass
    for _ in pricing.prove():
        pass
    return race.bound


@pytest.mark.parametrize("room", [market.ROOM, 60])
def test_the_bound_never_exceeds_a_proved_optimum(optima, room, monkeypatch):
    monkeypatch.setattr(market, "ROOM", room)
    scales = Survey(hold_s=8, origin_s=0, span_s=160, per_s=12, finest_bits=0)
    costs = np.array([plan.cost() for plan in optima])
    bounds = np.array([priced_bound(plan, scales, k % 2) for k, plan in enumerate(optima)])
    assert len(optima) > CASES / 2
    assert (bounds <= costs).all()
    assert bounds.sum() > (0.7 if room > 60 else 0.2) * costs.sum()


def test_any_prices_give_a_bound_and_no_train_overlooks_its_run(optima):
    draw = np.random.default_rng(0)
    for plan in optima:
        layout, bits, origin_s = plan.layout, int(draw.integers(4)), int(draw.integers(-5, 9))
        prices = (draw.random((3, 128 >> bits)) ** 4 * 6).astype(np.float32)
        uses = exclusive_uses(layout)
        auction = Auction(plan, uses, prices, origin_s, bits)
        assert (auction.overload() <= 0).all()
        paid = (auction.ledger.tolls * auction.ledger.load_s).sum()
        auction.bid_exactly(np.arange(len(layout.trains)))
        assert auction.market.trains["value"].sum() <= market.SCALE * plan.cost() + paid
        assert auction.bound() <= plan.cost()


def test_shoving_keeps_a_valid_plan_and_mends_others(optima):
    mended = 0
    for plan in optima:
        assert (untangled(plan).time_s == plan.time_s).all()
        early = Plan(plan.layout, plan.operation, plan.time_s * 9 // 10, np.ones_like(plan.rank))
        if result := untangled(early):
            assert is_valid(result)
            assert result.cost() >= plan.cost()
            mended += 1
    assert mended > 0.7 * len(optima)


def test_shoving_moves_a_whole_queue_back():
    layout = Layout(spur([1, 1, 1]))
    time_s = np.array([0, 0, 600, 0, 590, 1190, 0, 1190, 1790])
    plan = untangled(Plan(layout, np.arange(9), time_s, np.ones(9, np.int64)))
    assert plan.time_s[1::3].tolist() == [0, 600, 1200]


def test_a_long_queue_is_served_heaviest_first_with_a_tight_bound():
    weights = [1 + 7 * k % 11 for k in range(30)]
    optimum = sum(600 * k * weight for k, weight in enumerate(sorted(weights, reverse=True), 1))
    found = solve(spur(weights), Clock(1), repeatable=True)
    assert 0.99 * optimum <= found.bound <= optimum <= found.solution.cost <= 1.01 * optimum


@pytest.mark.parametrize(("every_s", "queues"), [(100, True), (590, False), (900, False)])
def test_only_long_queues_are_priced(every_s, queues):
    layout = Layout(spur([1] * 20, every_s=every_s))
    assert (survey(layout, exclusive_uses(layout)) is not None) == queues
