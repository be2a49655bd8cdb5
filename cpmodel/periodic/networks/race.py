"""The annealed tree search and CP-SAT, side by side on one network."""

import math
import threading
from collections.abc import Callable, Collection, Mapping
from functools import partial

import numpy as np
from ortools.sat.python import cp_model

from cpmodel.engine.clock import Clock
from cpmodel.engine.problem import Status
from cpmodel.periodic.networks.annealing import Annealer, Population
from cpmodel.periodic.networks.contraction import Contraction
from cpmodel.periodic.networks.loops import compilation
from cpmodel.periodic.networks.neighbourhoods import Replanner
from cpmodel.periodic.networks.network import Network
from cpmodel.periodic.networks.offsets import OffsetModel, SideRules

# CP-SAT alone solves a network with this few cycles before the annealer's code has loaded.
TINY_CYCLES = 12
# It keeps its cores throughout on up to this many, and for less of the time on more.
PROVABLE_CYCLES = 400
# Given less than a second for this many, it would not raise the bound.
CYCLES_PER_SECOND = 150
LONGEST_ANNEALED_PERIOD = 100_000
WARM_START_STEPS = 6

Step = Callable[[], None]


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
        """A first timetable, then CP-SAT on some cores and local search on the rest."""
        graph = self._graph
        if graph.cycles <= TINY_CYCLES or graph.period > LONGEST_ANNEALED_PERIOD or self._waived:
            self._prove(self.workers, math.inf)
            return
        randoms = np.random.default_rng(self.seed).spawn(self.workers)
        steps = self._replanning(self.rules, randoms) if self.rules else self._annealing(randoms)
        provers = max(1, self.workers // 2)
        tasks = [partial(self._repeat, step) for step in steps[provers:]]
        self.clock.run([*tasks, partial(self._prove_then_repeat, steps[:provers])])

    def _annealing(self, randoms: list[np.random.Generator]) -> list[Step]:
        graph = self._graph
        self._population = Population(graph, self.clock, self.seed)
        if self.times:
            self._population.adopt(graph.node_times(self.times))

        def step(annealer: Annealer) -> None:
            member = annealer.step()
            if not member.broken and member.cost < self.cost:
                self.offer(graph.event_times(member.times.tolist()), member.cost)

        steps: list[Step] = [partial(step, Annealer(self._population, r)) for r in randoms]
        if compilation.ready():
            self._repeat(steps[0], WARM_START_STEPS)
        elif graph.cycles > PROVABLE_CYCLES:
            self._repeat(steps[0], 1)
        return steps

    def _replanning(self, rules: SideRules, randoms: list[np.random.Generator]) -> list[Step]:
        replanners = [Replanner(self.network, rules, self.clock, random) for random in randoms]

        def step(replanner: Replanner) -> None:
            if times := replanner.improve(self.times) if self.times else replanner.build():
                self.offer(times)

        step(replanners[0])
        return [partial(step, replanner) for replanner in replanners]

    def _prove_then_repeat(self, steps: list[Step]) -> None:
        cycles, most = self._graph.cycles, 1 if self.workers > 1 else 0.6
        if not self.times:
            # Only CP-SAT can tell a hard network from an impossible one.
            self._prove(len(steps), self.clock.remaining_s * most, any_will_do=True)
        seconds = self.clock.remaining_s * min(most, PROVABLE_CYCLES / cycles)
        if self.times and cycles <= max(PROVABLE_CYCLES, seconds * CYCLES_PER_SECOND):
            self._prove(len(steps), seconds)
        self.clock.run([partial(self._repeat, step) for step in steps])

    def _repeat(self, step: Step, times: float = math.inf) -> None:
        while self.clock.running and times > 0:
            times -= 1
            step()

    def _prove(self, workers: int, seconds: float, *, any_will_do: bool = False) -> None:
        if not self.clock.running:
            return
        minimises = not (any_will_do or self._first_only)
        graph = self._graph
        if any_will_do:
            graph = Contraction(_without_weights(self.network), coarsen=self.rules is None)
        model = OffsetModel(graph, self.rules, self._waived)
        self.rule_names = list(model.rule_names)
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = workers
        solver.parameters.random_seed = self.seed
        solver.parameters.max_time_in_seconds = seconds
        solver.parameters.absolute_gap_limit = 0
        if minimises:
            model.cp.minimize(model.cost)
            solver.best_bound_callback = lambda bound: self._raise_bound(graph.constant + bound)
        else:
            solver.parameters.linearization_level = 0
        if self.times:
            model.hint(graph.node_times(self.times))
        self._seeking_any = None if minimises else solver
        status = self.clock.solve(solver, model.cp, _Listener(model, partial(self._adopt, graph)))
        if status == cp_model.INFEASIBLE:
            self._infeasible = True
            self.clock.stop()
        elif status == cp_model.OPTIMAL and minimises:
            self._raise_bound(self.cost)

    def _adopt(self, graph: Contraction, node_times: list[int]) -> None:
        times = graph.event_times(node_times)
        if self._waived:
            self._keep(times, self.network.weighted_slack(times))
        elif not self.offer(times):
            raise RuntimeError("cpmodel made a timetable that breaks a side rule")
        if self._population:
            self._population.adopt(self._graph.node_times(times))


def _without_weights(network: Network) -> Network:
    activities = (activity._replace(weight=0) for activity in network.activities)
    return Network(network.period, activities, events=network.events, anchor=network.anchor)


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, model: OffsetModel, take: Callable[[list[int]], None]) -> None:
        super().__init__()
        self._model, self._take = model, take

    def on_solution_callback(self) -> None:
        self._take(self._model.node_times(self.value))
