"""Solving a periodic network: the annealed tree search and CP-SAT side by side."""

import dataclasses
import math
import os
import threading
from collections.abc import Collection, Mapping
from functools import partial

import numpy as np
from ortools.sat.python import cp_model

from cpmodel.engine.clock import Clock
from cpmodel.errors import InputError
from cpmodel.periodic.annealing import Annealer, Population
from cpmodel.periodic.clash import shrink
from cpmodel.periodic.contraction import Contraction
from cpmodel.periodic.loops import compilation
from cpmodel.periodic.network import Activity, Network, find_violations
from cpmodel.periodic.offsets import OffsetModel, SideRules
from cpmodel.periodic.result import NetworkResult, Status

# CP-SAT gets all the time on networks of up to this many cycles, and less as they grow.
PROVABLE_CYCLES = 400
# Given less than a second for this many cycles, it would not raise the bound.
CYCLES_PER_SECOND = 150
# Networks this small are solved before the annealer's code is loaded.
TINY_CYCLES = 12
LONGEST_ANNEALED_PERIOD = 100_000
WARM_START_STEPS = 6


def solve_network(
    network: Network,
    *,
    time_limit: float = 60,
    workers: int | None = None,
    seed: int = 0,
    start: Mapping[str, int] | None = None,
) -> NetworkResult:
    """The timetable of least weighted slack found in `time_limit` seconds, from `start` if given."""
    if not time_limit > 0 or (workers is not None and workers < 1):
        raise InputError(f"time_limit and workers must be above zero, not {time_limit}, {workers}")
    return search(network, Clock(time_limit), workers=workers, seed=seed, start=start)


def search(
    network: Network,
    clock: Clock,
    *,
    workers: int | None = None,
    seed: int = 0,
    first_only: bool = False,
    start: Mapping[str, int] | None = None,
    rules: SideRules | None = None,
    explain: bool = True,
) -> NetworkResult:
    """Search until `clock` runs out. Only Ctrl-C stops it, so many searches can share one."""
    attempt = _Search(network, clock, rules, workers or _cores(), seed, first_only)
    if start is not None:
        attempt.begin_from(start)
    result = attempt.run()
    return _with_clash(result, attempt) if explain and result.status == "infeasible" else result


class _Search:
    def __init__(
        self,
        network: Network,
        outer: Clock,
        rules: SideRules | None,
        workers: int,
        seed: int,
        first_only: bool,
        waived: Collection[str] = (),
    ) -> None:
        self.network, self.outer, self.rules, self.waived = network, outer, rules, waived
        self.workers, self.seed, self.first_only = workers, seed % 2**31, first_only
        self.clock = Clock(outer.remaining_s)
        self.graph = Contraction(network, coarsen=rules is None)
        self.infeasible = self.graph.contradictory
        self.rule_names: list[str] = []
        self.bound, self.cost = self.graph.least_cost, math.inf
        self.times: dict[str, int] = {}
        self.first_seconds: float | None = None
        self._population: Population | None = None
        self._awaiting_first: cp_model.CpSolver | None = None
        self._lock = threading.Lock()

    def begin_from(self, start: Mapping[str, int]) -> None:
        if not find_violations(self.network, start):
            self._offer({event: int(start[event]) for event in self.network.events})

    def run(self) -> NetworkResult:
        if not self.infeasible and self.clock.running:
            self.clock.run([self._lead], self._follow_outer)
        if self.clock.interrupted:
            self.outer.interrupted = True
            self.outer.stop()
        status: Status = "infeasible" if self.infeasible else "unknown"
        if self.first_seconds is None:
            bound = None if self.infeasible else self.bound
            return NetworkResult(self.network, status, self.outer.elapsed_s, bound=bound)
        if broken := find_violations(self.network, self.times):
            raise RuntimeError(f"cpmodel made a timetable that breaks {broken[0]}")
        objective = self.network.weighted_slack(self.times)
        status, bound = ("optimal", objective) if self._proved else ("feasible", self.bound)
        seconds = self.outer.elapsed_s
        return NetworkResult(
            self.network, status, seconds, self.times, objective, bound, self.first_seconds
        )

    @property
    def _proved(self) -> bool:
        return self.cost <= self.bound + 1e-11 * abs(self.bound)

    def _follow_outer(self) -> None:
        if not self.outer.running:
            self.clock.stop()
        if self._awaiting_first and self.times:
            self._awaiting_first.stop_search()

    def _lead(self) -> None:
        """A few coolings for a warm start, then CP-SAT on some cores and annealing on the rest."""
        graph = self.graph
        if graph.cycles <= TINY_CYCLES or graph.period > LONGEST_ANNEALED_PERIOD:
            self._prove(self.workers, self.clock.remaining_s)
            return
        self._population = population = Population(graph, self.clock, self.seed)
        if self.times:
            population.add(population.measure(np.array(graph.node_times(self.times), np.int32)))
        randoms = np.random.default_rng(self.seed).spawn(self.workers)
        annealers = [Annealer(population, random) for random in randoms]
        if compilation.ready():
            self._anneal(annealers[0], WARM_START_STEPS)
        # Side rules that the annealer, which cannot see them, keeps breaking are left to CP-SAT.
        provers = self.workers if self.rules and not self.times else max(1, self.workers // 2)
        tasks = [partial(self._anneal, annealer) for annealer in annealers[provers:]]
        tasks.append(partial(self._prove_then_anneal, annealers[:provers]))
        self.clock.run(tasks)

    def _prove_then_anneal(self, annealers: list[Annealer]) -> None:
        share = min(1 if self.workers > 1 else 0.7, PROVABLE_CYCLES / self.graph.cycles)
        seconds = self.clock.remaining_s * (1 if self.rules and not self.times else share)
        if self.rules or seconds * CYCLES_PER_SECOND >= self.graph.cycles or share > 0.5:
            self._prove(len(annealers), seconds)
        if not self.times:
            # Only CP-SAT can tell a hard network from an impossible one.
            self._prove(len(annealers), self.clock.remaining_s * (self.workers > 1 or 0.5), True)
        self.clock.run([partial(self._anneal, annealer) for annealer in annealers])

    def _anneal(self, annealer: Annealer, steps: float = math.inf) -> None:
        while self.clock.running and steps > 0:
            steps -= 1
            member = annealer.step()
            if not member.broken and member.cost < self.cost:
                times = self.graph.event_times(member.times.tolist())
                self._offer(times, member.cost)

    def _prove(self, workers: int, seconds: float, any_will_do: bool = False) -> None:
        if not self.clock.running:
            return
        model = OffsetModel(self.graph, self.rules, self.waived)
        self.rule_names = list(model.rule_names)
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = workers
        solver.parameters.random_seed = self.seed
        solver.parameters.max_time_in_seconds = seconds
        solver.parameters.absolute_gap_limit = 0
        minimises = not (any_will_do or self.first_only)
        if minimises:
            model.cp.minimize(model.cost)
        else:
            self._awaiting_first = solver
        if self.times:
            model.hint(self.graph.node_times(self.times))
        elif self._population and self._population.members:
            model.hint(self._population.members[0].times.tolist())
        status = self.clock.solve(solver, model.cp)
        if status == cp_model.INFEASIBLE:
            self.infeasible = True
            self.clock.stop()
        elif status != cp_model.UNKNOWN:
            self._adopt(model.node_times(solver))
            if minimises:
                reached = self.graph.constant + solver.best_objective_bound
                self.bound = self.cost if status == cp_model.OPTIMAL else max(self.bound, reached)
            if self._proved:
                self.clock.stop()

    def _adopt(self, node_times: list[int]) -> None:
        """Take a timetable from CP-SAT, which has kept the side rules that are not waived."""
        self._offer(self.graph.event_times(node_times), checked=bool(self.waived))
        if not self.first_seconds:
            raise RuntimeError("cpmodel made a timetable that breaks a side rule")
        if self._population:
            self._population.add(self._population.measure(np.array(node_times, np.int32)))

    def _offer(
        self, times: dict[str, int], cost: float | None = None, *, checked: bool = False
    ) -> None:
        network = self.network
        zero = 0 if network.anchor is None else times[network.anchor]
        times = {event: (time - zero) % network.period for event, time in times.items()}
        if self.rules and not checked and not self.rules.hold(times):
            return
        cost = network.weighted_slack(times) if cost is None else cost
        with self._lock:
            if cost < self.cost:
                self.times, self.cost = times, cost
                self.first_seconds = self.first_seconds or self.outer.elapsed_s
        if self.first_only or self._proved:
            self.clock.stop()


def _with_clash(result: NetworkResult, failed: _Search) -> NetworkResult:
    """Shrink the constraints, keeping the tightest, to a set that clashes by itself."""
    network, clock, undecided = failed.network, failed.outer, False

    def clashes(members: list[Activity | str]) -> bool:
        nonlocal undecided
        status = "unknown"
        if clock.running:
            activities = [m._replace(weight=0) for m in members if isinstance(m, Activity)]
            rules = failed.rules if failed.rule_names else None
            part = Network(network.period, activities)
            if failed.rules:
                part = Network(
                    network.period, activities, events=network.events, anchor=network.anchor
                )
            waived = set(failed.rule_names).difference(members)
            status = (
                _Search(part, clock, rules, failed.workers, failed.seed, True, waived).run().status
            )
        undecided |= status == "unknown"
        return status == "infeasible"

    binding = [a for a in network.activities if a.upper - a.lower < network.period - 1]
    members = [*sorted(binding, key=lambda a: a.upper - a.lower), *failed.rule_names]
    clash = set(shrink(members, clashes))
    return dataclasses.replace(
        result,
        seconds=clock.elapsed_s,
        clash=tuple(dict.fromkeys(a for a in binding if a in clash)),
        clashing_rules=tuple(name for name in failed.rule_names if name in clash),
        clash_is_minimal=not undecided,
    )


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
