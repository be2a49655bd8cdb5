"""Trains as operations on resources, solved with CP-SAT. Knows no stations or files."""

from cpmodel.engine.clock import Clock
from cpmodel.engine.orders import Precedence, assign_tracks, precedences
from cpmodel.engine.problem import (
    Cost,
    Event,
    Link,
    Operation,
    Outcome,
    Problem,
    Progress,
    Resource,
    Separation,
    Solution,
    Status,
    Train,
    Use,
)
from cpmodel.engine.search import solve

__all__ = [
    "Clock",
    "Cost",
    "Event",
    "Link",
    "Operation",
    "Outcome",
    "Precedence",
    "Problem",
    "Progress",
    "Resource",
    "Separation",
    "Solution",
    "Status",
    "Train",
    "Use",
    "assign_tracks",
    "precedences",
    "solve",
]
