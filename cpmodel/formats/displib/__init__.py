"""DISPLIB, the public library of dispatching problems (displib.github.io): read, solve, write."""

from cpmodel.formats.displib.document import read_displib
from cpmodel.formats.displib.solver import solve_displib, write_displib_solution
from cpmodel.formats.displib.translation import translate

__all__ = ["read_displib", "solve_displib", "translate", "write_displib_solution"]
