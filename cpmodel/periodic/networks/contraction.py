"""A smaller network with the same timetables: fixed activities and parallel ones are merged."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cpmodel.periodic.networks.network import Network


class Arc(NamedTuple):
    """An activity between numbered nodes, with up to `span` of slack. Its weight has any sign."""

    tail: int
    head: int
    lower: int
    span: int
    weight: float

    def reversed(self, period: int) -> "Arc":
        """The same bounds seen from the head. Its cost is less by `weight * span`."""
        lower = -(self.lower + self.span) % period
        return Arc(self.head, self.tail, lower, self.span, -self.weight)


class Groups:
    """Disjoint sets of numbers, where each member knows its distance from its set's root."""

    def __init__(self, size: int) -> None:
        self._parent = list(range(size))
        self._distance = [0] * size

    def find(self, member: int) -> tuple[int, int]:
        """The member's root, and its distance from it."""
        parent, distance, total = self._parent, self._distance, 0
        while (above := parent[member]) != member:
            distance[member] += distance[above]
            parent[member] = parent[above]
            total += distance[member]
            member = parent[member]
        return member, total

    def join(self, tail: int, head: int, distance: int = 0) -> bool:
        """Put `head` at a distance from `tail`. False if they were in one set already."""
        (root, to_tail), (other, to_head) = self.find(tail), self.find(head)
        if root != other:
            self._parent[other], self._distance[other] = root, to_tail + distance - to_head
        return root != other


class Contraction:
    """Nodes, each a group of events that move as one, and the arcs between them.

    With `coarsen`, time is counted in the largest `unit` that divides every bound. That loses no
    optimum, as the corners of the timetables with given period offsets are whole in that unit.
    """

    def __init__(self, network: Network, *, coarsen: bool = True) -> None:
        self.network = network
        self.unit = _common_unit(network) if coarsen else 1
        self.period = network.period // self.unit
        self.constant = 0.0  # the weighted slack when no arc has any
        self.contradictory = False
        numbers = {event: number for number, event in enumerate(network.events)}
        groups = Groups(len(numbers))
        arcs = []
        for source, target, lower, upper, weight, _ in network.activities:
            span = min((upper - lower) // self.unit, self.period - 1)
            ends = numbers[source], numbers[target]
            arcs.append(Arc(*ends, lower // self.unit, span, weight * self.unit))
        while True:
            for arc in arcs:
                if arc.span == 0:
                    groups.join(arc.tail, arc.head, arc.lower)
            arcs = [arc for bundle in self._bundles(arcs, groups) for arc in self._merge(bundle)]
            if all(arc.span for arc in arcs):
                break
        nodes: dict[int, int] = {}
        self.places: dict[str, tuple[int, int]] = {}  # an event's node, and its time after that
        for event, number in numbers.items():
            root, distance = groups.find(number)
            self.places[event] = nodes.setdefault(root, len(nodes)), distance
        self.size = len(nodes)
        self.arcs = [Arc(nodes[arc.tail], nodes[arc.head], *arc[2:]) for arc in arcs]
        parts = Groups(self.size)
        self.cycles = sum(not parts.join(arc.tail, arc.head) for arc in self.arcs)

    @property
    def least_cost(self) -> float:
        """A bound on the weighted slack: each arc at its cheaper end."""
        return self.constant + sum(min(0, arc.weight * arc.span) for arc in self.arcs)

    def event_times(self, node_times: Sequence[int]) -> dict[str, int]:
        return {
            event: (node_times[node] + distance) % self.period * self.unit
            for event, (node, distance) in self.places.items()
        }

    def node_times(self, event_times: Mapping[str, int]) -> list[int]:
        times = [0] * self.size
        for event, (node, distance) in self.places.items():
            times[node] = (event_times[event] // self.unit - distance) % self.period
        return times

    def _bundles(self, arcs: list[Arc], groups: Groups) -> list[list[Arc]]:
        """The arcs between each pair of groups, pointing one way. Those within one are settled."""
        bundles = defaultdict(list)
        for arc in arcs:
            (tail, to_tail), (head, to_head) = groups.find(arc.tail), groups.find(arc.head)
            moved = Arc(tail, head, (arc.lower + to_tail - to_head) % self.period, *arc[3:])
            if tail == head:
                slack = -moved.lower % self.period
                self.constant += arc.weight * slack
                self.contradictory |= slack > arc.span
            elif tail > head:
                self.constant += arc.weight * arc.span
                bundles[head, tail].append(moved.reversed(self.period))
            else:
                bundles[tail, head].append(moved)
        return list(bundles.values())

    def _merge(self, bundle: list[Arc]) -> list[Arc]:
        """Fold into the narrowest arc each other one that overlaps it in a single window."""
        narrow, *others = sorted(bundle, key=lambda arc: arc.span)
        apart = []
        for arc in others:
            ahead = (narrow.lower - arc.lower) % self.period
            leads = [k for k in (ahead, ahead - self.period) if -narrow.span <= k <= arc.span]
            if len(leads) == 1:
                first, last = max(0, -leads[0]), min(narrow.span, arc.span - leads[0])
                self.constant += narrow.weight * first + arc.weight * (first + leads[0])
                lower = (narrow.lower + first) % self.period
                narrow = Arc(arc.tail, arc.head, lower, last - first, narrow.weight + arc.weight)
            else:
                self.contradictory |= not leads
                apart.append(arc)
        return [arc for arc in (narrow, *apart) if arc.weight or arc.span < self.period - 1]


def _common_unit(network: Network) -> int:
    bounds = [network.period]
    for _, _, lower, upper, weight, _ in network.activities:
        # Slack just short of a period never pays, so it needs no finer unit, unless it is rewarded.
        if weight < 0 or upper - lower < network.period - 1:
            bounds += lower, min(upper, lower + network.period - 1)
        elif weight:
            bounds.append(lower)
    return math.gcd(*bounds)
