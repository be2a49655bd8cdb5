"""What the engine solves: trains as graphs of operations on resources, in whole seconds.

A train takes one path through its operations, from the first to the last. An *event* is the
start of an operation, which is also the end of the one before: in one step the train frees the
old resources and takes the new. Events within one second still have an order, and a resource is
freed before it is taken, so two trains cannot swap places. A train never conflicts with itself.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


class Separation(NamedTuple):
    """How far one use of a resource keeps behind another.

    The second is claimed `gap_s` after the first is released. With `following`, both may be on
    the resource at once: the second operation starts, and ends, `gap_s` (above zero) after the
    first does, whatever their lead and release times.
    """

    gap_s: int = 0
    following: bool = False


class Resource(NamedTuple):
    """A track, or a pool of `capacity` identical ones.

    A single track may have `separations`, indexed by the `kind` of the first use, then the second.
    """

    name: str
    capacity: int = 1
    separations: tuple[tuple[Separation, ...], ...] = ()


class Use(NamedTuple):
    """An operation holds `resource` from `lead_s` before it starts to `release_s` after it ends."""

    resource: int
    release_s: int = 0
    lead_s: int = 0
    kind: int = 0


class Cost(NamedTuple):
    """Starting at t costs `per_s * max(0, t - threshold_s)`, plus `step` if `t >= threshold_s`."""

    threshold_s: int
    per_s: int = 0
    step: int = 0

    def at(self, time_s: int) -> int:
        late_s = time_s - self.threshold_s
        return self.per_s * late_s + self.step if late_s >= 0 else 0


class Operation(NamedTuple):
    """One step of a train: it starts between `earliest_s` and `latest_s`, and lasts from `min_s`
    to `max_s`. Among solutions of equal cost, the one that starts nearest `preferred_s` wins.
    """

    successors: tuple[int, ...] = ()
    min_s: int = 0
    max_s: int | None = None
    earliest_s: int = 0
    latest_s: int | None = None
    uses: tuple[Use, ...] = ()
    costs: tuple[Cost, ...] = ()
    preferred_s: int | None = None


class Train(NamedTuple):
    """Operations in an order where successors come later. Only the last has no successor; it
    marks the train's exit and uses nothing. No operation uses a resource twice.
    """

    name: str
    operations: tuple[Operation, ...]


class Link(NamedTuple):
    """The second train starts one of its operations at least `lag_s` after the first starts one
    of its own. Each side lists alternatives; the link binds where both routes take one.
    """

    first_train: int
    first_operations: tuple[int, ...]
    second_train: int
    second_operations: tuple[int, ...]
    lag_s: int = 0


@dataclass(frozen=True)
class Problem:
    trains: tuple[Train, ...]
    resources: tuple[Resource, ...]
    links: tuple[Link, ...] = ()


class Event(NamedTuple):
    """A train starts an operation."""

    time_s: int
    train: int
    operation: int


@dataclass(frozen=True)
class Solution:
    """Every event, in the order in which they happen."""

    events: tuple[Event, ...]
    cost: int

    def by_train(self) -> dict[int, list[Event]]:
        runs: dict[int, list[Event]] = {}
        for event in self.events:
            runs.setdefault(event.train, []).append(event)
        return runs


class Progress(NamedTuple):
    """The best cost and the proved bound, some seconds into a search."""

    seconds: float
    cost: int | None
    bound: int


@dataclass(frozen=True)
class Outcome:
    status: Status
    solution: Solution | None
    bound: int
    history: tuple[Progress, ...] = ()
    interrupted: bool = False
