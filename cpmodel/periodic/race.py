"""The annealed tree search and CP-SAT, side by side on one network."""

import math
import threading
from collections.abc import Callable, Collection, Mapping
from functools import partial

import numpy as np
from ortools.sat.python import cp_model

from cpmodel.engine.clock import Clock
from cpmodel.periodic.annealing import Annealer, Population
from cpmodel.periodic.contraction import Contraction
from cpmodel.periodic.loops import compilation
from cpmodel.periodic.network import Network
from cpmodel.periodic.offsets import OffsetModel, SideRules
from cpmodel.periodic.result import Status

# CP-SAT alone solves a network with this few cycles before the annealer's code has loaded.
TINY_CYCLES = 12
# It keeps its cores throughout on up to this many, and for less of the time on more.
PROVABLE_CYCLES = 400
# Given less than a second for this many, it would not raise the bound.
CYCLES_PER_SECOND = 150
LONGEST_ANNEALED_PERIOD = 100_000
WARM_START_STEPS = 6


class Race:
    """One search, with its best timetable and bound so far. It stops `clock` when it is done.

    With `first_only` any timetable will do. Side rules named in `waived` are switched off.
    """

    def __init__(
        self,
        network: Network,
        clock: Clock,
        *,
        workers: int,
        seed: int,
        rules: SideRules | None = None,
        waived: Collection[str] = (),
        first_only: bool = False,
    ) -> None:
        self.network, self.clock, self.workers, self.seed = network, clock, workers, seed
        self.rules, self._waived, self._first_only = rules, waived, first_only
        self._graph = Contraction(network, coarsen=rules is None)
        self._infeasible = self._graph.contradictory
        self.bound, self.cost = self._graph.least_cost, math.inf
        self.times: dict[str, int] = {}
        self.first_seconds: float | None = None
        self.rule_names: list[str] = []
        self._population: Population | None = None
        self._seeking_any: cp_model.CpSolver | None = None
        self._lock = threading.Lock()

    @property
    def status(self) -> Status:
        if self.cost == math.inf:
            return "infeasible" if self._infeasible else "unknown"
        return "optimal" if self.cost <= self.bound + 1e-12 * abs(self.bound) else "feasible"

    def run(self, tick: Callable[[], None] = lambda: None) -> Status:
        def watch() -> None:
            if self._seeking_any and self.times:
                self._seeking_any.stop_search()
            tick()

        if not self._infeasible and self.clock.running:
            self.clock.run([self._lead], watch)
        return self.status

    def offer(self, times: Mapping[str, int], cost: float | None = None) -> bool:
        """Keep a timetable that is within its activities' bounds, unless it breaks a side rule."""
        network = self.network
        zero = 0 if network.anchor is None else times[network.anchor]
        times = {event: int(times[event] - zero) % network.period for event in network.events}
        if self.rules and not self.rules.hold(times):
            return False
        self._keep(times, network.weighted_slack(times) if cost is None else cost)
        return True

    def _keep(self, times: dict[str, int], cost: float) -> None:
        with self._lock:
            if cost < self.cost:
                self.times, self.cost = times, cost
                self.first_seconds = self.first_seconds or self.clock.elapsed_s
        if self._first_only or self.status == "optimal":
            self.clock.stop()

    def _raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        if self.status == "optimal":
            self.clock.stop()

    def _lead(self) -> None:
        """A few coolings for a warm start, then CP-SAT on some cores and annealing on the rest."""
        graph = self._graph
        # The annealer cannot see side rules, and would hardly ever keep them by chance.
        if self.rules or graph.cycles <= TINY_CYCLES or graph.period > LONGEST_ANNEALED_PERIOD:
            self._prove(self.workers, math.inf)
            return
        self._population = Population(graph, self.clock, self.seed)
        if self.times:
            self._population.adopt(graph.node_times(self.times))
        randoms = np.random.default_rng(self.seed).spawn(self.workers)
        annealers = [Annealer(self._population, random) for random in randoms]
        if compilation.ready():
            self._anneal(annealers[0], WARM_START_STEPS)
        elif graph.cycles > PROVABLE_CYCLES:
            self._anneal(annealers[0], 1)
        provers = max(1, self.workers // 2)
        tasks = [partial(self._anneal, annealer) for annealer in annealers[provers:]]
        self.clock.run([*tasks, partial(self._prove_then_anneal, annealers[:provers])])

    def _prove_then_anneal(self, annealers: list[Annealer]) -> None:
        cycles, most = self._graph.cycles, 1 if self.workers > 1 else 0.6
        seconds = self.clock.remaining_s * min(most, PROVABLE_CYCLES / cycles)
        if cycles <= max(PROVABLE_CYCLES, seconds * CYCLES_PER_SECOND):
            self._prove(len(annealers), seconds)
        elif not self.times:
            # Only CP-SAT can tell a hard network from an impossible one.
            self._prove(len(annealers), self.clock.remaining_s * most, any_will_do=True)
        self.clock.run([partial(self._anneal, annealer) for annealer in annealers])

    def _anneal(self, annealer: Annealer, steps: float = math.inf) -> None:
        while self.clock.running and steps > 0:
            steps -= 1
            member = annealer.step()
            if not member.broken and member.cost < self.cost:
                self.offer(self._graph.event_times(member.times.tolist()), member.cost)

    def _prove(self, workers: int, seconds: float, *, any_will_do: bool = False) -> None:
        if not self.clock.running:
            return
        graph = self._graph
        model = OffsetModel(graph, self.rules, self._waived)
        self.rule_names = list(model.rule_names)
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = workers
        solver.parameters.random_seed = self.seed
        solver.parameters.max_time_in_seconds = seconds
        solver.parameters.absolute_gap_limit = 0
        minimises = not (any_will_do or self._first_only)
        if minimises:
            model.cp.minimize(model.cost)
            solver.best_bound_callback = lambda bound: self._raise_bound(graph.constant + bound)
        else:
            self._seeking_any = solver
            solver.parameters.linearization_level = 0
        if self.times:
            model.hint(graph.node_times(self.times))
        status = self.clock.solve(solver, model.cp, _Listener(model, self._adopt))
        if status == cp_model.INFEASIBLE:
            self._infeasible = True
            self.clock.stop()
        elif status == cp_model.OPTIMAL and minimises:
            self._raise_bound(self.cost)

    def _adopt(self, node_times: list[int]) -> None:
        times = self._graph.event_times(node_times)
        if self._waived:
            self._keep(times, self.network.weighted_slack(times))
        elif not self.offer(times):
            raise RuntimeError("cpmodel made a timetable that breaks a side rule")
        if self._population:
            self._population.adopt(node_times)


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, model: OffsetModel, take: Callable[[list[int]], None]) -> None:
        super().__init__()
        self._model, self._take = model, take

    def on_solution_callback(self) -> None:
        self._take(self._model.node_times(self.value))
