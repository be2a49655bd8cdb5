"""When a train may enter which track of a section, and how slow orders bind it then."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from cpmodel.railway import Scenario
from cpmodel.railway.network import least_run_s
from cpmodel.railway.rows import Closure, Section, SlowOrder
from cpmodel.railway.tables.schema import seconds


class Window(NamedTuple):
    """A train that enters `track` from `first_s` to `last_s` takes at least `least_s`."""

    track: int
    first_s: int = 0
    last_s: float = math.inf
    least_s: int = 0


class Windows:
    def __init__(self, scenario: Scenario) -> None:
        self._closures: dict[frozenset[str], list[Closure]] = {}
        self._orders: dict[frozenset[str], list[SlowOrder]] = {}
        for closure in scenario.closures:
            self._closures.setdefault(closure.ends, []).append(closure)
        for order in scenario.slow_orders:
            self._orders.setdefault(order.ends, []).append(order)

    def of(self, section: Section, start: str, run_s: int) -> list[Window]:
        """The choices of a train that leaves `start` and needs `run_s` at best."""
        own, ends = section.tracks_from(start), section.ends
        windows = [Window(track) for track in own]
        windows += [
            Window(track, max(0, closure.start - run_s + 1), closure.end - 1)
            for closure in self._closures.get(ends, ())
            if closure.track in own
            for track in range(1, section.tracks + 1)
            if track not in own
        ]
        if ends not in self._orders:
            return windows
        periods = list(_periods(section, self._orders[ends], run_s))
        return [
            Window(track, max(first_s, from_s), min(last_s, until_s - 1), least_s)
            for track, first_s, last_s, _ in windows
            for from_s, until_s, least_s in periods
            if from_s <= last_s and first_s < until_s
        ]


def _periods(
    section: Section, orders: list[SlowOrder], run_s: int
) -> Iterator[tuple[int, float, int]]:
    """All of time, cut wherever the least running time changes."""
    spans = [(o.start, o.end or math.inf, _least_s(section, o)) for o in orders]
    changes: dict[int, int] = {}
    current_s = None
    for time_s in sorted({0, *(t for order in orders for t in (order.start, order.end or 0))}):
        least_s = max([run_s, *(s for start_s, end_s, s in spans if start_s <= time_s < end_s)])
        if least_s != current_s:
            changes[time_s] = current_s = least_s
    for from_s, until_s in pairwise([*changes, math.inf]):
        yield int(from_s), until_s, changes[int(from_s)]


def _least_s(section: Section, order: SlowOrder) -> int:
    by_speed_s = least_run_s(section.length_km or 0, order.speed_kmh) if order.speed_kmh else 0
    return max(by_speed_s, seconds(order.run_min or 0))
