"""Whether the moves of one second can happen one after another, each onto a free track."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple, TypeVar

from cpmodel.railway.checker.holds import Choices, Handover, Hold, Move

T = TypeVar("T")

# What a move does to the room left on each track that is handed over, by the track's position.
Effect = dict[int, int]


class Instant(NamedTuple):
    """Handovers in the same second that depend on each other."""

    handovers: tuple[Handover, ...]
    holds: tuple[Hold, ...]

    def allows(self, choices: Choices) -> bool:
        room = [handover.track.capacity for handover in self.handovers]
        runs: dict[object, dict[Move, Effect]] = defaultdict(dict)
        for position, (track, _, changes) in enumerate(self.handovers):
            for hold, move, change in changes:
                if track not in choices.get(hold, ()):
                    continue
                if move is None:
                    room[position] += change
                else:
                    effect = runs[hold.unit].setdefault(move, {})
                    effect[position] = effect.get(position, 0) + change
        return _can_order([[run[move] for move in sorted(run)] for run in runs.values()], room)

    def culprits(self, choices: Choices) -> list[Hold]:
        """The holds of the trains that a deadlock cannot do without."""
        stuck = {hold: choices[hold] for hold in self.holds if hold in choices}
        for unit in dict.fromkeys(hold.unit for hold in stuck):
            without = {hold: option for hold, option in stuck.items() if hold.unit != unit}
            if not self.allows(without):
                stuck = without
        return list(stuck)


def instants(handovers: Sequence[Handover]) -> list[Instant]:
    def movers(handover: Handover) -> list[Hashable]:
        return [(handover.time_s, c.hold.unit) for c in handover.changes if c.move]

    return [
        Instant(tuple(group), tuple({c.hold: None for each in group for c in each.changes}))
        for group in connected(handovers, movers)
    ]


def connected(items: Sequence[T], keys: Callable[[T], Iterable[Hashable]]) -> list[list[T]]:
    """Group the items that share a key, directly or through others."""
    leader = list(range(len(items)))

    def find(index: int) -> int:
        while leader[index] != index:
            leader[index] = leader[leader[index]]
            index = leader[index]
        return index

    first_with: dict[Hashable, int] = {}
    for index, item in enumerate(items):
        for key in keys(item):
            leader[find(index)] = find(first_with.setdefault(key, index))
    groups = defaultdict(list)
    for index, item in enumerate(items):
        groups[find(index)].append(item)
    return list(groups.values())


def _can_order(runs: list[list[Effect]], room: list[int]) -> bool:
    """Search every way to interleave the trains' moves."""
    stack = [(runs, room)]
    seen = set()
    while stack:
        runs, room = stack.pop()
        if not (runs := _after_harmless_moves(runs, room)):
            return True
        # Trains with the same moves left are interchangeable.
        state = tuple(sorted(map(repr, runs)))
        if state in seen:
            continue
        seen.add(state)
        for train, (move, *rest) in enumerate(runs):
            if all(room[track] + change >= 0 for track, change in move.items() if change < 0):
                after = [free + move.get(track, 0) for track, free in enumerate(room)]
                stack.append(([*runs[:train], rest, *runs[train + 1 :]], after))
    return False


def _after_harmless_moves(runs: list[list[Effect]], room: list[int]) -> list[list[Effect]]:
    """Make the moves that can be in no other train's way, and return those left."""
    moved = True
    while moved:
        wanted = Counter(t for run in runs for move in run for t in move if move[t] < 0)
        counts = [_make_way(run, room, wanted) for run in runs]
        runs = [run[count:] for run, count in zip(runs, counts, strict=True) if run[count:]][::-1]
        moved = any(counts)
    return runs


def _make_way(run: list[Effect], room: list[int], wanted: Counter[int]) -> int:
    """Take a train to the first point where it holds nothing scarce. Count the moves."""
    total: Effect = {}
    for count, move in enumerate(run, start=1):
        for track, change in move.items():
            total[track] = total.get(track, 0) + change
            if change < 0 and room[track] + total[track] < 0:
                return 0
        if all(change >= 0 or room[track] >= wanted[track] for track, change in total.items()):
            for track, change in total.items():
                room[track] += change
            return count
    return 0
