"""Local search under side rules, which the annealer cannot see: CP-SAT on a few lines at a time."""

from collections.abc import Mapping

import numpy as np
from ortools.sat.python import cp_model

from cpmodel.engine.clock import Clock
from cpmodel.periodic.networks.contraction import Contraction
from cpmodel.periodic.networks.network import Activity, Network
from cpmodel.periodic.networks.offsets import OffsetModel, SideRules

STEP_WORK = 0.1  # in CP-SAT's deterministic seconds
# How many lines move in each try to place one.
INSERTION_SIZES = (1, 2, 2, 2, 3, 3, 3, 4, 4, 6)


class Replanner:
    """One thread's steps. It frees more lines at once while CP-SAT keeps finishing them."""

    def __init__(
        self, network: Network, rules: SideRules, clock: Clock, random: np.random.Generator
    ) -> None:
        self._network, self._rules, self._clock, self._random = network, rules, clock, random
        self._line_of = {event: n for n, line in enumerate(rules.lines) for event in line}
        self._ties = np.full((len(rules.lines),) * 2, 0.1)
        for source, target, *_ in network.activities:
            if source in self._line_of and target in self._line_of:
                self._ties[self._line_of[source], self._line_of[target]] += 1
        self._ties += self._ties.T
        self._size = 1.0

    def build(self) -> dict[str, int] | None:
        """Insert the lines one by one, the most tied first. None if one finds no room."""
        times: dict[str, int] | None = {}
        order = np.argsort(-self._ties.sum(axis=0)).tolist()
        for count, line in enumerate(order, 1):
            absent = order[count:]
            tries = (
                self._replan(times or {}, self._around(line, min(size, count), absent), absent)
                for size in INSERTION_SIZES
                if self._clock.running
            )
            if not (times := next(filter(None, tries), None)):
                break
        return times

    def improve(self, times: Mapping[str, int]) -> dict[str, int] | None:
        line = int(self._random.integers(len(self._ties)))
        return self._replan(times, self._around(line, round(self._size), []), [])

    def _around(self, line: int, size: int, absent: list[int]) -> list[int]:
        chosen = [line]
        while len(chosen) < size:
            pull = self._ties[chosen].sum(axis=0)
            pull[chosen + absent] = 0
            chosen.append(int(self._random.choice(len(pull), p=pull / pull.sum())))
        return chosen

    def _replan(
        self, times: Mapping[str, int], lines: list[int], absent: list[int]
    ) -> dict[str, int] | None:
        gone = self._events(absent)
        graph = Contraction(self._pinned(times, self._events(lines), gone), coarsen=False)
        if graph.contradictory:
            return None
        model = OffsetModel(graph, self._rules)
        model.cp.minimize(model.cost)
        if len(times) == len(self._network.events):
            model.hint(graph.node_times(times))
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        solver.parameters.max_deterministic_time = STEP_WORK
        solver.parameters.random_seed = int(self._random.integers(2**31))
        solver.parameters.cp_model_probing_level = 0
        status = self._clock.solve(solver, model.cp)
        change = 1.07 if status == cp_model.OPTIMAL else 0.85
        self._size = min(max(1.0, self._size * change), len(self._ties))
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return None
        found = graph.event_times(model.node_times(solver.value))
        return {event: time for event, time in found.items() if event not in gone}

    def _events(self, lines: list[int]) -> set[str]:
        return {event for line in lines for event in self._rules.lines[line]}

    def _pinned(self, times: Mapping[str, int], free: set[str], gone: set[str]) -> Network:
        """The network with all held still but `free`, and the events of no line that touch it."""
        network = self._network
        present = [activity for activity in network.activities if gone.isdisjoint(activity[:2])]
        touched = {event for a in present if not free.isdisjoint(a[:2]) for event in a[:2]}
        held = times.keys() - free - touched.difference(self._line_of)
        origin = network.anchor or network.events[0]
        gaps = {event: times[event] - times.get(origin, 0) for event in times if event in held}
        pins = [Activity(origin, event, gap, gap) for event, gap in gaps.items()]
        moving = [activity for activity in present if not held.issuperset(activity[:2])]
        return Network(network.period, pins + moving, events=network.events, anchor=network.anchor)
