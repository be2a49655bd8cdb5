"""Tiny synthetic problems, and their rules and optima worked out without any of the engine."""

import math
import random
from graphlib import CycleError, TopologicalSorter
from itertools import combinations, pairwise, permutations, product

from cpmodel.engine import Cost, Link, Operation, Problem, Resource, Separation, Train, Use


def random_problem(seed, trains=(2, 3), stages=(1, 3), limits=0.08):
    """Small numbers and many zeros, so that much happens within one second."""
    draw = random.Random(seed)
    twin = _resource(draw)._replace(capacity=1) if draw.random() < 0.3 else Resource("twin")
    resources = (*(_resource(draw) for _ in range(draw.randint(1, 3))), twin, twin)
    runs = [_train(draw, resources, stages, limits) for _ in range(draw.randint(*trains))]

    def side():
        train = draw.randrange(len(runs))
        stage = draw.choice(runs[train][1])
        return train, tuple(stage if draw.random() < 0.7 else stage[:1])

    count = draw.choice([0, 0, 0, 1, 2])
    links = tuple(Link(*side(), *side(), draw.randint(-2, 3)) for _ in range(count))
    return Problem(tuple(train for train, _ in runs), resources, links)


def _resource(draw):
    def separation():
        following = draw.random() < 0.4
        return Separation(draw.randint(following, 4), following)

    table = tuple((separation(), separation()) for _ in range(2))
    uniform = ((Separation(2),) * 2,) * 2
    return Resource("track", *draw.choice([(1,), (1,), (2,), (1, table), (1, uniform)]))


def _train(draw, resources, stages, limits):
    """A train, and its operations by stage. Only whole stages use the last two, twin, tracks."""
    plain = len(resources) - 2

    def seconds():
        return draw.choice([0, 0, 0, 1, 2, 5])

    def operation(tracks):
        min_s, earliest_s = seconds(), seconds()
        costs = (Cost(draw.randint(0, 8), seconds(), seconds()) for _ in range(draw.randint(0, 2)))
        return Operation(
            min_s=min_s,
            max_s=min_s + seconds() if draw.random() < 0.25 else None,
            earliest_s=earliest_s,
            latest_s=earliest_s + 2 * seconds() if draw.random() < limits else None,
            uses=tuple(
                Use(r, seconds() * padded, seconds() * padded, draw.randrange(2)) for r in tracks
            ),
            costs=tuple(costs),
            preferred_s=draw.randint(0, 15) if draw.random() < 0.05 else None,
        )

    def any_operation():
        return operation(draw.sample(range(plain), min(plain, draw.choice([0, 1, 1, 1, 2]))))

    def stage():
        if draw.random() < 0.25:
            first = operation([plain])
            return [first, first._replace(uses=(first.uses[0]._replace(resource=plain + 1),))]
        return [any_operation() for _ in range(draw.choice([1, 1, 2]))]

    padded = draw.random() < 0.5
    layers = [[any_operation()], *(stage() for _ in range(draw.randint(*stages))), [operation([])]]
    if draw.random() < 0.04:
        layers = layers[-1:]
    numbers = iter(range(sum(map(len, layers))))
    ops = [[next(numbers) for _ in layer] for layer in layers]
    operations = []
    for k, layer in enumerate(layers):
        onward = ops[k + 1] if k + 1 < len(ops) else []
        skips = draw.choice(ops[k + 2 :]) if k + 2 < len(ops) and draw.random() < 0.2 else []
        parallel = len(onward) == len(layer) and draw.random() < 0.3
        for place, each in enumerate(layer):
            successors = [onward[place]] if parallel else onward
            operations.append(each._replace(successors=(*successors, *skips)))
    return Train("train", tuple(operations)), ops


def check(problem, solution):
    """Assert that a solution keeps every rule, and costs what it says."""
    times = {(train, op): time_s for time_s, train, op in solution.events}
    place = {event: k for k, event in enumerate(times)}
    assert list(times.values()) == sorted(times.values())
    routes = [[event for event in times if event[0] == t] for t in range(len(problem.trains))]
    assert all(route in _routes(problem, train) for train, route in enumerate(routes))
    assert all(_operation(problem, e).earliest_s <= t for e, t in times.items())
    assert _in_time(problem, times)

    def kept(first, second, lag_s, ordered):
        in_order = not ordered or place[first] < place[second]
        return in_order and times[second] >= times[first] + lag_s

    assert all(kept(*arc) for arc in _fixed_arcs(problem, routes))
    for ways in _choices(problem, routes):
        assert any(all(kept(*arc) for arc in way) for way in ways), ways
    assert solution.cost == _cost(problem, times)


def optimum(problem):
    """The least cost over all routes and orders, or None if there is no solution."""
    best = math.inf

    def branch(events, arcs, choices):
        nonlocal best
        times = _earliest(problem, events, arcs)
        if times is None or _cost(problem, times) >= best:
            return

        def sure(way):
            return all(
                arc in arcs or times[arc[1]] - times[arc[0]] >= max(arc[2], 1) for arc in way
            )

        ways = next((ways for ways in choices if not any(map(sure, ways))), None)
        if ways is None:
            best = _cost(problem, times)
        for way in ways or ():
            branch(events, arcs + way, choices)

    for routes in product(*(_routes(problem, train) for train in range(len(problem.trains)))):
        events = [event for route in routes for event in route]
        branch(events, list(_fixed_arcs(problem, routes)), list(_choices(problem, routes)))
    return None if best == math.inf else best


def _operation(problem, event):
    return problem.trains[event[0]].operations[event[1]]


def _routes(problem, train, op=0):
    successors = _operation(problem, (train, op)).successors
    onward = [route for successor in successors for route in _routes(problem, train, successor)]
    return [[(train, op), *route] for route in onward or [[]]]


def _fixed_arcs(problem, routes):
    """Each is (first event, second event, lag, whether that is their order within a second)."""
    for route in routes:
        for start, end in pairwise(route):
            operation = _operation(problem, start)
            yield start, end, operation.min_s, True
            if operation.max_s is not None:
                yield end, start, -operation.max_s, False
    for first, first_ops, second, second_ops, lag_s in problem.links:
        for a, b in product(routes[first], routes[second]):
            if a[1] in first_ops and b[1] in second_ops:
                yield a, b, lag_s, False


def _choices(problem, routes):
    """For each set of trains too many for a resource, the ways to put two of them in order."""
    for index, (_, capacity, table) in enumerate(problem.resources):
        holds = [
            (start, end, use)
            for route in routes
            for start, end in pairwise(route)
            for use in _operation(problem, start).uses
            if use.resource == index
        ]
        for crowd in combinations(holds, capacity + 1):
            if len({start[0] for start, _, _ in crowd}) > capacity:
                yield [_behind(*pair, table) for pair in permutations(crowd, 2)]


def _behind(first, second, table):
    (start, end, use), (next_start, next_end, next_use) = first, second
    gap_s, following = table[use.kind][next_use.kind] if table else (0, False)
    if following:
        return [(start, next_start, gap_s, True), (end, next_end, gap_s, True)]
    return [(end, next_start, use.release_s + gap_s + next_use.lead_s, True)]


def _earliest(problem, events, arcs):
    sorter = TopologicalSorter()
    for first, second, _, ordered in arcs:
        if ordered:
            sorter.add(second, first)
    try:
        sorter.prepare()
    except CycleError:
        return None
    times = {event: _operation(problem, event).earliest_s for event in events}
    for _ in range(len(events) + 1):
        before = dict(times)
        for first, second, lag_s, _ in arcs:
            times[second] = max(times[second], times[first] + lag_s)
        if times == before:
            return times if _in_time(problem, times) else None
    return None


def _in_time(problem, times):
    limits = ((_operation(problem, event).latest_s, time_s) for event, time_s in times.items())
    return all(latest_s is None or time_s <= latest_s for latest_s, time_s in limits)


def _cost(problem, times):
    return sum(
        per_s * (time_s - threshold_s) + step
        for event, time_s in times.items()
        for threshold_s, per_s, step in _operation(problem, event).costs
        if time_s >= threshold_s
    )
