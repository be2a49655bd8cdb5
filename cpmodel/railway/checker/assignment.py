"""Whether tracks can be given out where a timetable leaves the choice open.

Holds are placed in time order. A dead end jumps back to the latest choice that caused it and is
remembered, so the search is exact yet stays near the trouble.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence, Set
from typing import NamedTuple

from cpmodel.railway.checker.holds import Choices, Crowd, Hold, Option
from cpmodel.railway.checker.instants import Instant, connected


class DeadEnd(NamedTuple):
    """Choices that cannot all be made, given the trains of `witnesses`."""

    choices: dict[Hold, Option]
    witnesses: frozenset[Hold]

    def culprits(self, choices: Choices) -> list[Hold]:
        return list(self.choices)

    def allows(self, choices: Choices) -> bool:
        return any(choices.get(hold) != option for hold, option in self.choices.items())


Condition = Crowd | Instant | DeadEnd


def unplaceable(
    conditions: Sequence[Crowd | Instant], excused: Set[Hold]
) -> Iterator[tuple[Hold, frozenset[Hold]]]:
    """Each hold that finds no track however the earlier ones are placed, and those in its way.

    Holds that are `excused` take no track. Those with one option must meet every condition.
    """

    def open_holds(condition: Crowd | Instant) -> list[Hold]:
        return [hold for hold in condition.holds if len(hold.options) > 1 and hold not in excused]

    for group in connected([c for c in conditions if open_holds(c)], open_holds):
        first = {h: h.options[0] for c in group for h in c.holds if h not in excused}
        if all(condition.allows(first) for condition in group):
            continue
        watched: dict[Hold, list[Condition]] = defaultdict(list)
        for condition in group:
            for hold in open_holds(condition):
                watched[hold].append(condition)
        forced = {hold: option for hold, option in first.items() if hold not in watched}
        yield from _Search(watched, forced).failures()


class _Search:
    def __init__(self, conditions: dict[Hold, list[Condition]], forced: dict[Hold, Option]) -> None:
        self.conditions = conditions
        self.choices = forced
        self.placed: list[Hold] = []

    def failures(self) -> Iterator[tuple[Hold, frozenset[Hold]]]:
        for hold in sorted(self.conditions, key=lambda hold: hold.start_s):
            if witnesses := self._extend(hold):
                yield hold, witnesses - {hold}

    def _extend(self, newcomer: Hold) -> frozenset[Hold]:
        """Place one more hold, moving others if need be. Return who prevents it, if anyone."""
        queue = [newcomer]
        learned: list[Hold] = []
        before: dict[Hold, Option] = {}
        while queue:
            dead_end = self._place(queue[-1])
            if dead_end is None:
                self.placed.append(queue.pop())
                continue
            if not dead_end.choices:
                self._give_up(newcomer, queue, before, learned)
                return dead_end.witnesses
            while all(hold in self.choices for hold in dead_end.choices):
                queue.append(self.placed.pop())
                before.setdefault(queue[-1], self.choices.pop(queue[-1]))
            self.conditions[queue[-1]].append(dead_end)
            learned.append(queue[-1])
        return frozenset()

    def _place(self, hold: Hold) -> DeadEnd | None:
        witnesses: set[Hold] = set()
        causes: dict[Hold, Option] = {}
        for option in hold.options:
            self.choices[hold] = option
            broken = next((c for c in self.conditions[hold] if not c.allows(self.choices)), None)
            if broken is None:
                return None
            blamed = broken.culprits(self.choices)
            causes |= {h: self.choices[h] for h in blamed if h is not hold and len(h.options) > 1}
            witnesses.update(broken.witnesses if isinstance(broken, DeadEnd) else blamed)
        del self.choices[hold]
        return DeadEnd(causes, frozenset(witnesses))

    def _give_up(
        self, newcomer: Hold, queue: list[Hold], before: dict[Hold, Option], learned: list[Hold]
    ) -> None:
        """Go on without the newcomer, forgetting what was learned on its account."""
        self.placed += [hold for hold in reversed(queue) if hold is not newcomer]
        self.choices |= before
        for hold in learned:
            self.conditions[hold].pop()
