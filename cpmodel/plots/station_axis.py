"""The distance axis of a train graph: one or more routes, each below the last."""

import math
from bisect import bisect, insort
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from statistics import median
from typing import Any, Self

from cpmodel.plots.style import MUTED, plain
from cpmodel.railway.network import Network, RouteError

_LABEL_PX = 14
_MARGIN_PX = 22
_LONGEST_NAME = 28

Band = list[tuple[str, float]]


@dataclass(frozen=True)
class StationAxis:
    """Each band lists one route's stations with their places on the axis."""

    network: Network
    bands: list[Band]

    @classmethod
    def along(cls, network: Network, routes: Sequence[Sequence[str]]) -> Self:
        lengths = [_lengths(network, route) for route in routes]
        usual = median([km for route in lengths for km in route if km] or [1])
        steps = [[km or usual for km in route] for route in lengths]
        gap, top, bands = sum(map(sum, steps)) / (5 + 2 * len(routes)), 0.0, []
        for route, step in zip(routes, steps, strict=True):
            bands.append(list(zip(route, accumulate(step, initial=top), strict=True)))
            top = bands[-1][-1][1] + gap
        return cls(network, bands)

    def on(self, network: Network) -> Self:
        """The same routes on an edited network, whose loops may be other ones or elsewhere."""
        bands = []
        for band in self.bands:
            shared = [(name, y) for name, y in band if name in network.stations]
            try:
                route = network.route([name for name, _ in shared]) if len(shared) > 1 else []
            except RouteError:
                continue
            if len(route) > 1:
                own = self.along(network, [route]).bands[0]
                scale = (shared[-1][1] - shared[0][1]) / own[-1][1]
                bands.append([(name, shared[0][1] + y * scale) for name, y in own])
        return type(self)(network, bands)

    @cached_property
    def sections(self) -> dict[tuple[str, str], tuple[float, float]]:
        """The places of the two ends of each section shown, for both directions."""
        found = {}
        for band in self.bands:
            for (one, y_one), (other, y_other) in pairwise(band):
                found[one, other], found[other, one] = (y_one, y_other), (y_other, y_one)
        return found

    def leg(self, start: str, end: str) -> tuple[float, float] | None:
        """The places of a run's two ends, if it is shown. A user's timetable may skip stations."""
        if self.network.section(start, end):
            return self.sections.get((start, end))
        bands = (dict(band) for band in self.bands)
        return next(((y[start], y[end]) for y in bands if start in y and end in y), None)

    def places(self, station: str) -> list[float]:
        """Where a station is: a junction is on each of its routes."""
        return [y for band in self.bands for name, y in band if name == station]

    @cached_property
    def length(self) -> float:
        return self.bands[-1][-1][1]

    def height_px(self, least: int, most: int) -> int:
        """A height between two limits: if possible, one with room for every name."""
        shortest = min(abs(far - near) for near, far in self.sections.values())
        for_all = math.ceil(_LABEL_PX * self.length / shortest) + 2 * _MARGIN_PX + 1
        usual = 22 * sum(len(band) + 2 for band in self.bands)
        return min(most, max(least, usual, for_all if for_all <= most else 0))

    def layout(self, height_px: float, termini: Counter[str]) -> dict[str, Any]:
        """A plotly axis: a line at each station, and names where there is room, termini first."""
        per_px = self.length / (height_px - 2 * _MARGIN_PX)
        ticks = [(y, name, km) for band in self.bands for (name, y), km in self._with_km(band)]
        ends = {y for band in self.bands for _, y in (band[0], band[-1])}
        named: list[float] = []
        for y, *_ in sorted(ticks, key=lambda tick: (tick[0] not in ends, -termini[tick[1]])):
            at = bisect(named, y)
            if all(abs(y - near) >= _LABEL_PX * per_px for near in named[max(0, at - 1) : at + 1]):
                insort(named, y)
        measured = any(km is not None for *_, km in ticks)
        return {
            "title": {"text": "Station (km)" if measured else "Station"},
            "range": [self.length + _MARGIN_PX * per_px, -_MARGIN_PX * per_px],
            "tickvals": [y for y, *_ in ticks],
            "ticktext": [_label(name, km) if y in named else "" for y, name, km in ticks],
            "tickfont": {"size": 12},
            "ticklabelstandoff": 4,
        }

    def _with_km(self, band: Band) -> list[tuple[tuple[str, float], float | None]]:
        route = [name for name, _ in band]
        kms: Sequence[float | None] | None = _kilometre_posts(self.network, route)
        if not kms:
            measured = all(_lengths(self.network, route))
            kms = [y - band[0][1] if measured else None for _, y in band]
        return list(zip(band, kms, strict=True))


def _kilometre_posts(network: Network, route: Sequence[str]) -> list[float] | None:
    """The stations' own km, if all have one and they run one way: a branch may start again."""
    kms = [km for name in route if (km := network.stations[name].km) is not None]
    one_way = len(set(kms)) == len(route) and kms in (sorted(kms), sorted(kms, reverse=True))
    return kms if one_way else None


def _lengths(network: Network, route: Sequence[str]) -> list[float | None]:
    if kms := _kilometre_posts(network, route):
        return [abs(far - near) for near, far in pairwise(kms)]
    return [network.neighbours[one][other].length_km for one, other in pairwise(route)]


def _label(name: str, km: float | None) -> str:
    short = plain(name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…")
    if km is None:
        return short
    return f'{short} <span style="color:{MUTED};font-size:10px">({round(km, 1):g})</span>'
