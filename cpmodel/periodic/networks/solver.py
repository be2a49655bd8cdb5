"""Solving a periodic network, and checking the answer."""

import math
from collections.abc import Mapping

from cpmodel.engine.clock import Clock, cores
from cpmodel.engine.problem import Progress
from cpmodel.errors import warn
from cpmodel.periodic.networks.clash import find_clash
from cpmodel.periodic.networks.network import Network, find_violations
from cpmodel.periodic.networks.offsets import SideRules
from cpmodel.periodic.networks.race import Race
from cpmodel.periodic.networks.result import NetworkResult
from cpmodel.searching.options import check_options
from cpmodel.searching.progress import progress_line


def solve_network(
    network: Network,
    *,
    time_limit: float = 60,
    workers: int | None = None,
    seed: int = 0,
    start: Mapping[str, int] | None = None,
    rules: SideRules | None = None,
) -> NetworkResult:
    """The timetable of least weighted slack that is found in `time_limit` seconds."""
    check_options(time_limit=time_limit, workers=workers, seed=seed)
    clock = Clock(time_limit)
    race = Race(network, clock, workers=int(workers or cores()), seed=int(seed), rules=rules)
    if start is not None:
        _begin_from(dict(start), race)
    with progress_line(time_limit) as show:
        status = race.run(lambda: show(_progress(race)))
    if status == "infeasible":
        activities, names, minimal = find_clash(race, time_limit - clock.elapsed_s)
        return NetworkResult(
            network,
            status,
            clock.elapsed_s,
            clash=activities,
            clashing_rules=names,
            clash_is_minimal=minimal,
        )
    if status == "unknown":
        return NetworkResult(network, status, clock.elapsed_s, bound=race.bound)
    if broken := find_violations(network, race.times):
        raise RuntimeError(f"cpmodel made a timetable that breaks {broken[0]}")
    objective = network.weighted_slack(race.times)
    bound = objective if status == "optimal" else race.bound
    return NetworkResult(
        network, status, clock.elapsed_s, race.times, objective, bound, race.first_seconds
    )


def _begin_from(start: Mapping[str, int], race: Race) -> None:
    if broken := find_violations(race.network, start):
        warn(f"the start is ignored: it breaks {len(broken)} activities, such as {broken[0]}")
    else:
        race.offer(start)


def _progress(race: Race) -> Progress:
    cost = round(race.cost) if math.isfinite(race.cost) else None
    return Progress(race.clock.elapsed_s, cost, round(race.bound))
