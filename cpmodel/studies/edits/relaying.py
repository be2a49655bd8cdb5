"""Cutting a stretch of line into new sections, and carrying over what was said of the old."""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from cpmodel.errors import InputError, unknown
from cpmodel.railway import Scenario, rows
from cpmodel.railway.dynamics import stretches
from cpmodel.railway.network import RouteError, run_by_speed
from cpmodel.railway.tables.base import row_models
from cpmodel.railway.tables.schema import Row

NEAR_KM = 1e-6

Owner = tuple[str | None, str | None]  # of a running time: a train, or else a type


class Piece(NamedTuple):
    """The part of an old section, met going from `start` to `end`, that lies in a new one."""

    section: rows.Section
    start: str
    end: str
    skipped_km: float
    length_km: float
    share: float

    @property
    def sign(self) -> int:
        return 1 if self.start == self.section.from_ else -1


def find_station(scenario: Scenario, name: str) -> rows.Station:
    if str(name) not in scenario.network.stations:
        raise InputError(unknown("station", str(name), scenario.network.stations))
    return scenario.network.stations[str(name)]


def way_between(scenario: Scenario, between: Sequence[str]) -> list[str]:
    """Every station on the shortest way through those given."""
    if isinstance(between, str) or len(set(between)) < 2:
        raise InputError(f"between is {between!r}; give two stations, such as ('A', 'B')")
    try:
        return scenario.network.route([find_station(scenario, name).station for name in between])
    except RouteError as error:
        raise InputError(str(error)) from None


def distances_km(scenario: Scenario, way: Sequence[str]) -> list[float]:
    """How far each station is from the first: by section lengths, or else by `km`."""
    lengths = []
    for near, far in pairwise(scenario.network.stations[name] for name in way):
        section = scenario.network.neighbours[near.station][far.station]
        by_posts = None if near.km is None or far.km is None else abs(far.km - near.km)
        if not (length_km := section.length_km or by_posts):
            raise InputError(f"sections: {section.name} has no length; give its length_km")
        lengths.append(length_km)
    return list(accumulate(lengths, initial=0.0))


def relay(
    scenario: Scenario, way: Sequence[str], inner: Sequence[tuple[rows.Station, float]]
) -> Scenario:
    """The scenario with `inner`, each at its km from the start, as the stations inside `way`."""
    old_km = distances_km(scenario, way)
    listed = list(scenario.network.stations)
    if listed.index(way[0]) > listed.index(way[-1]):  # New rows go in the table's own direction.
        return relay(scenario, way[::-1], [(row, old_km[-1] - km) for row, km in inner])
    inner = sorted(inner, key=lambda post: post[1])
    posts = [(way[0], 0.0), *((row.station, km) for row, km in inner), (way[-1], old_km[-1])]
    gone = set(map(frozenset, pairwise(way)))
    new: dict[str, list[Row]] = {}
    for (start, from_km), (end, to_km) in pairwise(posts):
        if to_km - from_km < NEAR_KM:
            raise InputError(f"{start!r} and {end!r} would be in one place; move one of them")
        pieces = list(_pieces(scenario, way, old_km, from_km, to_km))
        for table, row in _rows(scenario, start, end, pieces):
            new.setdefault(table, []).append(row)
    tables = {
        table: _spliced(
            getattr(scenario, table),
            [frozenset((row.from_, row.to)) in gone for row in getattr(scenario, table)],
            new.get(table, []),
        )
        for table, model in row_models(Scenario).items()
        if "from_" in model.model_fields
    }
    placed = [_placed(scenario, way, old_km, row, km) for row, km in inner]
    inside = [name in way[:-1] for name in listed]
    stations = _spliced(scenario.stations, inside, [scenario.network.stations[way[0]], *placed])
    return scenario.replace(stations=stations, **tables)


def _spliced(old: Sequence[Any], goes: list[bool], new: list[Any]) -> list[Any]:
    """The new rows in place of those that go, so that a table stays in line order."""
    first = goes.index(True) if any(goes) else len(old)
    kept = [row for row, going in zip(old, goes, strict=True) if not going]
    return [*kept[:first], *new, *kept[first:]]


def _placed(
    scenario: Scenario, way: Sequence[str], old_km: list[float], row: rows.Station, km: float
) -> rows.Station:
    place = {}
    for field in "km", "latitude", "longitude":
        known = [getattr(scenario.network.stations[name], field) for name in way]
        if None not in known:
            place[field] = round(float(np.interp(km, old_km, known)), 6)
    return row.model_copy(update=place)


def _pieces(
    scenario: Scenario, way: Sequence[str], old_km: list[float], from_km: float, to_km: float
) -> Iterator[Piece]:
    for (start, end), (near_km, far_km) in zip(pairwise(way), pairwise(old_km), strict=True):
        length_km = min(far_km, to_km) - max(near_km, from_km)
        if length_km > NEAR_KM / 2:
            section = scenario.network.neighbours[start][end]
            share = length_km / (far_km - near_km)
            yield Piece(section, start, end, max(0, from_km - near_km), length_km, share)


def _rows(
    scenario: Scenario, start: str, end: str, pieces: list[Piece]
) -> Iterator[tuple[str, Row]]:
    """All rows about one new section. Where its pieces differ in kind, the longest decides."""
    main = max(pieces, key=lambda piece: piece.length_km)
    ends = dict(zip(("from_", "to"), (start, end)[:: main.sign], strict=True))
    yield "sections", main.section.model_copy(update=ends | _section_values(main, pieces))
    for headway in scenario.headways:
        if {headway.from_, headway.to} == main.section.ends:
            yield "headways", headway.model_copy(update=ends)
    length_km = sum(piece.length_km for piece in pieces)
    for piece in pieces:
        for table, row, values in _mishaps(scenario, piece, main, length_km):
            yield table, row.model_copy(update=ends | values)
    yield from (("run_times", row) for row in _run_times(scenario, start, end, pieces))
    if {row.ends for row in scenario.profiles} & {piece.section.ends for piece in pieces}:
        yield from (("profiles", row) for row in _profiles(scenario, start, end, pieces))


def _mishaps(
    scenario: Scenario, piece: Piece, main: Piece, length_km: float
) -> Iterator[tuple[str, Row, dict[str, Any]]]:
    """What closes or slows a piece, with the values that it takes in the new section."""
    old = piece.section
    for closure in scenario.closures:
        if closure.ends == old.ends:
            track = closure.track if old.tracks == main.section.tracks else None
            if track and piece.sign != main.sign:
                track = old.tracks + 1 - track
            yield "closures", closure, {"track": track}
    for order in scenario.slow_orders:
        if order.ends == old.ends:
            scale = piece.share * length_km / piece.length_km
            yield "slow_orders", order, {"run_min": order.run_min and order.run_min * scale}
    for risk in scenario.disturbances:
        if {risk.from_, risk.to} == old.ends:
            yield "disturbances", risk, {"probability": risk.probability * min(1, piece.share)}


def _section_values(main: Piece, pieces: list[Piece]) -> dict[str, Any]:
    length_km = sum(piece.length_km for piece in pieces)
    rise = sum(p.length_km * p.sign * p.section.gradient_permille for p in pieces) / length_km
    values: dict[str, Any] = {"gradient_permille": round(rise * main.sign, 6) + 0.0}
    if main.section.length_km:
        values["length_km"] = round(length_km, 6)
    hours = [p.length_km / p.section.speed_kmh for p in pieces if p.section.speed_kmh]
    if len(hours) == len(pieces):
        values["speed_kmh"] = round(length_km / sum(hours), 6)
    if main.section.blocks:
        blocks = sum(piece.share * (piece.section.blocks or 1) for piece in pieces)
        values["blocks"] = max(1, round(blocks))
    return values


def _run_times(
    scenario: Scenario, start: str, end: str, pieces: list[Piece]
) -> Iterator[rows.RunTime]:
    """Running times in proportion to length, for whoever had one over any of the pieces."""
    old = {piece.section.ends for piece in pieces}
    given = {
        ((row.train, None if row.train else row.type), row.from_, row.to): row
        for row in scenario.run_times
        if row.ends in old
    }
    for owner in dict.fromkeys(owner for owner, _, _ in given):
        spans = []
        for step in 1, -1:
            timed = [
                (p, span) for p in pieces if (span := _span_s(scenario, given, owner, p, step))
            ]
            # Where nothing gives a piece's time, the train keeps the pace it has on the others.
            scale = sum(p.length_km for p in pieces) / sum(p.length_km for p, _ in timed) / 60
            spans.append([scale * sum(p.share * span[i] for p, span in timed) for i in (0, 1)])
            if step == 1 or spans[0] != spans[1]:
                (least, most), (from_, to) = spans[-1], (start, end)[::step]
                values = {"train": owner[0], "type": owner[1], "from": from_, "to": to}
                most_min = round(most, 6) if most > least else None
                yield rows.RunTime(**values, run_min=round(least, 6), max_run_min=most_min)


def _span_s(
    scenario: Scenario,
    given: dict[tuple[Owner, str, str], rows.RunTime],
    owner: Owner,
    piece: Piece,
    step: int,
) -> tuple[int, int] | None:
    kind = scenario.plans[owner[0]].train.type if owner[0] else owner[1]
    near, far = (piece.start, piece.end)[::step]
    for key in owner, (None, kind):
        if row := given.get((key, near, far)) or given.get((key, far, near)):
            return row.range_s
    try:
        train_type = next((row for row in scenario.train_types if row.type == kind), None)
        return run_by_speed(piece.section, train_type)
    except RouteError:
        return None


def _profiles(
    scenario: Scenario, start: str, end: str, pieces: list[Piece]
) -> Iterator[rows.Profile]:
    done_km = 0.0
    for piece in pieces:
        near_km = -piece.skipped_km
        for part in stretches(scenario, piece.start, piece.end):
            far_km = near_km + part.length_m / 1000
            if far_km > NEAR_KM and near_km < piece.length_km - NEAR_KM:
                yield rows.Profile(
                    from_=start,
                    to=end,
                    at_km=round(done_km + max(0, near_km), 6),
                    speed_kmh=None if part.speed_kmh == math.inf else part.speed_kmh,
                    gradient_permille=part.gradient_permille,
                )
            near_km = far_km
        done_km += piece.length_km
