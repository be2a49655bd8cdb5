"""Bounds and proofs by nested problems (Russian doll search).

Trains join a relaxation one end of the day first, and each optimum so far bounds the part of the
cost that it covers. Where that becomes too hard, a new nest begins at the next train: the bounds
of separate runs of trains add up. Then all is tried again with more effort. Two such searches,
from opposite ends, meet in the middle.
"""

import threading
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cpmodel.engine.exact.groups import Group
from cpmodel.engine.exact.relaxation import Infeasible, Relaxation
from cpmodel.engine.exact.rulebook import Rulebook
from cpmodel.engine.layout import NEVER, Layout
from cpmodel.engine.race import Race

# Efforts are in CP-SAT's deterministic time.
EASY = 0.01
FIRST_EFFORT = 0.25
FIRST_STEP = 8


class Bounds:
    """The least costs of runs of trains, by their places in `order`: from the last to the first."""

    def __init__(self, race: Race) -> None:
        layout = race.layout
        leaves_s = layout.operations["earliest_s"][layout.trains["end_operation"] - 1]
        # The middle of a run places it better than its start, which many trains under way share.
        self.order: list[int] = np.argsort(-(layout.enters_s + leaves_s), kind="stable").tolist()
        self.settled = {False: 0, True: 0}
        """How many trains the first nest holds, by whether it begins with the earliest."""
        self._race = race
        self._runs: dict[int, dict[int, int]] = defaultdict(dict)
        self._best = [0] * (len(self.order) + 1)
        self._lock = threading.Lock()

    def note(self, start: int, end: int, bound: int) -> None:
        """Record a run's bound, and prove the most that runs side by side add up to."""
        with self._lock:
            best = self._best
            self._runs[end][start] = max(bound, self._runs[end].get(start, 0))
            for place in range(end, len(best)):
                sums = (best[first] + each for first, each in self._runs[place].items())
                best[place] = max(best[place - 1], max(sums, default=0))
        self._race.prove(best[-1])


@dataclass
class Nest:
    """A relaxation, settled for the trains from `start` to `end` in a proof's order."""

    relaxation: Relaxation
    start: int
    end: int
    step: int = FIRST_STEP
    hardest: float = EASY


class Proof:
    def __init__(self, race: Race, bounds: Bounds, *, earliest_first: bool = False) -> None:
        self.rulebook = Rulebook(race.catalogue)
        self.stalled = False
        """Whether some train has been too hard to add."""
        self._race, self._bounds, self._earliest_first = race, bounds, earliest_first
        self._order = bounds.order[::-1] if earliest_first else bounds.order
        self._nests: dict[int, Nest] = {}
        self._covered = 0

    def steps(self) -> Iterator[None]:
        """Work until the problem is solved, pausing after each step."""
        effort = FIRST_EFFORT
        try:
            while not self._race.solved:
                yield from self._pass(effort)
                effort *= 3
        except Infeasible:
            self._race.refute()
        yield

    def tightness(self) -> float:
        """The bound as a share of the best plan's cost, for the trains looked at so far."""
        best = self._race.best
        cost = best.train_costs()[self._order[: self._covered]].sum() if best else 0
        return min(1.0, self._race.bound / cost) if cost else 1.0

    def everything(self) -> Group:
        """All trains as one group, with the bounds found within it."""
        groups = self._nest(0).relaxation.groups
        parts = (groups.get(train) or Group(frozenset([train])) for train in self._order)
        return Group.of(list(dict.fromkeys(parts)))

    def _pass(self, effort: float) -> Iterator[None]:
        race, count, start = self._race, len(self._order), 0
        if race.best is None:
            # Any other train could wait until these are gone, so only they can rule out every plan.
            Relaxation(race, self.rulebook).extend(_unable_to_wait(race.layout), effort)
        while start == 0 or start < count - self._bounds.settled[not self._earliest_first]:
            nest = self._nest(start)
            while nest.end < self._goal(nest) and self._grow(nest, effort):
                yield
            if (nest.start, nest.end) == (0, count):
                race.offer(nest.relaxation.plan)
                if not race.solved:
                    raise RuntimeError("cpmodel proved a plan that it then found invalid")
                return
            self.stalled = True
            start = max(nest.end, start + 1)
            yield

    def _goal(self, nest: Nest) -> int:
        """The first nest aims at all trains; the others stop at those of the opposite search's."""
        taken = self._bounds.settled[not self._earliest_first] if nest.start else 0
        return len(self._order) - taken

    def _nest(self, start: int) -> Nest:
        if start not in self._nests:
            self._nests[start] = Nest(Relaxation(self._race, self.rulebook), start, start)
        return self._nests[start]

    def _grow(self, nest: Nest, effort: float) -> bool:
        """Add the next trains, many at once while that is easy. Say whether to go on."""
        # The opposite search may just have moved the goal to behind the nest's end.
        end = max(nest.end + 1, min(nest.end + nest.step, self._goal(nest)))
        count = len(self._order)
        trial, single = nest.relaxation.copy(), end == nest.end + 1
        if not single:
            # Where one hard core is solved again at every step, long steps are hardly dearer.
            effort = min(effort, max(5 * EASY, 3 * nest.hardest))
        settled = trial.extend(self._order[nest.end : end], effort)
        run = (count - end, count - nest.start) if self._earliest_first else (nest.start, end)
        self._bounds.note(*run, trial.bound)
        if settled:
            nest.relaxation, nest.end = trial, end
            easy = trial.hardest < 1.3 * nest.hardest
            nest.step = 2 * nest.step if easy else max(1, nest.step // 2)
            nest.hardest = max(nest.hardest, trial.hardest)
            self._covered = max(self._covered, end)
            if nest.start == 0:
                self._bounds.settled[self._earliest_first] = end
        else:
            nest.step = max(1, nest.step // 4)
        return settled or not single


def _unable_to_wait(layout: Layout) -> list[int]:
    """Trains that are linked, or have a latest time for more than standing off the network."""
    operations = layout.operations
    on_the_way = (operations["first_use"] < operations["end_use"]) | (
        operations["first_predecessor"] < operations["end_predecessor"]
    )
    bound = operations["train"][on_the_way & (operations["latest_s"] < NEVER)].tolist()
    linked = (
        layout.train_of[event] for link in layout.links for event in (link.first, link.second)
    )
    return sorted({*bound, *linked})
