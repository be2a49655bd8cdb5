"""The exact CP-SAT model: a slack for each arc and an integer period offset for each cycle."""

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple, Protocol

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import IntVar, LinearExpr

from cpmodel.periodic.networks.contraction import Arc, Contraction, Groups

# Cycles written arc by arc propagate best. Beyond this many terms, long ones use node times.
MOST_TERMS = 200_000


class SideRules(Protocol):
    """Constraints that activities cannot express, such as symmetry."""

    lines: list[list[str]]  # groups of events that the rules make move together

    def add_to(self, model: "OffsetModel") -> None: ...

    def hold(self, times: Mapping[str, int]) -> bool: ...


class _Step(NamedTuple):
    """A signed arc of a path: it moves the time on by `sign * (arc.lower + slack)`."""

    sign: int
    arc: Arc
    slack: IntVar


class OffsetModel:
    """A spanning tree of the narrowest arcs has no offsets. Each other arc closes one cycle.

    The tree's root is an extra node at time 0. Side rules named in `waived` are switched off.
    """

    def __init__(
        self, graph: Contraction, rules: SideRules | None = None, waived: Collection[str] = ()
    ) -> None:
        self.cp = cp_model.CpModel()
        self.period = graph.period
        self.rule_names: dict[str, None] = {}
        self._graph, self._waived = graph, waived
        self._slacks: dict[tuple[int, int], list[tuple[Arc, IntVar]]] = {}
        self._offsets: list[tuple[Arc, IntVar]] = []
        self._node_times: dict[int, IntVar] = {}
        self._reads_clock = False
        self._most_steps = max(8, MOST_TERMS // max(1, graph.cycles))
        branches, chords = _split(graph)
        roots = self._plant(branches)
        for arc in chords:
            if not arc.weight and (arc.tail, arc.head) in self._slacks:
                self._restrict(*self._slacks[arc.tail, arc.head][0], arc)
            else:
                self._close(arc)
        priced = [pair for pairs in self._slacks.values() for pair in pairs if pair[0].weight]
        weights = _plain([arc for arc, _ in priced])
        self.cost = LinearExpr.weighted_sum([slack for _, slack in priced], weights)
        if rules:
            rules.add_to(self)
        # Shifting a whole part of the network changes nothing, unless a rule sees it.
        if not self._reads_clock:
            for slack in roots[:1] if rules else roots:
                self.cp.add(slack == 0)
        elif graph.network.anchor is not None:
            self.cp.add(self.time(graph.network.anchor) == 0)

    def time(self, event: str) -> LinearExpr:
        """An event's time, from 0 to `period - 1`."""
        self._reads_clock = True
        return self._wait((self._graph.size, 0), self._graph.places[event])

    def between(self, first: str, second: str) -> LinearExpr:
        """The time from one event to the next occurrence of another, from 0 to `period - 1`."""
        places = self._graph.places
        return self._wait(places[first], places[second])

    def rule(self, name: str) -> IntVar:
        """The literal that enforces a side rule. A clash lists the rule under this name."""
        self.rule_names[name] = None
        return self.cp.new_constant(name not in self._waived)

    def hint(self, node_times: list[int]) -> None:
        times = [*node_times, 0]
        if not self._reads_clock and node_times:
            times[-1] = times[0]
        unwrapped = {self._graph.size: 0}

        def slack_of(arc: Arc) -> int:
            return (times[arc.head] - times[arc.tail] - arc.lower) % self.period

        for node, (parent, (sign, arc, _)) in self._parents.items():
            unwrapped[node] = unwrapped[parent] + sign * (arc.lower + slack_of(arc))
        for node, variable in self._node_times.items():
            self.cp.add_hint(variable, unwrapped[node])
        for arc, slack in (pair for pairs in self._slacks.values() for pair in pairs):
            self.cp.add_hint(slack, min(slack_of(arc), arc.span))
        for arc, offset in self._offsets:
            round_trip = arc.lower + slack_of(arc) + unwrapped[arc.tail] - unwrapped[arc.head]
            self.cp.add_hint(offset, round_trip // self.period)

    def node_times(self, value: Callable[[IntVar], int]) -> list[int]:
        times = [0] * (self._graph.size + 1)
        for node, (parent, (sign, arc, slack)) in self._parents.items():
            times[node] = (times[parent] + sign * (arc.lower + value(slack))) % self.period
        return times[:-1]

    def _new_slack(self, arc: Arc) -> IntVar:
        slack = self.cp.new_int_var(0, arc.span, "")
        self._slacks.setdefault((arc.tail, arc.head), []).append((arc, slack))
        return slack

    def _plant(self, branches: list[Arc]) -> list[IntVar]:
        """Hang the forest under the extra node, and return the slacks that place its parts."""
        origin = self._graph.size
        steps: list[list[tuple[int, _Step]]] = [[] for _ in range(origin)]
        for arc in branches:
            slack = self._new_slack(arc)
            steps[arc.tail].append((arc.head, _Step(1, arc, slack)))
            steps[arc.head].append((arc.tail, _Step(-1, arc, slack)))
        self._parents: dict[int, tuple[int, _Step]] = {}
        self._depths = {origin: 0}
        roots = []
        for root in range(origin):
            if root in self._parents:
                continue
            free = Arc(origin, root, 0, self.period - 1, 0)
            roots.append(self._new_slack(free))
            queue = [(origin, root, _Step(1, free, roots[-1]))]
            for parent, node, step in queue:
                self._parents[node], self._depths[node] = (parent, step), self._depths[parent] + 1
                queue += [(node, child, down) for child, down in steps[node] if child != parent]
        return roots

    def _path(self, start: int, end: int) -> list[_Step]:
        path = []
        while start != end:
            if self._depths[end] >= self._depths[start]:
                end, step = self._parents[end]
                path.append(step)
            else:
                start, step = self._parents[start]
                path.append(_Step(-step.sign, step.arc, step.slack))
        return path

    def _close(self, arc: Arc) -> IntVar:
        """The arc and the tree's path back take a whole number of periods."""
        slack = self._new_slack(arc)
        cycle = [_Step(1, arc, slack), *self._path(arc.head, arc.tail)]
        least, most = _extent(cycle)
        fewest = -(-least // self.period)
        offset = self.cp.new_int_var(fewest, max(fewest, most // self.period), "")
        self._offsets.append((arc, offset))
        if len(cycle) <= self._most_steps:
            self.cp.add(_length(cycle) == self.period * offset)
        else:
            back = self._node_time(arc.tail) - self._node_time(arc.head)
            self.cp.add(arc.lower + slack + back == self.period * offset)
        return slack

    def _restrict(self, arc: Arc, slack: IntVar, parallel: Arc) -> None:
        """A parallel arc that costs nothing needs no offset: it cuts a hole in a slack's values."""
        start = (parallel.lower - arc.lower) % self.period
        windows = [[first, first + parallel.span] for first in (start - self.period, start)]
        self.cp.add_linear_expression_in_domain(slack, cp_model.Domain.from_intervals(windows))

    def _node_time(self, node: int) -> LinearExpr | int:
        """The length of the tree's path to a node, not wrapped into the period."""
        if not self._node_times:
            extents = {self._graph.size: (0, 0)}
            for child, (parent, step) in self._parents.items():
                least, most = _extent([step])
                extents[child] = extents[parent][0] + least, extents[parent][1] + most
                self._node_times[child] = time = self.cp.new_int_var(*extents[child], "")
                self.cp.add(time == self._node_times.get(parent, 0) + _length([step]))
        return self._node_times.get(node, 0)

    def _wait(self, source: tuple[int, int], target: tuple[int, int]) -> LinearExpr:
        """`(target - source) mod period`, by an arc's variable where one will do."""
        (tail, to_tail), (head, to_head) = source, target
        lower = (to_tail - to_head) % self.period
        if tail == head:
            return self.cp.new_constant(-lower % self.period)
        known: list[tuple[Arc, LinearExpr]] = [*self._slacks.get((tail, head), ())]
        for arc, variable in self._slacks.get((head, tail), ()):
            known.append((arc.reversed(self.period), arc.span - variable))
        for arc, slack in known:
            if (ahead := (arc.lower - lower) % self.period) + arc.span < self.period:
                return ahead + slack
        return self._close(Arc(tail, head, lower, self.period - 1, 0))


def _split(graph: Contraction) -> tuple[list[Arc], list[Arc]]:
    """A spanning forest of the narrowest arcs, which leaves each offset few values; the rest."""
    groups = Groups(graph.size)
    branches: list[Arc] = []
    chords: list[Arc] = []
    for arc in sorted(graph.arcs, key=lambda arc: (arc.span, -abs(arc.weight))):
        (branches if groups.join(arc.tail, arc.head) else chords).append(arc)
    return branches, chords


def _extent(path: list[_Step]) -> tuple[int, int]:
    least = sum(arc.lower if sign > 0 else -arc.lower - arc.span for sign, arc, _ in path)
    return least, least + sum(step.arc.span for step in path)


def _length(path: list[_Step]) -> LinearExpr:
    signs, arcs, slacks = zip(*path, strict=True)
    fixed = sum(sign * arc.lower for sign, arc in zip(signs, arcs, strict=True))
    return LinearExpr.weighted_sum(slacks, signs) + fixed


def _plain(arcs: list[Arc]) -> list[float]:
    """The weights, as integers if they are such and cannot overflow: CP-SAT is then exact."""
    weights = [float(arc.weight) for arc in arcs]
    fits = sum(abs(arc.weight) * arc.span for arc in arcs) < 2**53
    return list(map(int, weights)) if fits and all(map(float.is_integer, weights)) else weights
