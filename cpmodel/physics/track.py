"""The line as physics sees it."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from cpmodel.physics.stock import RollingStock


class Stretch(NamedTuple):
    """A length of line with one speed limit and one gradient, positive uphill."""

    length_m: float
    speed_kmh: float = math.inf
    gradient_permille: float = 0.0


def as_driven(
    stock: RollingStock, stretches: Sequence[Stretch], behind: Sequence[Stretch] = ()
) -> list[Stretch]:
    """The limits and gradients that hold while the head is at each place.

    A limit holds until the tail has left it, even one `behind` the start.
    Gradients act at the head.
    """
    line = [*behind, *stretches]
    ends_m = [
        *reversed([*accumulate((-part.length_m for part in reversed(behind)), initial=0.0)]),
        *accumulate(part.length_m for part in stretches),
    ][1:]
    cuts_m = {0.0, *ends_m, *(end_m + stock.length_m for end_m in ends_m)}
    driven = []
    for from_m, to_m in pairwise(sorted(cut for cut in cuts_m if 0 <= cut <= ends_m[-1])):
        middle_m = (from_m + to_m) / 2
        if from_m < middle_m < to_m:
            head = bisect_right(ends_m, middle_m)
            under = line[bisect_right(ends_m, middle_m - stock.length_m) : head + 1]
            limit_kmh = min(stock.speed_kmh, *(part.speed_kmh for part in under))
            driven.append(Stretch(to_m - from_m, limit_kmh, line[head].gradient_permille))
    return driven
