"""What a planner describes and gets back. Nothing here knows a solver."""

from cpmodel.railway.checker import Conflict, find_conflicts
from cpmodel.railway.scenario import Scenario
from cpmodel.railway.timetable import Timetable, Visit

__all__ = ["Conflict", "Scenario", "Timetable", "Visit", "find_conflicts"]
