"""The annealed tree search: many short coolings, then the best are reheated and recombined."""

import math
import threading
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpmodel.engine.clock import Clock
from cpmodel.periodic.networks import loops
from cpmodel.periodic.networks.contraction import Contraction
from cpmodel.periodic.networks.forest import Forest, Numbers, chordless_forest, spanning_forest
from cpmodel.periodic.networks.lanes import LANES
from cpmodel.periodic.networks.loops import compilation

POPULATION = 24
FRESH_SHARE = 0.25  # of the time, spent on coolings from random times
FRESH_SWEEPS = 30
LONGEST_ROUND_S = 3600
CHORDLESS_FORESTS = 3
LARGEST_REGION = 300  # trees
REPAIR_SWEEPS = 40
CALL_WORK = 200_000  # nodes of 64 times each that a compiled call retimes, about 10 ms

Region = NDArray[np.bool_]


class Cooling(NamedTuple):
    """Temperatures are in units of `Population.scale`."""

    hot: float
    cold: float
    stages: int
    sweeps: int  # in each stage
    wall: float  # at first, missing a free arc's lower bound by 1 costs as much as this slack


SETTLE = Cooling(0.004, 0.001, 3, 2, 15)
# No one setting is best for every network, or for long, so each cooling draws from these ranges.
FRESH_HEAT = 0.06, 0.4
REHEAT = 0.004, 0.1
REHEAT_WALL = 3, 30
REHEAT_SWEEPS = 1.5, 6
REGION_SHARE = 0.03, 0.45
# What breaking a bound costs at first: little, so that trees can pass through each other.
PENALTY = 0.0005, 0.003
# The first timetable has to come soon, even before the loops are compiled, so it keeps its bounds.
FIRST_PENALTY = 10


class Member(NamedTuple):
    broken: int  # arcs
    cost: float
    times: Numbers


class Population:
    """The best timetables so far, and what the threads that improve them share."""

    def __init__(self, graph: Contraction, clock: Clock, seed: int) -> None:
        self.graph, self.clock = graph, clock
        self.members: list[Member] = []
        self.forests = [spanning_forest(graph)]
        if len(self.forests[0].chords):
            random = np.random.default_rng(seed)
            self.forests += [chordless_forest(graph, random) for _ in range(CHORDLESS_FORESTS)]
        self.scale = float(np.mean([_tie_scale(forest) for forest in self.forests])) or 1.0
        columns = np.array(graph.arcs, float).reshape(-1, 5).T
        self.tails, self.heads, self._lowers, self.spans = columns[:4].astype(np.intp)
        self._weights = columns[4].copy()
        self._lock = threading.Lock()

    def slacks(self, times: Numbers) -> NDArray[np.intp]:
        return (times[self.heads] - times[self.tails] - self._lowers) % self.graph.period

    def measure(self, times: Numbers) -> Member:
        slacks = self.slacks(times)
        cost = self.graph.constant + float((self._weights * slacks).sum())
        return Member(int(np.count_nonzero(slacks > self.spans)), cost, times.copy())

    def adopt(self, node_times: list[int]) -> None:
        self.add(self.measure(np.array(node_times, np.int32)))

    def add(self, member: Member, parent: Member | None = None) -> None:
        """A child can only take its parent's place, so that no family crowds out the others."""
        with self._lock:
            others = [other for other in self.members if other is not parent]
            if parent and len(others) == len(self.members):
                # Another thread has replaced the parent, so the child competes with the best.
                parent, *others = others
            if parent is None or member[:2] <= parent[:2]:
                self.members = sorted([*others, member], key=lambda m: m[:2])[:POPULATION]


class Annealer:
    """One thread's part in the search."""

    def __init__(self, population: Population, random: np.random.Generator) -> None:
        self._population, self._random = population, random
        most_places = max(int(np.diff(forest.first_place).max()) for forest in population.forests)
        self._state = loops.new_state(population.graph, most_places)
        self._everywhere = np.ones(population.graph.size, bool)
        self._all_trees = [_trees_in(forest, self._everywhere) for forest in population.forests]
        self._turns = 0

    def step(self) -> Member:
        """Make one timetable, and offer it to the population."""
        population, random = self._population, self._random
        members, clock = population.members, population.clock
        progress = clock.elapsed_s / min(clock.limit_s, LONGEST_ROUND_S) % 1
        penalty = self._between(*PENALTY) if members else FIRST_PENALTY
        self._state.penalties[:] = penalty * population.scale
        self._turns += 1
        parent = None
        if not members or (progress < FRESH_SHARE and (not members[0].broken or self._turns % 2)):
            self._state.times[:] = random.integers(self._state.period, size=population.graph.size)
            if members:
                # Short coolings come first, for short time limits.
                sweeps = min(FRESH_SWEEPS, self._turns**2)
                self._cool(
                    Cooling(self._between(*FRESH_HEAT), 0.003, 16, sweeps, 3), self._everywhere
                )
        else:
            # The field narrows as time runs out, until only the best is worked on.
            left = min(1, (1 - progress) / (1 - FRESH_SHARE))
            parent = members[random.integers(math.ceil(len(members) * left**2))]
            self._reheat(parent, donor=members[random.integers(len(members))])
        self._sweep(self._all_trees, 2 if members else 1, 0.0)
        child = self._repair()
        population.add(child, parent)
        return child

    def _reheat(self, parent: Member, donor: Member) -> None:
        """Anneal one region of the parent afresh, often starting from the donor's times there."""
        state, random = self._state, self._random
        forest = self._population.forests[random.integers(len(self._population.forests))]
        region = self._region(forest, parent)
        state.times[:] = parent.times
        if random.random() < 0.5:
            state.times[region] = donor.times[region]
            border = forest.ties[region[forest.ties["node"]] & ~region[forest.ties["other"]]]
            step = compilation.pick(loops.best_shift)(border, state)
            state.times[region] = (state.times[region] + step) % state.period
        hot, wall = self._between(*REHEAT), self._between(*REHEAT_WALL)
        self._cool(Cooling(hot, 0.001, 8, round(self._between(*REHEAT_SWEEPS)), wall), region)
        if random.random() < 0.1:
            self._cool(SETTLE, self._everywhere)

    def _between(self, least: float, most: float) -> float:
        return least * (most / least) ** self._random.random()

    def _region(self, forest: Forest, parent: Member) -> Region:
        """Closely tied trees, around a broken arc if there is one."""
        population, random = self._population, self._random
        count = len(forest.first_place) - 1
        first = int(random.integers(count))
        if parent.broken:
            broken = population.slacks(parent.times) > population.spans
            first = int(forest.tree_of[random.choice(population.tails[broken])])
        size = min(math.ceil(count * self._between(*REGION_SHARE)), LARGEST_REGION)
        tied = np.bincount(forest.tree_of[forest.ties["node"]], abs(forest.ties["weight"]), count)
        appeal = (random.random(count) / (tied + 1e-3) ** 0.7).astype(np.float32)
        compilation.pick(loops.grow)(forest, first, size, appeal, np.zeros(count, np.float32))
        return appeal[forest.tree_of] < 0

    def _cool(self, cooling: Cooling, region: Region) -> None:
        trees = [_trees_in(forest, region) for forest in self._population.forests]
        for stage in range(cooling.stages):
            share = stage / cooling.stages
            self._soften(cooling.wall ** (1 - share) * self._state.period**share)
            temperature = cooling.hot * (cooling.cold / cooling.hot) ** share
            self._sweep(trees, cooling.sweeps, temperature)
        self._soften(self._state.period)

    def _repair(self) -> Member:
        """Retime the trees at broken arcs, at rising penalties, until none is broken."""
        population = self._population
        for _ in range(REPAIR_SWEEPS):
            broken = population.slacks(self._state.times) > population.spans
            if not broken.any() or not population.clock.running:
                break
            self._state.penalties[broken & (self._state.penalties < loops.DEAREST)] *= 4
            ends = np.zeros_like(self._everywhere)
            ends[population.tails[broken]] = ends[population.heads[broken]] = True
            self._sweep([_trees_in(forest, ends) for forest in population.forests], 2, SETTLE.cold)
        return self._population.measure(self._state.times)

    def _soften(self, wall: float) -> None:
        """Make a just-missed transfer cheap, so that trees tied at no slack can pass each other."""
        period = self._state.period
        slack, rising, falling = self._state.ramps.reshape(3, -1)
        rising[:] = np.minimum(slack, wall * (period - slack))
        falling[:] = np.maximum(slack, period - 1 - wall * (slack + 1))

    def _sweep(self, trees: list[Numbers], sweeps: int, temperature: float) -> None:
        """Retime each of the trees of the spanning forest, and of one chordless one, in turn."""
        population, state = self._population, self._state
        used = [0] if len(trees) == 1 else [0, int(self._random.integers(1, len(trees)))]
        for number in used:
            forest, turns = (
                population.forests[number],
                np.tile(trees[number], -(-sweeps // len(used))),
            )
            work = len(forest.branches) / len(forest.first_place) * math.ceil(state.period / LANES)
            batch = math.ceil(CALL_WORK / work / (1 if compilation.ready() else 500))
            for start in range(0, len(turns), batch):
                if not population.clock.running:
                    return
                some = turns[start : start + batch]
                chances = self._random.random((len(some), 3), np.float32)
                retime = compilation.pick(loops.retime)
                retime(forest, state, some, temperature * population.scale, chances)


def _trees_in(forest: Forest, region: Region) -> Numbers:
    """The trees that reach into the region."""
    return np.flatnonzero(np.bincount(forest.tree_of[region])).astype(np.int32)


def _tie_scale(forest: Forest) -> float:
    """What the ties of an average tree cost at their dearest."""
    ties = forest.ties
    return float(abs(ties["weight"]) @ (ties["span"] + 1.0)) / (len(forest.first_place) - 1)
