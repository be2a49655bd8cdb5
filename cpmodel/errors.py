"""How bad input is reported."""

import inspect
import warnings
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. Each of `problems` names a place and, where there is one, the fix."""

    def __init__(self, problems: str | Iterable[str]) -> None:
        self.problems = (problems,) if isinstance(problems, str) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return "\n  ".join([f"{len(self.problems)} problems in the input:", *self.problems])


class InputWarning(UserWarning):
    """Input that was read, but perhaps not as its author meant."""


def warn(message: str) -> None:
    """Warn from the user's own line of code."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("cpmodel."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, InputWarning, stacklevel=level)


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is not among `known`, and suggest the nearest that is."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(name.casefold(), by_folded, n=1)
    if nearest:
        return f"unknown {what} {name!r}; did you mean {by_folded[nearest[0]]!r}?"
    some = [repr(candidate) for candidate in by_folded.values()]
    choice = ", ".join(some[:8]) + (", ..." if len(some) > 8 else "")
    return f"unknown {what} {name!r}; " + (f"use one of {choice}" if some else "none is defined")
