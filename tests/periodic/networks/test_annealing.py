"""The annealed tree search, compiled and as plain Python."""

import _thread
import itertools
import random

import numpy as np
import pytest

from cpmodel.engine.clock import Clock
from cpmodel.periodic import Network, find_violations, solve
from cpmodel.periodic.networks import loops
from cpmodel.periodic.networks.annealing import Annealer, Population
from cpmodel.periodic.networks.contraction import Contraction
from cpmodel.periodic.networks.forest import chordless_forest, spanning_forest
from cpmodel.periodic.networks.race import Race


@pytest.fixture(scope="module", autouse=True)
def compiled():
    loops.compilation.wait()


def lines(seed, count=4, *, period=20, rings=False):
    """Synthetic lines of four events, with transfers and headways between them."""
    draw = random.Random(seed)
    activities = []
    for line in range(count):
        for stop in range(4 if rings else 3):
            lower = period // 4 - 2 if rings else draw.randint(1, 9)
            ends = f"{line}.{stop}", f"{line}.{(stop + 1) % 4}"
            activities.append((*ends, lower, lower + 3, draw.randint(5, 20)))
    for one, other in itertools.permutations(range(count), 2):
        ends = f"{one}.{draw.randrange(4)}", f"{other}.{draw.randrange(4)}"
        activities.append((*ends, 2, period + 1, draw.randint(1, 9)))
        if one < other:
            activities.append((f"{one}.0", f"{other}.1", 2, period - 2))
    return Network(period, activities)


@pytest.mark.parametrize("retime", [loops.retime, loops.retime.py_func], ids=["compiled", "plain"])
@pytest.mark.parametrize(("period", "span"), [(7, 2), (60, 4), (60, 23), (64, 13), (150, 37)])
def test_retiming_a_tree_is_exact(retime, period, span):
    draw = random.Random(period + span)
    tree = [("a", "b", draw.randrange(period), 3), ("c", "b", draw.randrange(period), 1)]
    activities = [(s, t, lower, lower + span, weight) for s, t, lower, weight in tree]
    for ends in ("ax", "xb", "cx", "ya", "by", "yc"):
        lower = draw.randrange(period)
        activities.append((*ends, lower, lower + period - 1, draw.randint(1, 9)))
    graph = Contraction(Network(period, activities), coarsen=False)
    forest, state = spanning_forest(graph), loops.new_state(graph, 3)
    state.times[3:] = x, y = draw.randrange(period), draw.randrange(period)
    retime(forest, state, forest.tree_of[:1], 0.0, np.zeros((1, 3), np.float32))

    b, first, second = np.indices((period, span + 1, span + 1))
    every = {"a": b - tree[0][2] - first, "b": b, "c": b - tree[1][2] - second, "x": x, "y": y}
    costs = sum(a.weight * a.slack(every, period) for a in graph.network.activities)
    times = graph.event_times(state.times.tolist())
    assert not find_violations(graph.network, times)
    assert graph.network.weighted_slack(times) == costs.min()


@pytest.mark.parametrize(("seed", "rings"), [(0, False), (1, False), (2, True), (3, True)])
def test_annealing_alone_reaches_the_proved_optimum(seed, rings):
    network = lines(seed, rings=rings)
    proved = solve(network, workers=1)
    population = Population(Contraction(network), Clock(), seed)
    annealer = Annealer(population, np.random.default_rng(seed))
    for _ in range(25):
        annealer.step()
    assert proved.status == "optimal"
    assert population.members[0][:2] == (0, proved.objective)


def test_reheating_improves_a_member_and_adds_none():
    class LateClock(Clock):
        elapsed_s = 50

    graph = Contraction(lines(0, 12, period=60))
    population = Population(graph, LateClock(100), 0)
    annealer = Annealer(population, np.random.default_rng(0))
    first = annealer.step()
    for _ in range(60):
        annealer.step()
    (best,) = population.members
    times = graph.event_times(best.times.tolist())
    assert not find_violations(graph.network, times)
    assert graph.network.weighted_slack(times) == best.cost < first.cost


def test_rings_are_cut_into_trees_without_chords():
    graph = Contraction(lines(0, rings=True))
    assert len(spanning_forest(graph).chords) == 4
    assert len(chordless_forest(graph, np.random.default_rng(0)).chords) == 0


def test_ctrl_c_keeps_the_best_timetable():
    network = lines(0, 20, period=60)
    race = Race(network, Clock(600), workers=2, seed=0)
    status = race.run(lambda: _thread.interrupt_main() if race.times else None)
    assert (status, race.clock.interrupted) == ("feasible", True)
    assert not find_violations(network, race.times)
