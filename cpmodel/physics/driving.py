"""Driving a train from one speed to another over a piece of line."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from cpmodel.errors import InputError
from cpmodel.physics.curves import Curve, Span, envelope, kinetic, speed_kmh, sweep
from cpmodel.physics.run import Run
from cpmodel.physics.stock import KMH_PER_MS, RollingStock
from cpmodel.physics.track import Stretch, as_driven

TOLERANCE_KMH = 1e-3
_LONGEST_M = 2e7
_FASTEST_KMH = 1000.0


class UndrivableError(InputError):
    """The train stalls, or cannot get from its entry speed to its exit speed."""

    stall_m: float | None = None
    """How far from the start the train stalls, if it does."""


def drive(
    stock: RollingStock,
    stretches: Sequence[Stretch],
    *,
    entry_kmh: float = 0.0,
    exit_kmh: float | None = 0.0,
    cruise_kmh: float | None = None,
    behind: Sequence[Stretch] = (),
    supplement_percent: float = 0.0,
) -> Run:
    """The fastest run over `stretches`, from rest to rest unless speeds are given.

    With `exit_kmh=None` the train leaves as fast as it can. With `cruise_kmh` it makes for that
    speed, and goes faster only to get up a climb or to reach its exit speed: the slowest run for
    that least speed. `behind` is the line before the start, whose limits hold under the tail.
    """
    if problems := list(_problems(stretches, entry_kmh, exit_kmh, cruise_kmh, supplement_percent)):
        raise InputError(problems)
    line = as_driven(stock, stretches, behind)
    curve = _flat_out(stock, line, entry_kmh, exit_kmh)
    if cruise_kmh is not None:
        curve = envelope(np.minimum, curve, _cruising(stock, line, curve, cruise_kmh))
    distinct = np.diff(curve.position_m, prepend=-1.0) > 1e-7
    speeds_kmh = np.sqrt(2 * curve.kinetic[distinct]) * KMH_PER_MS
    return Run(stock, tuple(stretches), curve.position_m[distinct], speeds_kmh, supplement_percent)


@lru_cache(maxsize=16384)
def try_drive(
    stock: RollingStock,
    stretches: tuple[Stretch, ...],
    *,
    entry_kmh: float = 0.0,
    exit_kmh: float | None = 0.0,
    cruise_kmh: float | None = None,
    behind: tuple[Stretch, ...] = (),
    supplement_percent: float = 0.0,
) -> Run | None:
    """As `drive`, but remembered, and None for a run that cannot be driven."""
    try:
        return drive(
            stock,
            stretches,
            entry_kmh=entry_kmh,
            exit_kmh=exit_kmh,
            cruise_kmh=cruise_kmh,
            behind=behind,
            supplement_percent=supplement_percent,
        )
    except UndrivableError:
        return None


def top_entry_kmh(
    stock: RollingStock, stretches: Sequence[Stretch], exit_kmh: float, behind: Sequence[Stretch]
) -> float:
    """The highest speed from which the train can keep every limit and slow to `exit_kmh`."""
    return speed_kmh(_ceiling(stock, as_driven(stock, stretches, behind), exit_kmh).kinetic[0])


def _ceiling(stock: RollingStock, line: list[Stretch], exit_kmh: float | None) -> Curve:
    """The speed limits, and the braking curves that lead to them and to the exit speed."""
    limits = [kinetic(min(part.speed_kmh, _FASTEST_KMH)) for part in line]
    spans = [Span(part.length_m, top, top, 0) for part, top in zip(line, limits, strict=True)]
    end = limits[-1] if exit_kmh is None else min(limits[-1], kinetic(exit_kmh))
    return sweep(end, reversed(spans), lambda *_: stock.braking_ms2, constant=True).mirrored()


def _flat_out(
    stock: RollingStock, line: list[Stretch], entry_kmh: float, exit_kmh: float | None
) -> Curve:
    """Full power wherever the train is under the ceiling."""
    who = stock.name or "the train"
    ceiling = _ceiling(stock, line, exit_kmh)
    if entry_kmh > (top_kmh := speed_kmh(ceiling.kinetic[0])) + TOLERANCE_KMH:
        raise UndrivableError(
            f"{who} cannot enter at {entry_kmh:g} km/h: to keep the limits and brake in time, "
            f"it must enter at {math.floor(top_kmh * 10 + 1e-6) / 10:g} km/h or less"
        )
    start = min(kinetic(entry_kmh), ceiling.kinetic[0])
    spans = _spans_under(ceiling, line)
    curve = sweep(start, spans, stock.acceleration_at, constant=not stock.has_forces)
    if (reached_m := curve.position_m[-1]) < ceiling.position_m[-1] - 1e-3:
        gradient = _gradients_at(line, [reached_m])[0]
        error = UndrivableError(
            f"{who} stalls {reached_m / 1000:.3f} km after the start, on a gradient of "
            f"{gradient:g} per mille; give it more tractive effort or less mass"
        )
        error.stall_m = float(reached_m)
        raise error
    if exit_kmh and (top_kmh := speed_kmh(curve.kinetic[-1])) < exit_kmh - TOLERANCE_KMH:
        raise UndrivableError(
            f"{who} cannot leave at {exit_kmh:g} km/h: it reaches {top_kmh:.1f} km/h at most"
        )
    return curve


def _cruising(stock: RollingStock, line: list[Stretch], fastest: Curve, cruise_kmh: float) -> Curve:
    """The least speed at each place: the cruising speed, or what the two ends and climbs need."""
    cruise, (entry, end) = kinetic(cruise_kmh), fastest.kinetic[[0, -1]]
    # Above the fastest run the need decides nothing, and on a long climb it grows without end.
    top_ms = speed_kmh(fastest.kinetic.max()) / KMH_PER_MS + 1

    def backwards_ms2(speed_ms: float, gradient_permille: float) -> float:
        rate_ms2 = -stock.acceleration_at(speed_ms, gradient_permille)
        return min(rate_ms2, 0.0) if speed_ms > top_ms else rate_ms2

    spans = [Span(part.length_m, cruise, cruise, part.gradient_permille) for part in line]
    needed = sweep(
        max(end, cruise), reversed(spans), backwards_ms2, constant=not stock.has_forces, keep=max
    ).mirrored()
    ends_m = fastest.position_m[[0, -1]]
    return envelope(np.maximum, needed, Curve(ends_m, entry - stock.braking_ms2 * ends_m))


def _spans_under(ceiling: Curve, line: list[Stretch]) -> list[Span]:
    at_m, top = ceiling
    gradients = _gradients_at(line, ((at_m[:-1] + at_m[1:]) / 2).tolist())
    rows = np.column_stack([np.diff(at_m), top[:-1], top[1:], gradients]).tolist()
    return [Span(*row) for row in rows if row[0] > 0]


def _gradients_at(line: list[Stretch], positions_m: list[float]) -> list[float]:
    changes_m = np.cumsum([part.length_m for part in line[:-1]])
    # A position on a change, give or take rounding, belongs to the stretch ahead.
    ahead = np.searchsorted(changes_m - 1e-9, positions_m, side="right")
    return [line[index].gradient_permille for index in ahead]


def _problems(
    stretches: Sequence[Stretch],
    entry_kmh: float,
    exit_kmh: float | None,
    cruise_kmh: float | None,
    supplement_percent: float,
) -> Iterator[str]:
    for number, (length_m, limit_kmh, gradient) in enumerate(stretches, 1):
        if not (length_m >= 0 and limit_kmh > 0 and abs(gradient) <= 1000):
            yield (
                f"stretch {number} needs a length of zero or more, a speed limit above zero and a "
                f"gradient within 1000 per mille, not {length_m} m, {limit_kmh} km/h, {gradient}"
            )
    if not 0.01 <= (total_m := sum(part.length_m for part in stretches)) <= _LONGEST_M:
        yield f"a run must be from 0.01 m to {_LONGEST_M / 1000:.0f} km long, not {total_m:g} m"
    given = {"entry_kmh": entry_kmh, "exit_kmh": exit_kmh, "supplement_percent": supplement_percent}
    for name, value in given.items():
        if value is not None and not 0 <= value < math.inf:
            yield f"{name} must be zero or more, not {value}"
    if cruise_kmh is not None and not 0 < cruise_kmh < math.inf:
        yield f"cruise_kmh must be above zero, not {cruise_kmh}"
