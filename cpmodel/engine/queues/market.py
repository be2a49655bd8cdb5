"""The tables in which trains choose their runs by cost and tolls, filled from a layout."""

from typing import NamedTuple

import numpy as np

from cpmodel.engine.dispatch.board import widened
from cpmodel.engine.layout import NEVER, Ints, Layout, Records, record
from cpmodel.engine.plan import Plan

SCALE = 256
"""Tolls and values are whole numbers of this fraction of the problem's unit of cost."""
ROOM = 1 << 25
"""How many values one train's search may keep. Only days of delay, by seconds, fill it."""


class Market(NamedTuple):
    """`events` has each train's last run. `values` and `starts` are room for a search."""

    trains: Records
    operations: Records
    predecessors: Ints
    uses: Records
    costs: Records
    events: Records
    values: Ints
    starts: Ints


class Grid(NamedTuple):
    """Tolls are by cells of `1 << bits` seconds from `origin_s`. A train is late by whole steps
    less `phase_s`, or not at all.
    """

    origin_s: int
    bits: int
    step_s: int
    phase_s: int


def exclusive_uses(layout: Layout) -> Records:
    """The uses, cut or stretched so that no valid plan has more at once than there is room for."""
    uses = layout.uses.copy()
    shared = np.zeros(len(layout.resources), bool)
    for r, resource in enumerate(layout.problem.resources):
        if table := resource.separations:
            shared[r] = any(separation.following for row in table for separation in row)
            gaps_s = np.array([min(separation.gap_s for separation in row) for row in table])
            here = uses["resource"] == r
            uses["release_s"][here] += gaps_s[uses["kind"][here]]
    # A train may overlap itself, so only its first use keeps a lead and only its last a release.
    stage = layout.operations["event"][uses["operation"]]
    _, pair = np.unique(uses["train"] * len(shared) + uses["resource"], return_inverse=True)
    first, last = np.full(len(uses), NEVER), np.zeros(len(uses), np.int64)
    np.minimum.at(first, pair, stage)
    np.maximum.at(last, pair, stage)
    uses["lead_s"][stage > first[pair]] = 0
    uses["release_s"][stage < last[pair]] = 0
    return uses[~shared[uses["resource"]]]


def market_of(plan: Plan, uses: Records, span_s: int) -> Market:
    """A market in which only `uses` pay tolls, and the trains last ran as in the plan."""
    layout = plan.layout
    # A search leaves values at `offset`, for the steps from `low` to `high`, none below `least`.
    operations = widened(layout.operations, "onward onward_per_s slack_s offset low high least")
    every = np.arange(len(operations))
    operations["first_use"] = np.searchsorted(uses["operation"], every)
    operations["end_use"] = np.searchsorted(uses["operation"], every, side="right")
    onward, per_s, operations["slack_s"] = _onward_costs(layout)
    operations["onward"], operations["onward_per_s"] = SCALE * onward, SCALE * per_s
    events = np.zeros(len(plan.time_s), record("operation time_s"))
    events["operation"], events["time_s"] = plan.operation, plan.time_s
    longest = (layout.trains["end_operation"] - layout.trains["first_operation"]).max()
    room = min(ROOM, longest * (span_s + 2))
    return Market(
        trains=widened(layout.trains, "value"),
        operations=operations,
        predecessors=np.array([p for before in layout.predecessors for p in before], np.int64),
        uses=uses,
        costs=layout.costs,
        events=events,
        values=np.empty(room, np.int64),
        starts=np.empty(room, np.int64),
    )


def _onward_costs(layout: Layout) -> Ints:
    """For each operation, a floor under the costs of those after it, whichever they are: so much
    if it ends at its earliest, and so much more for each second that it is late beyond a slack.
    """
    earliest_s = layout.operations["earliest_s"].tolist()
    onward = [(0, 0, 0)] * len(earliest_s)
    inclusive = list(onward)
    for op in reversed(range(len(earliest_s))):
        operation, start_s = layout.given[op], earliest_s[op]
        if successors := layout.successors[op]:
            onward[op] = (
                min(inclusive[s][0] for s in successors),
                min(inclusive[s][1] for s in successors),
                max(inclusive[s][2] + earliest_s[s] for s in successors)
                - start_s
                - operation.min_s,
            )
        least, per_s, slack_s = onward[op]
        # Several slopes rise at least as fast as their sum does from their mean threshold.
        moment = per_s * max(0, slack_s)
        for cost in operation.costs:
            least, per_s = least + cost.at(start_s), per_s + cost.per_s
            moment += cost.per_s * max(0, cost.threshold_s - start_s)
        inclusive[op] = least, per_s, -(-moment // max(1, per_s))
    return np.array(onward, np.int64).T
