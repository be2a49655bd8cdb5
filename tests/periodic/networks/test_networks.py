"""Periodic networks, against brute force."""

import itertools
import random

import numpy as np
import pytest

from cpmodel import InputError, InputWarning
from cpmodel.periodic import Activity, Network, find_violations, solve
from cpmodel.periodic.networks import offsets


def random_network(seed):
    draw = random.Random(seed)
    period, size, scale = draw.choice([4, 5, 6]), draw.randint(2, 5), draw.choice([1, 1, 2])
    activities = []
    for _ in range(draw.randint(2, 8)):
        lower, span = draw.randint(-3, 14), draw.choice([0, 1, 2, 3, period - 2, period, period])
        source, target = (str(draw.randrange(size)) for _ in range(2))
        weight = draw.choice([0, 0, 1, 3, 7, 0.25, -2])
        activities.append((source, target, scale * lower, scale * (lower + span), weight))
    return Network(scale * period, activities)


def brute_force(period, activities):
    """The least weighted slack over all timetables, or None if there is none."""
    events = sorted({event for activity in activities for event in activity[:2]})
    grid = np.indices([1] + [period] * (len(events) - 1)).reshape(max(1, len(events)), -1)
    times = dict(zip(events, grid, strict=False))
    cost = np.zeros(grid.shape[1])
    for source, target, lower, upper, weight, _ in activities:
        slack = (times[target] - times[source] - lower) % period
        cost += np.where(slack <= upper - lower, weight * slack, np.inf)
    return cost.min() if np.isfinite(cost.min()) else None


def test_optima_and_clashes_equal_brute_force():
    statuses = set()
    for seed in range(250):
        network = random_network(seed)
        result = solve(network, workers=1)
        statuses.add(result.status)
        assert result.objective == result.bound == brute_force(network.period, network.activities)
        if result.status == "infeasible":
            assert result.clash_is_minimal
            assert brute_force(network.period, result.clash) is None
            for rest in itertools.combinations(result.clash, len(result.clash) - 1):
                assert brute_force(network.period, rest) is not None
    assert statuses == {"optimal", "infeasible"}


@pytest.mark.parametrize("most_terms", [0, 1000])
def test_a_long_cycle_takes_its_slack_where_it_is_cheapest(most_terms, monkeypatch):
    monkeypatch.setattr(offsets, "MOST_TERMS", most_terms)
    ring = [(str(n), str((n + 1) % 19), 3, 5, n + 1) for n in range(19)]
    result = solve(Network(60, ring), workers=1)
    assert (result.status, result.objective) == ("optimal", 2 * 1 + 1 * 2)
    assert result.weighted_duration == 4 + 3 * sum(range(1, 20))
    assert list(result.activities()["duration"][:3]) == [5, 4, 3]


@pytest.mark.parametrize("workers", [1, 3])
def test_a_clash_that_takes_search_is_found_among_harmless_activities(workers):
    crowd = [Activity(a, b, 3, 7) for a, b in itertools.combinations("abcd", 2)]
    others = [Activity(a, b, 1, 9, 1) for a, b in itertools.combinations("auvwxyz", 2)]
    result = solve(Network(10, others + crowd), workers=workers)
    assert (result.status, list(result.clash), result.times) == ("infeasible", crowd, {})
    assert result.summary()["clash"][0] == "a -> b in [3, 7]"


def test_the_anchor_is_at_time_zero():
    network = Network(60, [("a", "clock", 10, 10), ("a", "b", 5, 9, 1)], anchor="clock")
    assert solve(network).times == {"a": 50, "clock": 0, "b": 55}


def test_a_start_survives_a_limit_too_short_to_search():
    network = Network(60, [("a", "b", 5, 9, 2)])
    result = solve(network, start={"a": 0, "b": 7}, time_limit=1e-9)
    assert (result.status, result.objective, result.bound) == ("feasible", 4, 0)
    with pytest.warns(InputWarning, match=r"a -> b in \[5, 9\]"):
        assert solve(network, start={"a": 0, "b": 1}, time_limit=1e-9).status == "unknown"


def test_an_empty_network_is_solved():
    assert solve(Network(60, [])).status == "optimal"


def test_the_checker_counts_modulo_the_period():
    network = Network(60, [("a", "b", 70, 72)])
    assert not find_violations(network, {"a": 55, "b": 7})
    assert find_violations(network, {"a": 55, "b": 8}) == list(network.activities)
    with pytest.raises(InputError, match="'b' has no time"):
        find_violations(network, {"a": 0})


def test_every_fault_of_a_network_is_named():
    activities = [("a", "b", 9, 5), ("a", "c", 1.5, 2), ("a", "b", 1, 2, float("nan"))]
    with pytest.raises(InputError) as caught:
        Network(0, activities, events=["a", "b"])
    words = ["period", "activity 1: upper", "activity 2: lower", "event 'c'", "activity 3: weight"]
    assert all(word in text for word, text in zip(words, caught.value.problems, strict=True))
