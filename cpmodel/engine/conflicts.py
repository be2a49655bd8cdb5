"""Finding the rules that a plan breaks."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpmodel.engine.layout import NEVER, SKIPPED, Ints, StageLink, ranges
from cpmodel.engine.plan import LAST_RANK, RANK_BITS, Plan


class Occupations(NamedTuple):
    """Uses on the chosen routes, by resource and then by time. `claim` and `free` are instants."""

    use: Ints
    train: Ints
    resource: Ints
    kind: Ints
    event: Ints
    claim: Ints
    free: Ints

    @classmethod
    def of(cls, plan: Plan, events: Ints) -> "Occupations":
        layout = plan.layout
        chosen = plan.operation[events]
        chosen = chosen[chosen != SKIPPED]
        use = ranges(layout.operations["first_use"][chosen], layout.operations["end_use"][chosen])
        uses = layout.uses[use]
        event = layout.operations["event"][uses["operation"]]
        lead, release = uses["lead_s"] << RANK_BITS, uses["release_s"] << RANK_BITS
        start, end = plan.instants(event), plan.instants(event + 1)
        # Ranks order only events: a claim ahead of one comes last in its second, a release first.
        claim = np.where(lead, (start - lead) | LAST_RANK, start)
        free = np.where(release, (end + release) & ~LAST_RANK, end)
        order = np.lexsort((claim, uses["resource"]))
        columns = use, uses["train"], uses["resource"], uses["kind"], event, claim, free
        return cls(*(column[order] for column in columns))


def overlaps(plan: Plan, events: Ints, margin_s: int = 0) -> list[tuple[int, ...]]:
    """Sets of uses, by different trains, that are one too many for their resource.

    With a margin, those too that would be if they lasted that much longer.
    """
    held = Occupations.of(plan, events)
    held = held._replace(free=held.free + (margin_s << RANK_BITS))
    resources = plan.layout.resources[held.resource]
    key = held.resource * 2 * NEVER
    reach = key + (held.free >> RANK_BITS) + resources["max_gap_s"]
    after = np.arange(len(key)) + 1
    end = np.searchsorted(key + (held.claim >> RANK_BITS), reach, side="right")
    a, b = np.repeat(after - 1, end - after), ranges(after, end)
    apart = _keeps_behind(plan, held, a, b) | _keeps_behind(plan, held, b, a)
    clash = (held.train[a] != held.train[b]) & ~apart
    a, b = a[clash], b[clash]

    single = resources["capacity"][a] == 1
    found: list[tuple[int, ...]] = list(
        zip(held.use[a[single]].tolist(), held.use[b[single]].tolist(), strict=True)
    )
    crowded = ~single & (np.bincount(b, minlength=len(key))[b] >= resources["capacity"][b])
    present: dict[int, dict[int, int]] = defaultdict(dict)
    for earlier, later in zip(a[crowded].tolist(), b[crowded].tolist(), strict=True):
        present[later][held.train[earlier]] = earlier
    for later, by_train in present.items():
        capacity = resources["capacity"][later]
        if len(by_train) >= capacity:
            longest = sorted(by_train.values(), key=held.free.__getitem__)[-capacity:]
            found.append(tuple(held.use[[*longest, later]].tolist()))
    return found


def _keeps_behind(plan: Plan, held: Occupations, a: Ints, b: Ints) -> NDArray[np.bool_]:
    resources = plan.layout.resources[held.resource[a]]
    row = resources["first_separation"] + held.kind[a] * resources["kinds"] + held.kind[b]
    separation = plan.layout.separations[np.where(resources["kinds"], row, -1)]
    gap_s = separation["gap_s"]
    free = np.where(gap_s, (held.free[a] + (gap_s << RANK_BITS)) & ~LAST_RANK, held.free[a])
    first, second, time_s = held.event[a], held.event[b], plan.time_s
    behind_s = np.minimum(time_s[second] - time_s[first], time_s[second + 1] - time_s[first + 1])
    return np.where(separation["following"], behind_s >= gap_s, free < held.claim[b])


def binding_links(plan: Plan) -> Iterator[StageLink]:
    """The links whose operations are on the chosen routes."""
    for link in plan.layout.links:
        if (
            plan.operation[link.first] in link.first_operations
            and plan.operation[link.second] in link.second_operations
        ):
            yield link


def broken_links(plan: Plan) -> list[StageLink]:
    time_s = plan.time_s
    return [k for k in binding_links(plan) if time_s[k.second] < time_s[k.first] + k.lag_s]


def is_valid(plan: Plan) -> bool:
    """Whether a plan, whose routes are paths through its trains, keeps every rule."""
    events = np.arange(len(plan.time_s))
    earliest_s, latest_s, min_s, max_s = plan.limits(events)
    step_s = np.diff(plan.time_s, append=0)
    backwards = (np.diff(plan.instants(events), append=0) < 0) & (min_s >= 0)
    return bool(
        np.all((earliest_s <= plan.time_s) & (plan.time_s <= latest_s))
        and np.all((min_s <= step_s) & (step_s <= max_s) & ~backwards)
        and not broken_links(plan)
        and not overlaps(plan, events)
    )
