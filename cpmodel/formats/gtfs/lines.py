"""The railway that a feed's trips imply.

A *hop* is a trip's run from one call to the next. Taken from the shortest to the longest, a hop
becomes a section unless the sections so far already make a way that is about as long; then the
trip skips that way's stations.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import combinations, pairwise
from statistics import median
from typing import NamedTuple

from cpmodel.formats.gtfs.trips import Call
from cpmodel.railway.network import shortest_ways

Pair = tuple[str, str]
Calls = tuple[Call, ...]

# How much longer than a hop a way may be, if the hop was measured along the track, or straight.
MEASURED_DETOUR = 1.08
STRAIGHT_DETOUR = 1.3
# A hop also follows a stopping trip round a bend, unless it is so quick as to be a short cut.
BEND_DETOUR = 3
EXPRESS_SPEED_UP = 1.75
ASSUMED_SPEED_MS = 60 / 3.6
_UNITS_M = (0.3048, 1, 1000, 1609.344)


class Hop(NamedTuple):
    length_m: int
    basis: str  # "measured", "straight" or "time"
    run_s: int | None


class Lines:
    """Stations joined by sections, with lengths in whole metres."""

    def __init__(self, patterns: Collection[Calls]) -> None:
        self.neighbours: dict[str, dict[str, int]] = defaultdict(dict)
        self.hops = _hops(patterns)
        self._ways: dict[Pair, tuple[list[str], bool]] = {}
        stopping_m = _stopping_ways_m(patterns, self.hops)
        ranks = {
            pair: max(hop.length_m, stopping_m.get(pair, 0)) for pair, hop in self.hops.items()
        }
        for (one, other), rank_m in sorted(ranks.items(), key=lambda item: item[1]):
            hop = self.hops[one, other]
            detour = MEASURED_DETOUR if hop.basis == "measured" else STRAIGHT_DETOUR
            if other not in self._tree(one, other, max(rank_m, hop.length_m * detour)):
                self.neighbours[one][other] = self.neighbours[other][one] = hop.length_m

    def way(self, start: str, end: str) -> tuple[list[str], bool]:
        """The stations on a shortest way, and whether another way is just as short."""
        if (start, end) not in self._ways:
            before, way = self._tree(start, end), [end]
            while way[-1] != start:
                way.append(before[way[-1]][0])
            self._ways[start, end] = way[::-1], any(len(before[name]) > 1 for name in way)
        return self._ways[start, end]

    def _tree(self, start: str, end: str, most_m: float = math.inf) -> dict[str, list[str]]:
        return shortest_ways(start, lambda at: self.neighbours[at].items(), end=end, most=most_m)


def pair_of(one: str, other: str) -> Pair:
    return (one, other) if one < other else (other, one)


def _hops(patterns: Collection[Calls]) -> dict[Pair, Hop]:
    runs: dict[Pair, list[tuple[Call, Call]]] = defaultdict(list)
    for calls in patterns:
        # Feeds often leave the first distance blank.
        first = calls[0]._replace(travelled=calls[0].travelled or 0)
        for start, end in pairwise([first, *calls[1:]]):
            runs[pair_of(start.place.name, end.place.name)].append((start, end))
    unit_m = _distance_unit_m([run for own in runs.values() for run in own])
    return {pair: _hop(own, unit_m) for pair, own in runs.items()}


def _hop(runs: list[tuple[Call, Call]], unit_m: float) -> Hop:
    straight_m = runs[0][0].place.metres_to(runs[0][1].place)
    run_s = min((s for run in runs if (s := _run_s(*run)) is not None), default=None)
    measured_m = [
        distance * unit_m
        for distance, _ in _distances(runs)
        if not straight_m or 0.9 <= distance * unit_m / straight_m <= BEND_DETOUR
    ]
    if measured_m:
        return Hop(max(1, round(median(measured_m))), "measured", run_s)
    if straight_m:
        return Hop(max(1, round(straight_m)), "straight", run_s)
    return Hop(round(max(run_s or 0, 60) * ASSUMED_SPEED_MS), "time", run_s)


def _distances(runs: list[tuple[Call, Call]]) -> Iterator[tuple[float, float | None]]:
    """For each run that the feed measures: its distance, and the metres in a straight line."""
    for start, end in runs:
        if start.travelled is not None and (end.travelled or 0) > start.travelled:
            yield (end.travelled or 0) - start.travelled, start.place.metres_to(end.place)


def _distance_unit_m(runs: list[tuple[Call, Call]]) -> float:
    """GTFS leaves the unit open. It is the least in which tracks are no shorter than straight."""
    distances = list(_distances(runs))
    if ratios := [straight_m / distance for distance, straight_m in distances if straight_m]:
        return next((unit_m for unit_m in _UNITS_M if unit_m >= 0.9 * median(ratios)), 1)
    return 1 if distances and median(distance for distance, _ in distances) > 200 else 1000


def _stopping_ways_m(patterns: Collection[Calls], hops: dict[Pair, Hop]) -> dict[Pair, int]:
    """For hops that have no measured length, that of a trip which stops on the same way."""
    lengths_m: dict[Pair, int] = {}
    for calls in {tuple(call.place for call in calls): calls for calls in patterns}.values():
        names = [call.place.name for call in calls]
        for first, last in combinations(range(len(calls)), 2):
            hop = hops.get(pair := pair_of(names[first], names[last]))
            way = names[first : last + 1] if hop and hop.basis != "measured" else []
            if hop and len(set(way)) == len(way) > 2:
                length_m = sum(hops[pair_of(*step)].length_m for step in pairwise(way))
                if _may_follow(hop, length_m, _run_s(calls[first], calls[last])):
                    lengths_m[pair] = min(length_m, lengths_m.get(pair, length_m))
    return lengths_m


def _may_follow(hop: Hop, stopping_m: int, stopping_s: int | None) -> bool:
    if hop.basis == "time":
        return True
    too_quick = hop.run_s and stopping_s and hop.run_s * EXPRESS_SPEED_UP < stopping_s
    return stopping_m <= hop.length_m * BEND_DETOUR and not too_quick


def _run_s(start: Call, end: Call) -> int | None:
    if start.departure_s is None or end.arrival_s is None:
        return None
    return end.arrival_s - start.departure_s
