"""Changes to the line. Each returns a new scenario and leaves the old one as it was."""

from collections.abc import Callable, Iterable, Sequence
from itertools import count, pairwise
from numbers import Integral
from typing import Any

from cpmodel.errors import InputError, unknown, warn
from cpmodel.railway import Scenario, rows
from cpmodel.railway.tables.base import row_models
from cpmodel.studies.edits.relaying import NEAR_KM, distances_km, find_station, relay, way_between

_NO_LOOP = {"tracks": 1, "sidings": None, "yard_tracks": 0, "siding_min": 0, "loop_m": None}


def add_loop(
    scenario: Scenario,
    station: str,
    *,
    between: Sequence[str] | None = None,
    at_km: float | None = None,
    loop_m: float | None = None,
) -> Scenario:
    """One more track at a station, or a new two-track station `between` two others.

    A new one lies `at_km` from the first of the two; by default, halfway.
    """
    length = {} if loop_m is None else {"loop_m": loop_m}
    if between is None:
        if at_km is not None:
            raise InputError("at_km needs between, the two stations around the new loop")
        row = find_station(scenario, station)
        if row.tracks is None:
            raise InputError(f"{station!r} has no limit on its tracks, so a loop adds nothing")
        more = {
            "tracks": row.tracks + 1,
            "sidings": None if row.sidings is None else row.sidings + 1,
        }
        return scenario.update("stations", {"station": station}, **more, **length)
    if station in scenario.network.stations:
        raise InputError(f"{station!r} exists; choose a new name, or leave out between")
    way = way_between(scenario, between)
    kms = distances_km(scenario, way)
    km = kms[-1] / 2 if at_km is None else at_km
    if not 0 < km < kms[-1]:
        raise InputError(f"at_km is {km}; from {way[0]!r} to {way[-1]!r} is {kms[-1]:g} km")
    near = sum(post_km < km for post_km in kms) - 1
    loop = rows.Station(station=str(station), tracks=2).model_copy(update=length)
    return relay(scenario, way[near : near + 2], [(loop, km - kms[near])])


def remove_loop(scenario: Scenario, station: str) -> Scenario:
    """Leave a station with its main line only. Trains still call there, but cannot cross."""
    row = find_station(scenario, station)
    return scenario.update("stations", {"station": row.station}, **_NO_LOOP)


def lengthen_loop(scenario: Scenario, station: str, loop_m: float) -> Scenario:
    """Make a station's loop fit trains up to `loop_m` long."""
    row = find_station(scenario, station)
    if row.loop_m is None:
        raise InputError(f"{station!r} has no loop_m, so every train fits; give today's length")
    return scenario.update("stations", {"station": row.station}, loop_m=loop_m)


def move_loop(scenario: Scenario, station: str, *, towards: str, by_km: float) -> Scenario:
    """Move a station along its line, short of the next one. A negative `by_km` moves it away."""
    row = find_station(scenario, station)
    neighbours = scenario.network.neighbours[row.station]
    if len(neighbours) != 2:
        raise InputError(f"{station!r} is a junction or the end of a line, and cannot move")
    ahead = way_between(scenario, (station, towards))[1]
    way = [next(name for name in neighbours if name != ahead), row.station, ahead]
    _, km, end_km = distances_km(scenario, way)
    if not 0 < km + by_km < end_km:
        raise InputError(
            f"by_km is {by_km}; keep it above {-km:g} ({way[0]!r}) "
            f"and below {end_km - km:g} ({ahead!r})"
        )
    return relay(scenario, way, [(row, km + by_km)])


def space_loops(
    scenario: Scenario, loops: int, *, between: Sequence[str] | None = None
) -> Scenario:
    """Replace the loops `between` two stations, by default the ends, with evenly spaced ones.

    Junctions stay as they are. A station that another table names stays too, without its loop.
    """
    if not isinstance(loops, Integral) or loops < 0:
        raise InputError(f"loops is {loops!r}; give a whole number from 0")
    way = way_between(scenario, between or _line_ends(scenario))
    kms, named, network = distances_km(scenario, way), _named_stations(scenario), scenario.network
    posts = {}
    for name, km in zip(way[1:-1], kms[1:-1], strict=True):
        if len(network.neighbours[name]) > 2:
            posts[km] = network.stations[name]
        elif name in named:
            posts[km] = network.stations[name].model_copy(update=_NO_LOOP)
    taken = (set(network.stations) - set(way[1:-1])) | {row.station for row in posts.values()}
    names = (name for number in count(1) if (name := f"Loop {number}") not in taken)
    for number in range(1, loops + 1):
        km = kms[-1] * number / (loops + 1)
        km = next((post_km for post_km in posts if abs(post_km - km) < NEAR_KM), km)
        if km not in posts:
            posts[km] = rows.Station(station=next(names), tracks=2)
        elif posts[km].tracks == 1:
            posts[km] = posts[km].model_copy(update={"tracks": 2})
    return relay(scenario, way, [(row, km) for km, row in posts.items()])


def double_section(scenario: Scenario, start: str, end: str) -> Scenario:
    """Give a second track to each single section, and each one-track station, on the way."""
    way = way_between(scenario, (start, end))
    chosen = _sections(scenario, way)
    return scenario.replace(
        sections=_changed(
            scenario.sections, lambda s: s.ends in chosen and s.tracks == 1, tracks=2
        ),
        stations=_changed(
            scenario.stations, lambda s: s.station in way[1:-1] and s.tracks == 1, tracks=2
        ),
    )


def set_headway(
    scenario: Scenario,
    headway_min: float,
    *,
    clearance_min: float | None = None,
    between: Sequence[str] | None = None,
) -> Scenario:
    """New gaps on every section, or on those `between` two stations."""
    chosen = _sections(scenario, between)
    gaps = {"headway_min": headway_min, "clearance_min": clearance_min}
    gaps = {name: minutes for name, minutes in gaps.items() if minutes is not None}
    if any(row.from_ is None or {row.from_, row.to} in chosen for row in scenario.headways):
        warn("the headways table still sets the gaps for its pairs of types")
    return scenario.replace(
        sections=_changed(scenario.sections, lambda s: s.ends in chosen, **gaps)
    )


def set_speed(
    scenario: Scenario,
    speed_kmh: float,
    *,
    type: str | None = None,
    between: Sequence[str] | None = None,
) -> Scenario:
    """A new top speed for a train `type`, or else a new line speed, everywhere or `between`."""
    if type is not None and between is not None:
        raise InputError("give type for a train's top speed or between for the line's, not both")
    chosen = _sections(scenario, between)
    if any(row.ends in chosen and _is_for(scenario, row, type) for row in scenario.run_times):
        warn("run_times rows come before speeds and have not changed; scale_speeds changes both")
    if type is not None:
        return scenario.update("train_types", {"type": type}, speed_kmh=speed_kmh)
    sections = _changed(scenario.sections, lambda s: s.ends in chosen, speed_kmh=speed_kmh)
    return scenario.replace(sections=sections)


def scale_speeds(scenario: Scenario, factor: float, *, type: str | None = None) -> Scenario:
    """Multiply every speed by `factor` and divide every running time by it.

    With a `type`, only that type's: the line speeds still limit it.
    """
    if not factor > 0:
        raise InputError(
            f"factor is {factor}; give a number above zero, such as 1.1 for 10% faster"
        )
    known = {row.type for row in scenario.train_types} | {t.type for t in scenario.trains if t.type}
    if type is not None and type not in known:
        raise InputError(unknown("type", type, sorted(known)))

    def scaled(table: Iterable[Any], chosen: Callable[[Any], bool], by: float, *fields: str) -> Any:
        return [
            row.model_copy(update={f: getattr(row, f) * by for f in fields if getattr(row, f)})
            if chosen(row)
            else row
            for row in table
        ]

    return scenario.replace(
        sections=scaled(scenario.sections, lambda _: type is None, factor, "speed_kmh"),
        profiles=scaled(scenario.profiles, lambda _: type is None, factor, "speed_kmh"),
        train_types=scaled(
            scenario.train_types,
            lambda row: type in (None, row.type),
            factor,
            "speed_kmh",
            "min_speed_kmh",
        ),
        run_times=scaled(
            scenario.run_times,
            lambda row: _is_for(scenario, row, type),
            1 / factor,
            "run_min",
            "max_run_min",
        ),
    )


def _is_for(scenario: Scenario, row: rows.RunTime, kind: str | None) -> bool:
    return kind in (None, scenario.plans[row.train].train.type if row.train else row.type)


def _changed(table: Iterable[Any], chosen: Callable[[Any], bool], **values: Any) -> list[Any]:
    return [row.model_copy(update=values) if chosen(row) else row for row in table]


def _sections(scenario: Scenario, between: Sequence[str] | None) -> set[frozenset[str]]:
    if between is None:
        return {section.ends for section in scenario.sections}
    return set(map(frozenset, pairwise(way_between(scenario, between))))


def _line_ends(scenario: Scenario) -> list[str]:
    ends = [name for name, near in scenario.network.neighbours.items() if len(near) == 1]
    if len(ends) != 2:
        raise InputError("the network is not one line; give between, the two ends of the stretch")
    return ends


def _named_stations(scenario: Scenario) -> set[str]:
    """The stations that some table names other than as the end of a section."""
    return {name for route in scenario.routes for name in route.via} | {
        getattr(row, field)
        for table, model in row_models(Scenario).items()
        for field, target in model.refers.items()
        if target == "stations" and field not in ("from_", "to")
        for row in getattr(scenario, table)
    }
