"""Stations joined by sections: the ways between them, and the time a section takes."""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise

from cpmodel.railway.rows import Section, Station, TrainType


class RouteError(ValueError):
    """A train cannot be run as described. The message says why, and the fix."""


class TieError(RouteError):
    """Two ways are equally short."""


class Network:
    def __init__(self, stations: Iterable[Station], sections: Sequence[Section]) -> None:
        self.stations = {row.station: row for row in stations}
        self.neighbours: dict[str, dict[str, Section]] = {name: {} for name in self.stations}
        for row in sections:
            self.neighbours.setdefault(row.from_, {})[row.to] = row
            self.neighbours.setdefault(row.to, {})[row.from_] = row
        self._by_length = all(row.length_km for row in sections)
        self._trees: dict[str, dict[str, list[str]]] = {}

    def section(self, one: str, other: str) -> Section | None:
        """The section between two stations, in either order, if they are neighbours."""
        return self.neighbours.get(one, {}).get(other)

    def way(self, start: str, end: str) -> list[str]:
        """The stations on the one shortest way, both ends included."""
        if start not in self._trees:
            self._trees[start] = shortest_ways(start, self._steps)
        before = self._trees[start]
        if end not in before:
            raise RouteError(f"{end!r} cannot be reached from {start!r}; add the missing section")
        way = [end]
        while way[-1] != start:
            if len(before[way[-1]]) > 1:
                options = [repr(name) for name in before[way[-1]] if name != start]
                raise TieError(
                    f"two ways from {start!r} to {end!r} are equally short, a tie; "
                    f"add a stop, such as {' or '.join(options)}, to settle it"
                )
            way.append(before[way[-1]][0])
        return way[::-1]

    def route(self, points: Sequence[str]) -> list[str]:
        """The stations on the shortest way through `points`, in order."""
        return [points[0], *(name for a, b in pairwise(points) for name in self.way(a, b)[1:])]

    def _steps(self, station: str) -> Iterator[tuple[str, int]]:
        for neighbour, section in self.neighbours.get(station, {}).items():
            # Whole millimetres, so that equal sums are equal.
            length_mm = math.ceil(round((section.length_km or 0) * 1e6, 3))
            yield neighbour, length_mm if self._by_length else 1


def shortest_ways(
    start: str,
    steps: Callable[[str], Iterable[tuple[str, int]]],
    *,
    end: str | None = None,
    most: float = math.inf,
) -> dict[str, list[str]]:
    """For each station no further than `end` or `most`, all those just before it on a shortest way.

    `steps` gives a station's neighbours, each with its distance.
    """
    before: dict[str, list[str]] = {start: []}
    distance, queue = {start: 0}, [(0, start)]
    while queue and queue[0][1] != end:
        far, station = heapq.heappop(queue)
        if far > distance[station]:
            continue
        for neighbour, step in steps(station):
            total = far + step
            if total == distance.get(neighbour):
                before[neighbour].append(station)
            elif total <= most and total < distance.get(neighbour, math.inf):
                distance[neighbour], before[neighbour] = total, [station]
                heapq.heappush(queue, (total, neighbour))
    return before


def run_by_speed(section: Section, kind: TrainType | None) -> tuple[int, int]:
    """The least and greatest seconds over a section, from its length and the speeds."""
    speeds = [speed for speed in (section.speed_kmh, kind and kind.speed_kmh) if speed]
    if section.length_km is None or not speeds:
        lacking = "length_km" if speeds else "speed_kmh (or give the train's type one)"
        if section.length_km is None and not speeds:
            lacking = "length_km and speed_kmh"
        raise RouteError(
            f"no running time over {section.name}; add a run_times row, or the section's {lacking}"
        )
    least_s = least_run_s(section.length_km, min(speeds))
    if kind is None or kind.min_speed_kmh is None:
        return least_s, least_s
    return least_s, max(least_s, math.floor(_exact_s(section.length_km, kind.min_speed_kmh)))


def least_run_s(length_km: float, speed_kmh: float) -> int:
    return math.ceil(_exact_s(length_km, speed_kmh))


@lru_cache(maxsize=4096)
def _exact_s(length_km: float, speed_kmh: float) -> Fraction:
    # Floats would round 0.1 km at 36 km/h up to 11 s.
    return Fraction(f"{length_km:.12g}") * 3600 / Fraction(f"{speed_kmh:.12g}")
