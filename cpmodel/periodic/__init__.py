"""Periodic timetables: event networks, line plans and least-cost train types."""

from cpmodel.periodic.lines.plan import LinePlan
from cpmodel.periodic.network import Activity, Network, find_violations
from cpmodel.periodic.result import NetworkResult

__all__ = ["Activity", "LinePlan", "Network", "NetworkResult", "find_violations"]
