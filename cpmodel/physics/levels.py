"""The speeds at which a train may pass the stations on its way."""

import math
from functools import lru_cache
from itertools import chain

from cpmodel.physics.driving import TOLERANCE_KMH, drive, top_entry_kmh, try_drive
from cpmodel.physics.stock import RollingStock
from cpmodel.physics.track import Stretch

Sections = tuple[tuple[Stretch, ...], ...]

# Speeds under that of the free run are rounded down to this step, to keep the choices few.
STEP_KMH = 5


@lru_cache(maxsize=1024)
def speed_levels(
    stock: RollingStock,
    sections: Sections,
    stands: frozenset[int] = frozenset(),
    entry_kmh: float = 0.0,
    exit_kmh: float = 0.0,
    between: int = 0,
) -> tuple[tuple[float, ...], ...]:
    """For each station, from the first section's start to the last one's end, speeds in km/h.

    They are zero, the speed of an unhindered run, `between` more at even steps, and whatever lower
    speeds the train has while it recovers from a stand or slows for one. At the stations numbered
    in `stands` it must stand. Each speed is part of some run over the whole way.
    """
    free = _free_speeds(stock, sections, stands, entry_kmh, exit_kmh)
    levels = [
        {0.0, top, *(_rounded(top * step / (between + 1)) for step in range(1, between + 1))}
        for top in free
    ]
    levels[0], levels[-1] = {entry_kmh}, {exit_kmh}
    for station in range(len(sections) - 1, 0, -1):
        for ahead_kmh in levels[station + 1]:
            top = top_entry_kmh(stock, sections[station], ahead_kmh, sections[station - 1])
            levels[station].add(_at_most(top, free[station]))
    for station in range(1, len(sections)):
        for before_kmh in levels[station - 1]:
            if top := _top_exit_kmh(stock, sections, station - 1, before_kmh):
                levels[station].add(_at_most(top, free[station]))
    return _connected(stock, sections, levels)


def _free_speeds(
    stock: RollingStock,
    sections: Sections,
    stands: frozenset[int],
    entry_kmh: float,
    exit_kmh: float,
) -> list[float]:
    """The speed at each station of a train that nothing hinders."""
    speeds = [entry_kmh] + [0.0] * (len(sections) - 1) + [exit_kmh]
    for station in range(len(sections) - 1, 0, -1):
        if station not in stands:
            behind, ahead = sections[station - 1 : station + 1]
            speeds[station] = top_entry_kmh(stock, ahead, speeds[station + 1], behind)
    for index, section in enumerate(sections):
        if index + 1 < len(sections):
            top = _top_exit_kmh(stock, sections, index, speeds[index])
            speeds[index + 1] = math.floor(min(top, speeds[index + 1]) * 10 + 1e-6) / 10
        entry, end, behind = speeds[index], speeds[index + 1], _behind(sections, index)
        if not try_drive(stock, section, entry_kmh=entry, exit_kmh=end, behind=behind):
            # Drive from the very start, for an error that counts its distance from there.
            drive(stock, [*chain(*sections[: index + 1])], entry_kmh=entry_kmh, exit_kmh=None)
            drive(stock, section, entry_kmh=entry, exit_kmh=end, behind=behind)
    return speeds


def _connected(
    stock: RollingStock, sections: Sections, levels: list[set[float]]
) -> tuple[tuple[float, ...], ...]:
    """Keep the speeds that can be reached from the start, and that lead to the end."""

    def drivable(index: int, entry: float, end: float) -> bool:
        behind = _behind(sections, index)
        return bool(try_drive(stock, sections[index], entry_kmh=entry, exit_kmh=end, behind=behind))

    for i in range(len(sections)):
        levels[i + 1] = {v for v in levels[i + 1] if any(drivable(i, u, v) for u in levels[i])}
    for i in reversed(range(len(sections))):
        levels[i] = {u for u in levels[i] if any(drivable(i, u, v) for v in levels[i + 1])}
    return tuple(tuple(sorted(speeds)) for speeds in levels)


def _top_exit_kmh(stock: RollingStock, sections: Sections, index: int, entry_kmh: float) -> float:
    behind = _behind(sections, index)
    run = try_drive(stock, sections[index], entry_kmh=entry_kmh, exit_kmh=None, behind=behind)
    return run.exit_kmh if run else 0.0


def _behind(sections: Sections, index: int) -> tuple[Stretch, ...]:
    return sections[index - 1] if index else ()


def _at_most(speed_kmh: float, free_kmh: float) -> float:
    return free_kmh if speed_kmh >= free_kmh - TOLERANCE_KMH else _rounded(speed_kmh)


def _rounded(speed_kmh: float) -> float:
    return float(STEP_KMH * math.floor(speed_kmh / STEP_KMH + 1e-9))
