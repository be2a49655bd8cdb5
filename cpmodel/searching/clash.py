"""Shrinking a set of rules that cannot all hold, half at a time (Junker's QuickXplain)."""

from collections.abc import Callable
from typing import TypeVar

Rule = TypeVar("Rule")


def needed(
    kept: list[Rule],
    rules: list[Rule],
    clashes: Callable[[list[Rule]], bool],
    *,
    try_none: bool = True,
) -> list[Rule]:
    """A minimal part of `rules` that clashes together with `kept`, given that all of them do.

    Early rules are preferred. In doubt, `clashes` must say False: the answer then still clashes.
    """
    if not rules or (try_none and clashes(kept)):
        return []
    if len(rules) == 1:
        return rules
    early, late = rules[: len(rules) // 2], rules[len(rules) // 2 :]
    late = needed(kept + early, late, clashes)
    return needed(kept + late, early, clashes, try_none=bool(late)) + late
