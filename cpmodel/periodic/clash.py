"""Shrinking a set of constraints that cannot hold together, by Junker's QuickXplain."""

from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def shrink(members: list[T], clashes: Callable[[list[T]], bool]) -> list[T]:
    """A subset that still clashes, preferring early members.

    It is minimal if `clashes` always knows. Where it does not, it must answer False.
    """

    def needed(kept: list[T], candidates: list[T], *, grown: bool) -> list[T]:
        if grown and clashes(kept):
            return []
        if len(candidates) <= 1:
            return candidates
        early, late = candidates[: len(candidates) // 2], candidates[len(candidates) // 2 :]
        late = needed(kept + early, late, grown=True)
        return needed(kept + late, early, grown=bool(late)) + late

    return needed([], members, grown=True)
