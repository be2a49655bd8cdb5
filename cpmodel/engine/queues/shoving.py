"""Making a plan valid by delay alone: the earliest conflict is settled first, by the later train.

Unlike planning a train afresh, this moves a whole queue back to make room.
"""

from typing import NamedTuple

import numpy as np

from cpmodel.engine.compiled import entry, inner
from cpmodel.engine.conflicts import Occupations, binding_links, is_valid
from cpmodel.engine.dispatch.board import FOREVER, at_least, at_most, widened
from cpmodel.engine.layout import SKIPPED, Ints, Records, record
from cpmodel.engine.plan import LAST_RANK, RANK_BITS, Plan, earliest_times

LONGEST_RING = 200
DELAYS_FOR_A_HOLD = 2
"""A plan that takes more delays than this was too far from valid to be worth mending."""


class Tangle(NamedTuple):
    """`queues` has each resource's holds, from its `first` to its `end`, in order of time.

    An event was last delayed for the event `cause`. A resource's first conflict is at `clash`,
    between the holds `ahead` and `behind`, unless that is `stale`.
    """

    events: Records
    holds: Records
    resources: Records
    separations: Records
    queues: Ints
    links: Ints


def untangled(plan: Plan) -> Plan | None:
    """A valid plan on the same routes, if delays give one."""
    every = np.arange(len(plan.time_s))
    held = Occupations.of(plan, every)
    by_event = np.argsort(held.event, kind="stable")
    holds = widened(plan.layout.uses[held.use[by_event]], "event")
    holds["event"] = held.event[by_event]

    events = _events(plan)
    events["first_hold"] = np.searchsorted(holds["event"], every)
    events["end_hold"] = np.searchsorted(holds["event"], every, side="right")
    resources = widened(plan.layout.resources, "first end stale clash ahead behind")
    sizes = np.bincount(held.resource, minlength=len(resources))
    resources["end"], resources["stale"] = sizes.cumsum(), True
    resources["first"] = resources["end"] - sizes
    links = np.array([(k.first, k.second, k.lag_s) for k in binding_links(plan)], np.int64)

    tables = events, holds, resources, plan.layout.separations, np.argsort(by_event)
    if not _settle(Tangle(*tables, links.reshape(-1, 3)), DELAYS_FOR_A_HOLD * len(holds) + 100):
        return None
    time_s, rank = events["instant"] >> RANK_BITS, (events["instant"] & LAST_RANK) + 1
    result = Plan(plan.layout, plan.operation.copy(), time_s, rank)
    return result if is_valid(result) else None


def _events(plan: Plan) -> Records:
    """The plan's times, mended where a train could not keep them even alone."""
    earliest_s, latest_s, min_s, max_s = plan.limits(np.arange(len(plan.time_s)))
    fields = "train skipped instant latest_s min_s max_s cause first_hold end_hold"
    events, none = np.zeros(len(min_s), record(fields)), min_s[:0]
    latest_s = np.minimum(latest_s, 2 * plan.layout.horizon_s)
    events["latest_s"] = -earliest_times(-latest_s, -max_s, -min_s, none, none, none)
    floor_s = np.maximum(earliest_s, np.minimum(plan.time_s, events["latest_s"]))
    time_s = earliest_times(floor_s, min_s, max_s, none, none, none)
    events["instant"] = (time_s << RANK_BITS) + plan.rank
    events["train"], events["skipped"] = plan.layout.event_train, plan.operation == SKIPPED
    events["min_s"], events["max_s"], events["cause"] = min_s, max_s, -1
    return events


@entry
def _settle(tangle: Tangle, delays: int) -> bool:
    for _ in range(delays):
        linked = _keep_links(tangle)
        first, ahead, behind = FOREVER, -1, -1
        for r in range(len(tangle.resources)):
            resource = tangle.resources[r]
            if resource.stale:
                _find_clash(tangle, r)
            if resource.clash < first:
                first, ahead, behind = resource.clash, resource.ahead, resource.behind
        if ahead < 0:
            if linked:
                return True
        elif not (_keep_behind(tangle, ahead, behind) or _keep_behind(tangle, behind, ahead)):
            return False
    return False


@inner
def _keep_links(tangle: Tangle) -> bool:
    """Delay the events that are too early for a link, and say whether there were none."""
    kept = True
    for k in range(len(tangle.links)):
        first, second, lag_s = tangle.links[k, 0], tangle.links[k, 1], tangle.links[k, 2]
        instant = ((tangle.events[first].instant >> RANK_BITS) + lag_s) << RANK_BITS
        if tangle.events[second].instant < instant:
            _delay(tangle, second, instant, first)
            kept = False
    return kept


@inner
def _find_clash(tangle: Tangle, r: int) -> None:
    resource, queue = tangle.resources[r], tangle.queues
    resource.stale, resource.clash = False, FOREVER
    for unsorted in range(resource.first + 1, resource.end):
        k = unsorted
        while k > resource.first and _claim(tangle, queue[k]) < _claim(tangle, queue[k - 1]):
            queue[k], queue[k - 1] = queue[k - 1], queue[k]
            k -= 1
    # Holds before `oldest` are in nobody's way any more.
    oldest = resource.first
    for k in range(resource.first + 1, resource.end):
        claim = _claim(tangle, queue[k])
        while oldest < k and at_least(_free(tangle, queue[oldest]), resource.max_gap_s) < claim:
            oldest += 1
        count, least, last_train = 0, FOREVER, -1
        for j in range(oldest, k):
            train, wait = tangle.holds[queue[j]].train, max(_waits(tangle, queue[j], queue[k]))
            if wait > 0 and train != tangle.holds[queue[k]].train and train != last_train:
                count, last_train = count + 1, train
                if wait < least:
                    least, resource.ahead = wait, queue[j]
        if count >= resource.capacity:
            resource.clash, resource.behind = claim, queue[k]
            return


@inner
def _claim(tangle: Tangle, hold: int) -> int:
    return at_most(tangle.events[tangle.holds[hold].event].instant, tangle.holds[hold].lead_s)


@inner
def _free(tangle: Tangle, hold: int) -> int:
    held = tangle.holds[hold]
    return at_least(tangle.events[held.event + 1].instant, held.release_s)


@inner
def _waits(tangle: Tangle, ahead: int, behind: int) -> tuple[int, int]:
    """How many instants later a hold must start, and end, to keep behind another."""
    first, second, events = tangle.holds[ahead], tangle.holds[behind], tangle.events
    resource, gap_s = tangle.resources[first.resource], 0
    start, end = events[second.event].instant, events[second.event + 1].instant
    if resource.kinds:
        row = resource.first_separation + first.kind * resource.kinds
        gap_s = tangle.separations[row + second.kind].gap_s
        if tangle.separations[row + second.kind].following:
            return (
                at_least(events[first.event].instant, gap_s) - start,
                at_least(events[first.event + 1].instant, gap_s) - end,
            )
    lag_s = first.release_s + gap_s + second.lead_s
    return at_least(events[first.event + 1].instant, lag_s) + (lag_s == 0) - start, 0


@inner
def _closes_ring(tangle: Tangle, ahead: int, behind: int) -> bool:
    """Whether the hold ahead ends so late because it waits, through others, for the one behind."""
    at = tangle.holds[ahead].event + 1
    for _ in range(LONGEST_RING):
        if at < 0 or at == tangle.holds[behind].event:
            return at >= 0
        at = tangle.events[at].cause
    return False


@inner
def _keep_behind(tangle: Tangle, ahead: int, behind: int) -> bool:
    """Delay a hold's start or else its end for another hold, if it can be that late."""
    start, end = _waits(tangle, ahead, behind)
    at = tangle.holds[behind].event + (start <= 0)
    instant = tangle.events[at].instant + (start if start > 0 else end)
    if instant >> RANK_BITS > tangle.events[at].latest_s or _closes_ring(tangle, ahead, behind):
        return False
    _delay(tangle, at, instant, tangle.holds[ahead].event + 1)
    return True


@inner
def _delay(tangle: Tangle, at: int, instant: int, cause: int) -> None:
    """Move an event, those after it with no time to spare, and those before that can't wait."""
    events, train = tangle.events, tangle.events[at].train
    _move(tangle, at, instant, cause)
    for k in range(at + 1, len(events)):
        instant = at_least(events[k - 1].instant, events[k - 1].min_s)
        if events[k].train != train or events[k].instant >= instant:
            break
        _move(tangle, k, instant, k - 1)
    for k in range(at - 1, -1, -1):
        instant = events[k + 1].instant
        if not events[k].skipped:
            instant = ((instant >> RANK_BITS) - events[k].max_s) << RANK_BITS
        if events[k].train != train or events[k].instant >= instant:
            break
        _move(tangle, k, instant, k + 1)


@inner
def _move(tangle: Tangle, at: int, instant: int, cause: int) -> None:
    event = tangle.events[at]
    event.instant, event.cause = instant, cause
    for hold in range(tangle.events[max(0, at - 1)].first_hold, event.end_hold):
        tangle.resources[tangle.holds[hold].resource].stale = True
