"""Running times and speed profiles, from rates or from forces."""

from cpmodel.physics.driving import UndrivableError, drive
from cpmodel.physics.run import Run
from cpmodel.physics.stock import RollingStock
from cpmodel.physics.track import Stretch

__all__ = ["RollingStock", "Run", "Stretch", "UndrivableError", "drive"]
