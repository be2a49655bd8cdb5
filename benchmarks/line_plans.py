"""Synthetic line plans of a given size, built around a hidden timetable so that one exists."""

import random
from collections import defaultdict
from itertools import combinations, pairwise, product
from math import ceil, dist
from typing import NamedTuple

from cpmodel.periodic import LinePlan

PERIOD_S = 3600
HEADWAY_S = 180
CLEARANCE_S = 60
DWELL_S = 60, 300
TRANSFERS = 40
WINDOW_MIN = 3  # of a transfer

_COLUMNS = "type speed_kmh seats_per_coach min_coaches max_coaches engine_cost coach_cost"
_COLUMNS += " engine_km_cost coach_km_cost"
TYPES = [
    dict(zip(_COLUMNS.split(), row, strict=True))
    for row in [
        ("railcar", 90, 70, 2, 8, 420, 75, 2.1, 0.55),
        ("regional", 110, 90, 3, 10, 700, 90, 3.2, 0.7),
        ("double-deck", 130, 130, 3, 10, 980, 140, 4.1, 1.05),
        ("express", 160, 80, 4, 14, 1250, 95, 5.3, 0.8),
    ]
]

Edge = tuple[int, int]
Passage = tuple[int, int]  # when a train enters and leaves a section or a station


class Call(NamedTuple):
    """An arrival from a neighbouring station, or a departure to it."""

    line: str
    direction: int
    station: str
    neighbour: str
    time_s: int


def generate(stations: int, sections: int, lines: int, legs: float, *, seed: int = 0) -> LinePlan:
    """A plan with 40 transfers, some single track and few platforms. `legs` is a line's mean."""
    rng = random.Random(seed)
    lengths = _railway(rng, stations, sections)
    hidden, routes = HiddenTimetable(rng), []
    use, seats = dict.fromkeys(lengths, 0), dict.fromkeys(lengths, 0)
    while len(routes) < lines:
        owed = legs * (len(routes) + 1) - sum(use.values())
        route = _route(rng, use, max(2, round(min(owed, legs + 3) + rng.uniform(-2, 2))))
        if kind := hidden.add(len(routes), route, lengths):
            routes.append(route)
            for step in pairwise(route):
                use[_edge(*step)] += 1
                seats[_edge(*step)] += kind["seats_per_coach"] * kind["max_coaches"]
    return LinePlan.from_frames(
        stations=[{"station": f"S{n}", "tracks": hidden.tracks(n)} for n in range(stations)],
        sections=[
            {"from": f"S{a}", "to": f"S{b}", "length_km": km, "working": "headway"}
            | {"tracks": 1 if hidden.never_meet(a, b) else 2}
            | {"headway_min": HEADWAY_S / 60, "clearance_min": CLEARANCE_S / 60}
            | {"passengers": round(seats[a, b] * rng.uniform(0.25, 0.6))}
            for (a, b), km in lengths.items()
        ],
        train_types=TYPES,
        lines=[
            {"line": f"L{line}", "route": [f"S{n}" for n in route], "turnaround_min": 8}
            | {"min_dwell_min": DWELL_S[0] / 60, "max_dwell_min": DWELL_S[1] / 60}
            for line, route in enumerate(routes)
        ],
        transfers=transfers(rng, hidden.arrivals, hidden.departures),
        settings={"period_min": PERIOD_S / 60, "note": "synthetic"},
    )


def transfers(rng: random.Random, arrivals: list[Call], departures: list[Call]) -> list[dict]:
    """Narrow windows around some changes that a timetable happens to offer.

    They come in pairs between the same two trains where possible: only a cycle rules out a type.
    """
    by_trains: dict[frozenset, dict[str, dict]] = defaultdict(dict)
    for one, other in product(arrivals, departures):
        if one.station == other.station and one.line != other.line:
            least = (other.time_s - one.time_s) % PERIOD_S // 60 - 1
            if one.neighbour != other.neighbour and 2 <= least <= 25:
                by_trains[frozenset((one[:2], other[:2]))][one.station] = (
                    {"from_line": one.line, "to_line": other.line, "station": one.station}
                    | {"coming_from": one.neighbour, "going_to": other.neighbour, "passengers": 50}
                    | {"min_transfer_min": least, "max_transfer_min": least + WINDOW_MIN}
                )
    groups = [list(rows.values()) for rows in by_trains.values()]
    groups.sort(key=lambda rows: (len(rows) < 2, rng.random()))
    return [row for rows in groups for row in rng.sample(rows, min(2, len(rows)))][:TRANSFERS]


class HiddenTimetable:
    """Random types and times that keep the headways."""

    def __init__(self, rng: random.Random) -> None:
        self.rng = rng
        self.passages: dict[Edge, list[Passage]] = defaultdict(list)
        self.stands: dict[int, list[Passage]] = defaultdict(list)
        self.arrivals: list[Call] = []
        self.departures: list[Call] = []

    def add(self, line: int, route: list[int], lengths: dict[Edge, float]) -> dict | None:
        """Time a line and return its type, or None if it finds no room."""
        for _ in range(300):
            kind = self.rng.choices(TYPES, weights=(1, 2, 4, 4))[0]  # so that slow ones may clash
            runs = [self._draw(way, lengths, kind["speed_kmh"]) for way in (route, route[::-1])]
            if all(self._fits(step, passage) for run in runs for step, passage in run.items()):
                break
        else:
            return None
        for direction, run in enumerate(runs):
            arrival_s = next(iter(run.values()))[0]
            for (a, b), (enter, leave) in run.items():
                self.passages[a, b].append((enter, leave))
                self.stands[a].append((arrival_s, enter))
                self.departures.append(Call(f"L{line}", direction, f"S{a}", f"S{b}", enter))
                self.arrivals.append(Call(f"L{line}", direction, f"S{b}", f"S{a}", leave))
                arrival_s = leave
            self.stands[b].append((arrival_s, arrival_s))
        return kind

    def never_meet(self, a: int, b: int) -> bool:
        return all(
            leave - enter + CLEARANCE_S
            <= (start - enter) % PERIOD_S
            <= PERIOD_S - (end - start) - CLEARANCE_S
            for enter, leave in self.passages[a, b]
            for start, end in self.passages[b, a]
        )

    def tracks(self, station: int) -> int:
        """Enough for the most trains that stand at a station at once."""
        stands = self.stands[station]
        present = (
            sum((time_s - start) % PERIOD_S <= end - start for start, end in stands)
            for time_s, _ in stands
        )
        return max(2, *present, 0)

    def _draw(self, way: list[int], lengths: dict[Edge, float], kmh: int) -> dict[Edge, Passage]:
        time_s, run = self.rng.randrange(PERIOD_S), {}
        for step in pairwise(way):
            run[step] = time_s, time_s + ceil(lengths[_edge(*step)] * 3600 / kmh)
            time_s = run[step][1] + self.rng.randint(*DWELL_S)
        return run

    def _fits(self, step: Edge, passage: Passage) -> bool:
        for enter, leave in self.passages[step]:
            entering = (passage[0] - enter) % PERIOD_S
            leaving = entering + (passage[1] - passage[0]) - (leave - enter)
            if not all(HEADWAY_S <= gap <= PERIOD_S - HEADWAY_S for gap in (entering, leaving)):
                return False
        return True


def _edge(a: int, b: int) -> Edge:
    return min(a, b), max(a, b)


def _railway(rng: random.Random, stations: int, sections: int) -> dict[Edge, float]:
    """Random towns, joined by a shortest spanning tree and then by the shortest links left."""
    side_km = 30 * stations**0.5
    towns = [(rng.uniform(0, side_km), rng.uniform(0, side_km)) for _ in range(stations)]
    km = {(a, b): dist(towns[a], towns[b]) for a, b in combinations(range(stations), 2)}
    part, tree, spare = list(range(stations)), [], []
    for a, b in sorted(km, key=km.__getitem__):
        (spare if part[a] == part[b] else tree).append((a, b))
        if part[a] != part[b]:
            part = [part[a] if label == part[b] else label for label in part]
    return {edge: round(km[edge] + 3) for edge in (tree + spare)[:sections]}


def _route(rng: random.Random, use: dict[Edge, int], legs: int) -> list[int]:
    """A random path of up to `legs` sections that favours those with the fewest lines so far."""
    route = list(min(use, key=lambda edge: use[edge] + 3 * rng.random()))
    for _ in range(2):
        while len(route) <= legs:
            onward = [edge for edge in use if route[-1] in edge and not set(edge) <= set(route)]
            if not onward:
                break
            a, b = min(onward, key=lambda edge: use[edge] + 3 * rng.random())
            route.append(b if a == route[-1] else a)
        route.reverse()
    return route
