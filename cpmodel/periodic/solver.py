"""One entry point for both kinds of periodic problem."""

from collections.abc import Mapping
from typing import overload

from cpmodel.errors import InputError
from cpmodel.periodic.lines.plan import LinePlan
from cpmodel.periodic.lines.results import PlanResult
from cpmodel.periodic.lines.solver import solve_plan
from cpmodel.periodic.networks.network import Network
from cpmodel.periodic.networks.result import NetworkResult


@overload
def solve(
    problem: LinePlan,
    *,
    types: Mapping[str, str] | None = ...,
    time_limit: float = ...,
    workers: int | None = ...,
    seed: int = ...,
) -> PlanResult: ...


@overload
def solve(
    problem: Network,
    *,
    start: Mapping[str, int] | None = ...,
    time_limit: float = ...,
    workers: int | None = ...,
    seed: int = ...,
) -> NetworkResult: ...


def solve(
    problem: LinePlan | Network,
    *,
    types: Mapping[str, str] | None = None,
    start: Mapping[str, int] | None = None,
    time_limit: float = 60,
    workers: int | None = None,
    seed: int = 0,
) -> PlanResult | NetworkResult:
    """The periodic timetable with the least weighted time, or the best in `time_limit` seconds.

    For a line plan, `types` gives lines their train types; the others take the best open to them.
    For a network, `start` is a timetable to improve on.
    """
    if isinstance(problem, LinePlan) and start is None:
        return solve_plan(problem, types=types, time_limit=time_limit, workers=workers, seed=seed)
    if isinstance(problem, Network) and types is None:
        # The annealer's compiler is slow to import, and line plans do without it.
        from cpmodel.periodic.networks.solver import solve_network

        return solve_network(
            problem, time_limit=time_limit, workers=workers, seed=seed, start=start
        )
    raise InputError(
        "solve takes a LinePlan, with or without types, or a Network, with or without a start"
    )
