"""The annealer's hot loops: retiming one tree exactly, shifting trees, and growing a region."""

import math
from typing import Any, NamedTuple

import numpy as np

from cpmodel.engine.compiled import Compilation, entry, inner
from cpmodel.periodic.networks.contraction import Contraction
from cpmodel.periodic.networks.forest import Forest, Links, Numbers, spanning_forest
from cpmodel.periodic.networks.lanes import LANES, Floats, fill, greater, lesser, load, store
from cpmodel.periodic.networks.network import Network

# Windows wider than this are narrowed by doubling first, so a span costs its logarithm.
WIDEST_WINDOW = 12
# Times that cost this many temperatures more than the best are never drawn.
HOPELESS = 8
# How often a retimed tree's broken bounds get dearer, and by how much.
PRESS_CHANCE = 0.25
PRESS_FACTOR = 1.5
DEAREST = 1e25  # keeps sums of penalties within a float32


class State(NamedTuple):
    """One thread's timetable and working space."""

    period: int
    width: int  # of a row, which holds the period twice so that any shift of it is contiguous
    times: Numbers
    saved: Numbers
    penalties: Floats  # for breaking each arc
    ramps: Floats  # three rows: slack itself, and as priced by a positive and a negative weight
    table: Floats  # two rows for each place of a tree: its subtree's costs, and their windows
    odds: Floats


def new_state(graph: Contraction, most_places: int) -> State:
    width = -(-(2 * graph.period + LANES) // 16) * 16
    table = np.zeros(2 * most_places * width + 16, np.float32)
    return State(
        graph.period,
        width,
        np.zeros(graph.size, np.int32),
        np.zeros(graph.size, np.int32),
        np.ones(len(graph.arcs), np.float32),
        np.tile(np.arange(width) % graph.period, 3).astype(np.float32),
        table[-table.ctypes.data % 64 // 4 :],  # starts a cache line
        np.zeros(graph.period, np.float32),
    )


@entry
def retime(
    forest: Forest, state: State, trees: Numbers, temperature: float, chances: Floats
) -> None:
    """Retime each of `trees` in turn with all else fixed. Each takes a row of 3 `chances`."""
    for turn in range(len(trees)):
        tree = trees[turn]
        root, end = forest.first_place[tree], forest.first_place[tree + 1]
        chords = forest.chords[forest.first_chord[tree] : forest.first_chord[tree + 1]]
        ties = forest.ties[forest.first_tie[root] : forest.first_tie[end]]
        branches = forest.branches[root:end]
        before = 0.0
        if len(chords):
            before = _price(chords, state)
            for branch in branches:
                state.saved[branch["node"]] = state.times[branch["node"]]
        _tabulate(forest, root, end, state)
        _descend(branches, _draw(state, temperature, chances[turn, 0]), state)
        if len(chords) and _price(chords, state) - before > -temperature * math.log(
            1 - chances[turn, 1]
        ):
            # The chords object to a new shape, but they cannot mind the old one moving whole.
            for branch in branches:
                state.times[branch["node"]] = state.saved[branch["node"]]
            step = _draw_shift(ties, state, temperature, chances[turn, 0])
            for branch in branches:
                node = branch["node"]
                state.times[node] = _wrap(state.times[node] + step, state.period)
        if chances[turn, 2] < PRESS_CHANCE:
            _press(ties, state)
            _press(chords, state)


@entry
def best_shift(ties: Links, state: State) -> int:
    """The step by which to move all the ties' own ends for the least cost."""
    return _draw_shift(ties, state, 0.0, 0.0)


@entry
def grow(forest: Forest, first: int, size: int, appeal: Floats, pull: Floats) -> None:
    """Mark `size` trees by a negative `appeal`: `first`, then always the most attracted."""
    tree = first
    for _ in range(size):
        appeal[tree] = -1
        root, end = forest.first_place[tree], forest.first_place[tree + 1]
        for tie in forest.ties[forest.first_tie[root] : forest.first_tie[end]]:
            pull[forest.tree_of[tie["other"]]] += abs(tie["weight"]) + 1e-3
        most = -1.0
        for other in range(len(pull)):
            if appeal[other] >= 0 and pull[other] * appeal[other] > most:
                tree, most = other, pull[other] * appeal[other]


@inner
def _tabulate(forest: Forest, root: int, end: int, state: State) -> None:
    """From the leaves up: the least cost of each place's subtree, for each time of the place."""
    period = state.period
    for place in range(end - 1, root - 1, -1):
        row = 2 * (place - root) * state.width
        # Backwards, so that lanes beyond the period's end are overwritten with its start.
        for time in range((period - 1) // LANES * LANES, -1, -LANES):
            costs = fill(0)
            for number in range(forest.first_tie[place], forest.first_tie[place + 1]):
                tie = forest.ties[np.uintp(number)]
                earliest = _wrap(state.times[np.uintp(tie["other"])] + tie["lower"], period)
                costs = costs + _tie_costs(tie, period - earliest + time, state)
            for child in range(
                forest.first_child[place], forest.first_child[place] + forest.children[place]
            ):
                start = 2 * (child - root) * state.width + time
                costs = costs + _branch_costs(forest.branches[np.uintp(child)], start, state)
            store(state.table, row + time, costs)
            store(state.table, row + time + period, costs)
        if forest.branches[place]["span"] > WIDEST_WINDOW:
            _widen(forest.branches[place], row, state)


@inner
def _tie_costs(tie: Any, start: int, state: State) -> Floats:
    """A tie's cost for each of the slacks that follow `start`."""
    weight = fill(tie["weight"])
    if tie["span"] == state.period - 1:
        return weight * load(state.ramps, (1 if tie["weight"] > 0 else 2) * state.width + start)
    slack, span = load(state.ramps, start), fill(tie["span"])
    excess = greater(fill(0), lesser(slack - span, fill(state.period) - slack))
    breach = lesser(excess, fill(1)) + excess * fill(1 / (state.period - tie["span"]))
    return weight * lesser(slack, span) + fill(state.penalties[np.uintp(tie["arc"])]) * breach


@inner
def _branch_costs(branch: Any, start: int, state: State) -> Floats:
    """A child's least cost over its window, for each of its parent's times."""
    table, lower, span = state.table, branch["lower"], branch["span"]
    if span > WIDEST_WINDOW:
        return load(table, start + state.width + lower)
    least, price = load(table, start + lower), fill(0)
    for slack in range(1, span + 1):
        price = price + fill(branch["weight"])
        least = lesser(least, load(table, start + _wrap(lower + slack, state.period)) + price)
    return least


@inner
def _widen(branch: Any, row: int, state: State) -> None:
    """Fill a place's second row with its least costs over windows, doubling them to the span."""
    table, period, covered = state.table, state.period, 1
    source, target = row, row + state.width
    while covered <= branch["span"]:
        step = min(covered, branch["span"] + 1 - covered)
        price = fill(branch["weight"] * step)
        for time in range(0, period, LANES):
            later = load(table, source + time + step) + price
            store(table, target + time, lesser(load(table, source + time), later))
        for time in range(0, period, LANES):
            store(table, target + time + period, load(table, target + time))
        source, covered = target, covered + step


@inner
def _descend(branches: Links, root_time: int, state: State) -> None:
    """From the root down: each place's best time, given its parent's."""
    times, table = state.times, state.table
    times[branches[0]["node"]] = root_time
    for place in range(1, len(branches)):
        branch = branches[place]
        earliest = _wrap(times[np.uintp(branch["other"])] + branch["lower"], state.period)
        start = 2 * place * state.width + earliest
        best, least = 0, table[np.uintp(start)]
        for slack in range(1, branch["span"] + 1):
            cost = table[np.uintp(start + slack)] + branch["weight"] * np.float32(slack)
            best = slack if cost < least else best
            least = min(cost, least)
        times[np.uintp(branch["node"])] = _wrap(earliest + best, state.period)


@inner
def _draw_shift(ties: Links, state: State, temperature: float, chance: float) -> int:
    for step in range(0, state.period, LANES):
        costs = fill(0)
        for tie in ties:
            costs = costs + _tie_costs(tie, _slack(tie, state) + step, state)
        store(state.table, step, costs)
    return _draw(state, temperature, chance)


@inner
def _draw(state: State, temperature: float, chance: float) -> int:
    """A time drawn with Boltzmann weights from the costs in the table's first row."""
    costs, least, total = state.table, state.table[0], 0.0
    for time in range(state.period):
        least = min(least, costs[time])
    for time in range(state.period):
        above = costs[time] - least
        if above <= HOPELESS * temperature:
            total += math.exp(-above / temperature) if above else 1.0
        state.odds[time] = total
    time = 0
    while time < state.period - 1 and state.odds[time] <= chance * total:
        time += 1
    return time


@inner
def _price(links: Links, state: State) -> float:
    total = 0.0
    for link in links:
        slack = _slack(link, state)
        total += link["weight"] * min(slack, link["span"])
        total += state.penalties[link["arc"]] if slack > link["span"] else 0
    return total


@inner
def _press(links: Links, state: State) -> None:
    for link in links:
        if _slack(link, state) > link["span"] and state.penalties[link["arc"]] < DEAREST:
            state.penalties[link["arc"]] *= PRESS_FACTOR


@inner
def _slack(link: Any, state: State) -> int:
    earliest = _wrap(state.times[np.uintp(link["other"])] + link["lower"], state.period)
    return _wrap(state.times[np.uintp(link["node"])] - earliest + state.period, state.period)


@inner
def _wrap(time: int, period: int) -> int:
    return time - period if time >= period else time


def warm_up() -> None:
    graph = Contraction(Network(10, [("a", "b", 1, 2, 1), ("b", "c", 1, 9, 1)]))
    forest, state = spanning_forest(graph), new_state(graph, graph.size)
    retime(forest, state, np.zeros(1, np.int32), 1.0, np.zeros((1, 3), np.float32))
    best_shift(forest.ties, state)
    grow(forest, 0, 1, np.ones(2, np.float32), np.zeros(2, np.float32))


compilation = Compilation(warm_up)
