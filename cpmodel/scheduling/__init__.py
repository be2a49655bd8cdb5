"""From a scenario, through the engine, to a checked timetable."""

from cpmodel.scheduling.rescheduling.solver import reschedule
from cpmodel.scheduling.result import Result
from cpmodel.scheduling.solver import solve

__all__ = ["Result", "reschedule", "solve"]
