"""Which stations a train graph shows: a chosen route, or the main line and its branches."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from cpmodel.errors import InputError, unknown
from cpmodel.railway import Timetable
from cpmodel.railway.network import Network, RouteError

_MOST_ROUTES, _MOST_STATIONS = 8, 120
_QUIET_SHARE = 0.1


def chosen_route(network: Network, points: Sequence[str]) -> list[str]:
    """Every station on the shortest way through `points`, a list or `A > B > C`."""
    names = points.split(">") if isinstance(points, str) else points
    points = [str(name).strip() for name in names]
    if strange := [name for name in points if name not in network.stations]:
        raise InputError(f"route: {unknown('station', name, network.stations)}" for name in strange)
    if len(set(points)) < 2:
        raise InputError("route: name at least two stations, such as its two ends")
    try:
        return network.route(points)
    except RouteError as error:
        raise InputError(f"route: {error}") from None


def busiest_routes(timetable: Timetable) -> list[list[str]]:
    """Routes that share no section: the main line, then each branch that has trains.

    Of a network too large for one graph, only the busy part of the main line.
    """
    scenario = timetable.scenario
    traffic: Counter[frozenset[str]] = Counter(closure.ends for closure in scenario.closures)
    for run in timetable.runs.values():
        names = [visit.station for visit in run]
        traffic.update(map(frozenset, pairwise(names)))
        traffic.update(frozenset(names[i : i + 3]) for i in range(len(names) - 2))
    free = {section.ends for section in scenario.sections}
    routes: list[list[str]] = []
    for section in sorted(scenario.sections, key=lambda section: -traffic[section.ends]):
        if section.ends in free and (traffic[section.ends] or not routes):
            route = [section.from_, section.to]
            for _ in "both", "ends":
                route = _extended(route, scenario.network, traffic, free)[::-1]
            free -= set(map(frozenset, pairwise(route)))
            routes.append(_downwards(route, scenario.network))
    if len(routes) <= _MOST_ROUTES and sum(map(len, routes)) <= _MOST_STATIONS:
        return routes
    loads = [traffic[frozenset(ends)] for ends in pairwise(routes[0])]
    busy = [index for index, load in enumerate(loads) if load >= _QUIET_SHARE * max(loads)]
    return [routes[0][busy[0] : busy[-1] + 2]]


def _extended(
    route: list[str], network: Network, traffic: Counter[frozenset[str]], free: set[frozenset[str]]
) -> list[str]:
    """The route carried on from its last station, at each junction the way most trains go."""
    while onward := [
        name
        for name, section in network.neighbours[route[-1]].items()
        if name not in route and section.ends in free
    ]:
        through = [(traffic[frozenset((*route[-2:], name))], name) for name in onward]
        route = [*route, max(through, key=lambda option: option[0])[1]]
    return route


def _downwards(route: list[str], network: Network) -> list[str]:
    """The route starting from the end with the lower km, or else the end listed first."""
    first, last = network.stations[route[0]], network.stations[route[-1]]
    if first.km is not None and last.km is not None:
        return route if first.km <= last.km else route[::-1]
    listed = list(network.stations)
    return route if listed.index(route[0]) < listed.index(route[-1]) else route[::-1]
