"""What trains ask of tracks, and the conditions under which they can all have it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from cpmodel.railway.checker.conflict import Conflict

# A unit's moves sort as (service, call, step): step 0 arrives, 1 departs, later ones pass signals.
Move = tuple[int, int, int]


@dataclass(frozen=True, eq=False, slots=True)
class Track:
    """A track of a station or a section, or `capacity` tracks that need not be told apart."""

    stations: tuple[str, ...]
    name: str = "track"
    capacity: int = 1
    numbered: bool = False


# The tracks that one choice counts against: a siding is also one of all the station's tracks.
Option = tuple[Track, ...]


@dataclass(eq=False, slots=True)
class Hold:
    """A train needs one of `options` from `start_s` to `end_s`. Without a train it is a closure.

    No move takes a track that is claimed ahead of the train, or frees one that is kept behind it.
    """

    train: str | None
    unit: object
    start_s: int
    end_s: int
    options: tuple[Option, ...]
    taken_by: Move | None = None
    freed_by: Move | None = None

    @property
    def tracks(self) -> tuple[Track, ...]:
        """The tracks of all its options."""
        if len(self.options) == 1:
            return self.options[0]
        return tuple({track: None for option in self.options for track in option})


Choices = Mapping[Hold, Option]


class Crowd(NamedTuple):
    """More holds than `track` has room for, and the conflict there is if they all choose it."""

    track: Track
    holds: tuple[Hold, ...]
    conflict: Conflict | None = None

    def culprits(self, choices: Choices) -> list[Hold]:
        return [hold for hold in self.holds if self.track in choices.get(hold, ())]

    def allows(self, choices: Choices) -> bool:
        return len({hold.unit for hold in self.culprits(choices)}) <= self.track.capacity


class Change(NamedTuple):
    """A move takes a track (-1) or frees it (+1). With no move, it was taken earlier."""

    hold: Hold
    move: Move | None
    room: int


class Handover(NamedTuple):
    """A track that has room for all within one second only if some leave before others come."""

    track: Track
    time_s: int
    changes: tuple[Change, ...]
