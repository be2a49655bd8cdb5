"""Between the railway's terms and the engine's, in both directions."""

from cpmodel.scheduling.translation.graph import Course
from cpmodel.scheduling.translation.problem import Translation
from cpmodel.scheduling.translation.replay import solution_of
from cpmodel.scheduling.translation.steps import AtStation, OnSection, Step
from cpmodel.scheduling.translation.tracks import FOREVER_S

__all__ = ["FOREVER_S", "AtStation", "Course", "OnSection", "Step", "Translation", "solution_of"]
