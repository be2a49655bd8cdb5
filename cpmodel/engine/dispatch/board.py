"""The tables that the compiled loops work on, filled from a layout.

Times here are instants (see `plan`). Each resource keeps the claims and the releases of its uses
in two sorted lists, so with capacity c it is full from the (i + c)th claim to the (i + 1)th
release. A track with separations keeps starts and ends instead, each pair in one slot.
"""

from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from cpmodel.engine.compiled import inner
from cpmodel.engine.layout import SKIPPED, Ints, Layout, Records, record
from cpmodel.engine.plan import LAST_RANK, RANK_BITS

FOREVER = 1 << 61
NOBODY = -1
LABELS_PER_OPERATION = 32

Table = Any
"""A numpy array for machine code, or a list of the same for Python."""

# `key` says which opening the operation takes. `slack_s` is the delay the train can make good.
EVENT = record(
    "train operation instant key slack_s old_operation old_instant best_operation best_instant"
)
LINK = record("operation other lag_s waits")
SLOT = record("instant use")
# Overstaying `end_high` pushes the use `pressed`; the train `pushed` has been paid for `push_s`.
LABEL = record("operation parent key cost low high end_low end_high behind pressed pushed push_s")
STATE = record(
    "seed horizon_s cost best_cost unplaced evictions give_s takes_slack push_percent "
    "awake_from awake_to touched steps"
)


class Board(NamedTuple):
    trains: Table
    operations: Table
    predecessors: Table
    uses: Table
    costs: Table
    links: Table
    resources: Table
    separations: Table
    claims: Table
    frees: Table
    events: Table
    labels: Table
    queue: Table
    """The trains still to be placed, the next one last; or those of the present move."""
    awake: Table
    """A ring of the trains whose times may have to change."""
    touched: Table
    """The trains that the present move has changed."""
    state: Table

    def as_lists(self) -> "Board":
        """Python reads lists and attributes several times faster than numpy's records."""
        return Board(*map(_as_list, self))


def empty_board(layout: Layout) -> Board:
    events = np.zeros(len(layout.stages), EVENT)
    events["train"], events["operation"] = layout.event_train, SKIPPED
    links = _links(layout)
    operations = widened(layout.operations, "first_link end_link aside first_label end_label")
    every = np.arange(len(operations))
    operations["first_link"] = np.searchsorted(links["operation"], every)
    operations["end_link"] = np.searchsorted(links["operation"], every, side="right")
    # A train stands `aside` where there is another way past it.
    alone = layout.uses["operation"][layout.resources["capacity"][layout.uses["resource"]] == 1]
    alternatives = np.bincount(operations["event"])[operations["event"]] > 1
    operations["aside"] = alternatives | ~np.isin(every, alone)
    uses = widened(layout.uses, "event claim_slot free_slot limit")
    uses["event"] = operations["event"][uses["operation"]]
    uses["claim_slot"], uses["limit"] = NOBODY, FOREVER
    trains = _trains(layout)
    longest = (trains["end_operation"] - trains["first_operation"]).max()
    state = np.zeros(1, STATE)
    state["horizon_s"], state["unplaced"] = layout.horizon_s, len(trains)
    free_to_wait = trains["fixed_until"] == trains["first_event"]
    return Board(
        trains=trains,
        operations=operations,
        predecessors=np.array([p for before in layout.predecessors for p in before], np.int64),
        uses=uses,
        costs=layout.costs,
        links=links,
        resources=_resources(layout),
        separations=layout.separations,
        claims=np.zeros(len(uses), SLOT),
        frees=np.zeros(len(uses), SLOT),
        events=events,
        labels=np.zeros(longest * LABELS_PER_OPERATION, LABEL),
        queue=np.lexsort((layout.enters_s, free_to_wait))[::-1].copy(),
        awake=np.zeros(len(trains), np.int64),
        touched=np.zeros(len(trains), np.int64),
        state=state,
    )


def column(table: Table, name: str) -> Ints:
    if isinstance(table, list):
        return np.array([getattr(row, name) for row in table], np.int64)
    return table[name].copy()


@inner
def draw(board: Board, count: int) -> int:
    """A random number below `count`, the same in Python and in machine code."""
    state = board.state[0]
    state.seed = state.seed * 48271 % 2147483647
    return state.seed % count


@inner
def at_least(instant: int, seconds: int) -> int:
    """The first instant that is `seconds` after this one; ranks matter only within a second."""
    return instant if seconds == 0 else ((instant >> RANK_BITS) + seconds) << RANK_BITS


@inner
def at_most(instant: int, seconds: int) -> int:
    """The last instant that is `seconds` before this one."""
    return instant if seconds == 0 else (instant - (seconds << RANK_BITS)) | LAST_RANK


@inner
def price(board: Board, op: int, instant: int) -> int:
    operation, total = board.operations[op], 0
    for k in range(operation.first_cost, operation.end_cost):
        cost = board.costs[k]
        late_s = (instant >> RANK_BITS) - cost.threshold_s
        if late_s >= 0:
            total += cost.per_s * late_s + cost.step
    return total


def _links(layout: Layout) -> Records:
    rows = [
        row
        for link in layout.links
        for first in link.first_operations
        for second in link.second_operations
        for row in ((first, second, link.lag_s, False), (second, first, link.lag_s, True))
    ]
    return np.array(sorted(rows), LINK)


def _trains(layout: Layout) -> Records:
    trains = widened(
        layout.trains,
        "fixed_until per_s reserved linger_s failures least_cost cost old_cost delay_s "
        "placed lifted awake passes touched moved",
    )
    operations = layout.operations
    using = operations[operations["first_use"] < operations["end_use"]]
    fixed = using[using["earliest_s"] == using["latest_s"]]
    trains["fixed_until"] = trains["first_event"]
    np.maximum.at(trains["fixed_until"], fixed["train"], fixed["event"] + 1)
    per_s = np.zeros(len(layout.stages), np.int64)
    np.maximum.at(per_s, layout.costs["event"], layout.costs["per_s"])
    trains["per_s"] = np.add.reduceat(per_s, trains["first_event"])
    return trains


def _resources(layout: Layout) -> Records:
    resources = widened(layout.resources, "first_slot end_slot reach_s longest")
    uses = layout.uses
    slots = np.bincount(uses["resource"], minlength=len(resources))
    resources["first_slot"] = resources["end_slot"] = slots.cumsum() - slots
    resources["reach_s"] = resources["max_gap_s"] + 1
    for name in ("lead_s", "release_s"):
        most_s = np.zeros(len(resources), np.int64)
        np.maximum.at(most_s, uses["resource"], uses[name])
        resources["reach_s"] += most_s
    return resources


def widened(table: Records, fields: str) -> Records:
    names = table.dtype.names or ()
    wide = np.zeros(len(table), record(" ".join([*names, fields])))
    for name in names:
        wide[name] = table[name]
    return wide


def _as_list(table: np.ndarray) -> list[object]:
    if names := table.dtype.names:
        return [SimpleNamespace(**dict(zip(names, row, strict=True))) for row in table.tolist()]
    return table.tolist()
