"""Periodic timetables: event networks, line plans and least-cost train types."""

from typing import TYPE_CHECKING

from cpmodel.lazy import lazy_exports

if TYPE_CHECKING:
    from cpmodel.periodic.lines.plan import LinePlan as LinePlan
    from cpmodel.periodic.lines.results import CostResult as CostResult
    from cpmodel.periodic.lines.results import PlanResult as PlanResult
    from cpmodel.periodic.lines.solver import least_cost as least_cost
    from cpmodel.periodic.lines.timetable import PeriodicTimetable as PeriodicTimetable
    from cpmodel.periodic.networks.network import Activity as Activity
    from cpmodel.periodic.networks.network import Network as Network
    from cpmodel.periodic.networks.network import find_violations as find_violations
    from cpmodel.periodic.networks.result import NetworkResult as NetworkResult
    from cpmodel.periodic.solver import solve as solve

__getattr__, __dir__, __all__ = lazy_exports(
    __name__,
    {
        "lines.plan": ["LinePlan"],
        "lines.results": ["CostResult", "PlanResult"],
        "lines.solver": ["least_cost"],
        "lines.timetable": ["PeriodicTimetable"],
        "networks.network": ["Activity", "Network", "find_violations"],
        "networks.result": ["NetworkResult"],
        "solver": ["solve"],
    },
)
