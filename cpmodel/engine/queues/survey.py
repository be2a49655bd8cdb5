"""Whether a problem has long queues, and on what scales of time and cost."""

from typing import NamedTuple

import numpy as np

from cpmodel.engine.layout import Layout, Records

FEWEST_TRAINS = 8
LONG_WAIT = 3
"""Shorter queues, in holds waited by the average train, are better left to the other searches."""
MOST_CELLS = 1 << 21
MOST_VALUE = 1 << 44
"""Keeps every sum of tolls within 64 bits."""


class Survey(NamedTuple):
    """Trains take `hold_s` each at the worst bottleneck, and queue within `span_s` of `origin_s`.

    A second's delay to all of them costs `per_s` at most.
    """

    hold_s: int
    origin_s: int
    span_s: int
    per_s: int
    finest_bits: int

    def bits(self, level: int) -> int:
        """Cells are about a quarter of a hold at first, and halve at each level."""
        return max(self.finest_bits, self.hold_s.bit_length() - 2 - level)


def survey(layout: Layout, uses: Records) -> Survey | None:
    """None unless trains, served as they come, would queue long for some resource."""
    operations = layout.operations[uses["operation"]]
    unavoidable = np.bincount(layout.operations["event"])[operations["event"]] == 1
    movable = operations["earliest_s"] < operations["latest_s"]
    claim_s = operations["earliest_s"] - uses["lead_s"]
    hold_s = uses["lead_s"] + operations["min_s"] + uses["release_s"]
    order = np.lexsort((claim_s, uses["resource"]))
    order = order[(unavoidable & movable & (hold_s > 0))[order]]
    worst_s, typical_s, longest_s = 0, 0, 0
    for queue in np.split(order, np.flatnonzero(np.diff(uses["resource"][order])) + 1):
        if len(queue) < FEWEST_TRAINS:
            continue
        served_s = hold_s[queue] // layout.resources["capacity"][uses["resource"][queue[0]]]
        ahead_s = claim_s[queue] - (served_s.cumsum() - served_s)
        wait_s = np.maximum.accumulate(ahead_s) - ahead_s
        if wait_s.sum() > max(worst_s, LONG_WAIT * hold_s[queue].sum()):
            worst_s, typical_s = wait_s.sum(), int(np.median(hold_s[queue]))
            longest_s = max(longest_s, int(wait_s.max()))
    if not worst_s:
        return None
    span_s = int(np.ptp(claim_s)) + 2 * longest_s + 2 * typical_s
    per_s = int(layout.costs["per_s"].sum())
    finest_bits = (span_s * len(layout.resources) // MOST_CELLS).bit_length()
    if not 0 < per_s * span_s < MOST_VALUE // len(uses) ** 0.5 or 4 << finest_bits > typical_s:
        return None
    return Survey(typical_s, int(claim_s.min()), span_s, per_s, finest_bits)
