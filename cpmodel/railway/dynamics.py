"""A scenario's trains and sections as physics sees them, and the drives that it allows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING

from cpmodel.physics.driving import UndrivableError, try_drive
from cpmodel.physics.levels import speed_levels
from cpmodel.physics.run import Run
from cpmodel.physics.stock import RollingStock
from cpmodel.physics.track import Stretch
from cpmodel.railway.network import RouteError
from cpmodel.railway.plan import Block, Call, Drive, Speed
from cpmodel.railway.rows import RunTime, Train, TrainType
from cpmodel.railway.tables.schema import seconds

if TYPE_CHECKING:
    from cpmodel.railway.scenario import Scenario

Line = tuple[Stretch, ...]


def rolling_stock(scenario: Scenario, train: Train) -> RollingStock | None:
    """The train's dynamics, if its type has any."""
    kind = scenario.type_of(train)
    if not kind.has_dynamics:
        return None
    shared = kind.model_dump(include=set(RollingStock.__dataclass_fields__), exclude_none=True)
    if train.length_m is not None:
        shared["length_m"] = train.length_m
    return RollingStock(name=kind.type, **shared)


def stretches(scenario: Scenario, start: str, end: str) -> Line:
    """The limits and gradients on the way from a station to its neighbour."""
    section = scenario.network.neighbours[start][end]
    if section.length_km is None:
        raise RouteError(f"its dynamics need the length of {section.name}; give length_km")
    rows = [row for row in scenario.profiles if row.ends == section.ends]
    near = rows[0].from_ if rows else section.from_
    limit_kmh = section.speed_kmh or math.inf
    rise = section.gradient_permille * (1 if near == section.from_ else -1)
    changes = {0.0: (limit_kmh, rise)}
    for row in rows:
        gradient = rise if row.gradient_permille is None else row.gradient_permille
        changes[row.at_km] = (min(limit_kmh, row.speed_kmh or math.inf), gradient)
    places_km = pairwise([*sorted(changes), section.length_km])
    line = tuple(Stretch((to_km - at_km) * 1000, *changes[at_km]) for at_km, to_km in places_km)
    if near == start:
        return line
    return tuple(part._replace(gradient_permille=-part.gradient_permille) for part in line[::-1])


def drives(
    scenario: Scenario,
    train: Train,
    calls: Sequence[Call],
    allowed: Sequence[tuple[Speed, ...]],
    run_times: Sequence[RunTime | None],
) -> list[tuple[Drive, ...]]:
    """For each leg, a drive between every two speeds that the train can join."""
    stock, kind = rolling_stock(scenario, train), scenario.type_of(train)
    lines = tuple(stretches(scenario, a.station, b.station) for a, b in pairwise(calls))
    if stock is None or math.isinf(
        min(stock.speed_kmh, max(p.speed_kmh for x in lines for p in x))
    ):
        raise RouteError("its dynamics need a top speed; give its type speed_kmh")
    stands = frozenset(index for index, call in enumerate(calls) if call.stop)
    try:
        between = scenario.settings.speed_levels
        levels = speed_levels(stock, lines, stands, train.entry_kmh, 0.0, between)
    except UndrivableError as error:
        raise RouteError(str(error)) from None
    speeds = [[v for v in own if v or 0 in may] for own, may in zip(levels, allowed, strict=True)]
    legs = []
    for index, (entries, exits) in enumerate(pairwise(speeds)):
        section = scenario.network.neighbours[calls[index].station][calls[index + 1].station]
        way = (stock, kind, lines[index], lines[index - 1] if index else (), section.blocks)
        options = (_drive(*way, entry, end) for entry in entries for end in exits)
        legs.append(tuple(_at_least(drive, run_times[index]) for drive in options if drive))
    return legs


@lru_cache(maxsize=16384)
def _drive(
    stock: RollingStock,
    kind: TrainType,
    line: Line,
    behind: Line,
    blocks: int | None,
    entry_kmh: float,
    exit_kmh: float,
) -> Drive | None:
    def run(cruise_kmh: float | None) -> Run | None:
        return try_drive(
            stock,
            line,
            entry_kmh=entry_kmh,
            exit_kmh=exit_kmh,
            cruise_kmh=cruise_kmh,
            behind=behind,
            supplement_percent=kind.supplement_percent,
        )

    if (fastest := run(None)) is None:
        return None
    slowest = run(kind.min_speed_kmh) or fastest
    lost_s = seconds(kind.start_min) if entry_kmh == 0 else 0
    lost_s += seconds(kind.stop_min) if exit_kmh == 0 else 0
    run_s = math.ceil(fastest.running_time_s) + lost_s
    max_run_s = max(run_s, math.floor(slowest.running_time_s) + lost_s)
    return Drive(entry_kmh, exit_kmh, run_s, max_run_s, _blocks(fastest, blocks))


def _blocks(run: Run, count: int | None) -> tuple[Block, ...]:
    signals_m = [run.length_m * index / (count or 1) for index in range((count or 1) + 1)]
    blocks = []
    for near_m, far_m in pairwise(signals_m):
        enter_s = math.floor(run.time_at(near_m))
        approach_s = enter_s - math.floor(run.braking_time_for(near_m)) if count else 0
        # Each step rounds so that the block is held no shorter than the run needs it.
        leave_s = run.running_time_s if far_m == signals_m[-1] else math.floor(run.time_at(far_m))
        tail_s = math.ceil(round(run.time_at(far_m + run.stock.length_m) - leave_s, 6))
        blocks.append(Block(enter_s, max(0, approach_s), tail_s))
    return tuple(blocks)


def _at_least(drive: Drive, row: RunTime | None) -> Drive:
    run_s, max_run_s = row.range_s if row else (0, 0)
    return drive._replace(run_s=max(drive.run_s, run_s), max_run_s=max(drive.max_run_s, max_run_s))
