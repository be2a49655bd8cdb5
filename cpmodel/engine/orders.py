"""What a conflict-free plan has decided: who takes which track, and who goes before whom."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cpmodel.engine.conflicts import Occupations, binding_links
from cpmodel.engine.layout import Ints, Layout
from cpmodel.engine.plan import Arcs, Plan, earliest_times
from cpmodel.engine.problem import Event, Problem, Separation, Solution


class Precedence(NamedTuple):
    """`second` is at least `lag_s` after `first`, for a resource or, with none, for a link."""

    first: Event
    second: Event
    lag_s: int
    resource: int | None


def assign_tracks(problem: Problem, solution: Solution) -> dict[tuple[int, int, int], int]:
    """The track, counted from 0, of each (train, operation, resource): the lowest that is free."""
    return tracks_of(Plan.of(Layout(problem), solution))


def precedences(problem: Problem, solution: Solution) -> list[Precedence]:
    """The waits between trains that keep a solution free of conflicts, however its times move."""
    plan = Plan.of(Layout(problem), solution)
    train = plan.layout.event_train
    real = plan.real(np.arange(len(train)))
    operation = plan.operation[real] - plan.layout.trains["first_operation"][train]
    events = list(map(Event, plan.time_s.tolist(), train.tolist(), operation.tolist()))
    return [Precedence(events[a], events[b], lag_s, r) for a, b, lag_s, r in waits(plan)]


def tracks_of(plan: Plan) -> dict[tuple[int, int, int], int]:
    layout = plan.layout
    held = Occupations.of(plan, np.arange(len(plan.time_s)))
    operation = plan.operation[held.event] - layout.trains["first_operation"][held.train]
    keys = zip(held.train.tolist(), operation.tolist(), held.resource.tolist(), strict=True)
    return dict(zip(keys, _tracks(layout, held, lowest=True), strict=True))


def compacted(plan: Plan, floor_s: Ints | int = 0) -> Plan:
    """The plan with its routes and orders, and no waiting that they and `floor_s` do not need."""
    return _retimed(plan, _arcs(plan), floor_s)


def eased(plan: Plan) -> Plan:
    """The plan with early events moved towards their preferred times, where that costs nothing."""
    layout, events, arcs = plan.layout, np.arange(len(plan.time_s)), _arcs(plan)
    preferred_s = plan.preferred_s()
    _, ceiling_s, min_s, max_s = plan.limits(events)
    wanted = preferred_s >= 0
    ceiling_s[wanted] = np.minimum(ceiling_s, np.maximum(preferred_s, plan.time_s))[wanted]
    costs = layout.costs[plan.operation[layout.costs["event"]] == layout.costs["operation"]]
    free_until_s = costs["threshold_s"] - (costs["step"] > 0)
    np.minimum.at(ceiling_s, costs["event"], np.maximum(free_until_s, plan.time_s[costs["event"]]))
    # The latest times are the earliest ones with time running backwards.
    latest_s = -earliest_times(-ceiling_s, -max_s, -min_s, arcs.second, arcs.first, arcs.lag_s)
    return _retimed(plan, arcs, np.minimum(latest_s, preferred_s))


def _retimed(plan: Plan, arcs: Arcs, floor_s: Ints | int) -> Plan:
    result = plan.copy()
    result.rank[:] = 1
    result.shift_early(np.arange(len(plan.time_s)), arcs, floor_s)
    return result


def _arcs(plan: Plan) -> Arcs:
    return Arcs.of([(a, b, lag_s, r is not None) for a, b, lag_s, r in waits(plan)])


def _tracks(layout: Layout, held: Occupations, *, lowest: bool) -> Iterator[int]:
    """Give each occupation the lowest free track, or else the one that has been free longest."""
    capacities = layout.resources["capacity"].tolist()
    last: dict[int, list[tuple[int, int]]] = defaultdict(list)
    columns = held.resource.tolist(), held.train.tolist(), held.claim.tolist(), held.free.tolist()
    for resource, train, claim, free in zip(*columns, strict=True):
        if capacities[resource] == 1:
            yield 0
            continue
        tracks = last[resource]
        own = [k for k, (until, by) in enumerate(tracks) if until >= claim and by == train]
        idle = [k for k, (until, _) in enumerate(tracks) if until < claim]
        if own:
            track = own[0]
        elif len(tracks) < capacities[resource] and not (lowest and idle):
            track = len(tracks)
            tracks.append((free, train))
        else:
            track = idle[0] if lowest else min(idle, key=tracks.__getitem__)
        tracks[track] = max(tracks[track][0], free), train
        yield track


def waits(plan: Plan) -> Iterator[tuple[int, int, int, int | None]]:
    layout = plan.layout
    held = Occupations.of(plan, np.arange(len(plan.time_s)))
    track = np.fromiter(_tracks(layout, held, lowest=False), np.int64)
    # A follower may claim a track before the leader does, but never enters before it.
    order = np.lexsort((plan.instants(held.event), track, held.resource))
    columns = (
        track[order].tolist(),
        held.event[order].tolist(),
        layout.uses[held.use[order]].tolist(),
    )
    # Gaps need not add up, so a train waits for the last other train of every kind.
    seen: dict[tuple[int, int], dict[int, dict[int, list[tuple[int, int]]]]] = defaultdict(dict)
    for number, event, (_, train, resource, release_s, lead_s, kind) in zip(*columns, strict=True):
        table = layout.problem.resources[resource].separations
        kinds = seen[resource, number]
        for first_kind, by_train in kinds.items():
            leader = next((other for other in reversed(by_train) if other != train), None)
            gap_s, following = table[first_kind][kind] if table else Separation()
            for first, first_release_s in by_train[leader] if leader is not None else ():
                if following:
                    yield first, event, gap_s, resource
                    yield first + 1, event + 1, gap_s, resource
                else:
                    yield first + 1, event, first_release_s + gap_s + lead_s, resource
        by_train = kinds.setdefault(kind, {})
        by_train[train] = [*by_train.pop(train, ()), (event, release_s)]
    for link in binding_links(plan):
        yield link.first, link.second, link.lag_s, None
