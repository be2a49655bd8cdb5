"""The rows of a scenario's tables."""

import datetime
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from cpmodel.railway.schema import Amount, Count, Minutes, Positive, Row, Time, seconds

Objective = Literal["delay", "travel-time"]
Faults = Iterator[tuple[str, str]]


def column(description: str, default: Any = None) -> Any:
    """An optional column."""
    return Field(default, description=description)


class Station(Row):
    """A place where trains start, stop, pass or wait."""

    key = ("station",)

    station: str = Field(description="Its name or code.")
    km: float | None = column("Its place on a train graph; without it, by section lengths.")
    tracks: Count | None = column("Trains it holds at once, main line included; blank: no limit.")


class Between(Row):
    """A row about the section between two neighbouring stations."""

    refers: ClassVar = {"from_": "stations", "to": "stations"}

    from_: str = Field(alias="from", description="The station at one end.")
    to: str = Field(description="The station at the other end.")

    @property
    def ends(self) -> frozenset[str]:
        return frozenset((self.from_, self.to))

    def faults(self) -> Faults:
        if self.from_ == self.to:
            yield "to", f"leads from {self.to!r} to itself; name two different stations"


class Section(Between):
    """The line between two neighbouring stations, in both directions."""

    key = ("from_", "to")

    length_km: Positive | None = column("Its length.")
    tracks: Annotated[int, Field(ge=1, le=12)] = column(
        "1 serves both directions, 2 is one for each, 3 adds a shared one, 4 is two for each.", 1
    )
    speed_kmh: Positive | None = column("The line speed.")
    headway_min: Minutes = column("The least gap behind a train in the same direction.", 0)
    clearance_min: Minutes = column("The least gap after an opposing train has left.", 0)
    working: Literal["block", "headway"] = column(
        "`block`: one train on a track at a time. `headway`: trains may follow each other.", "block"
    )
    passengers: Amount | None = column("Line plans: passengers a period, in the busier direction.")

    @classmethod
    def identity(cls, values: dict[str, Any]) -> tuple[Any, ...]:
        return tuple(sorted(values.get(field, "") for field in cls.key))

    @property
    def name(self) -> str:
        return f"{self.from_}-{self.to}"

    def tracks_from(self, station: str) -> range:
        """The numbers of the tracks that a train leaving `station` may use."""
        if station == self.from_:
            return range(1, (self.tracks + 1) // 2 + 1)
        return range(self.tracks // 2 + 1, self.tracks + 1)

    def faults(self) -> Faults:
        yield from super().faults()
        if self.working == "headway" and seconds(self.headway_min) == 0:
            yield "headway_min", "must be above zero where working is 'headway'"


class TrainType(Row):
    """What trains of one type have in common."""

    key = ("type",)

    type: str = Field(description="Its name.")
    speed_kmh: Positive | None = column("Its top speed.")
    min_speed_kmh: Positive | None = column("The lowest average speed it may be slowed to.")
    seats_per_coach: Positive | None = column("Line plans: seats in a coach.")
    min_coaches: Count = column("Line plans: the fewest coaches in a train.", 1)
    max_coaches: Count | None = column("Line plans: the most coaches in a train.")
    engine_cost: Amount = column("Line plans: the fixed cost of an engine.", 0)
    coach_cost: Amount = column("Line plans: the fixed cost of a coach.", 0)
    engine_km_cost: Amount = column("Line plans: an engine's cost for each km of the line.", 0)
    coach_km_cost: Amount = column("Line plans: a coach's cost for each km of the line.", 0)

    def faults(self) -> Faults:
        if self.speed_kmh and self.min_speed_kmh and self.min_speed_kmh > self.speed_kmh:
            yield "min_speed_kmh", f"is above speed_kmh; make it {self.speed_kmh:g} or less"
        if self.max_coaches and self.max_coaches < self.min_coaches:
            yield "max_coaches", f"is below min_coaches; make it {self.min_coaches} or more"


class Train(Row):
    """One run from an origin to a destination."""

    key = ("train",)
    refers: ClassVar = {"origin": "stations", "destination": "stations"}

    train: str = Field(description="Its name or number.")
    origin: str = Field(description="The station where it starts.")
    destination: str = Field(description="The station where it ends.")
    departure: Time = Field(description="The earliest time it may leave its origin.")
    type: str | None = column("Its train type.")
    due: Time | None = column("When it should arrive; blank: its arrival when running alone.")
    weight: Annotated[float, Field(ge=0, le=10**6)] = column("What a minute of its delay costs.", 1)


class Stop(Row):
    """A call on a train's way, in running order."""

    refers: ClassVar = {"train": "trains", "station": "stations"}

    train: str = Field(description="The train.")
    station: str = Field(description="Where it calls.")
    dwell_min: Minutes = column("The least time it stands.", 0)
    arrival: Time | None = column("When it should arrive; later counts as delay.")
    departure: Time | None = column("The earliest time it may leave.")


class RunTime(Between):
    """The time over a section. It serves the reverse direction too, unless that has a row."""

    key = ("train", "type", "from_", "to")
    refers: ClassVar = Between.refers | {"train": "trains"}

    run_min: Annotated[Minutes, Field(gt=0)] = Field(description="The least running time.")
    train: str | None = column("The train it is for; give this or `type`.")
    type: str | None = column("The train type it is for.")
    max_run_min: Minutes | None = column("The greatest running time; blank: the time is fixed.")

    def faults(self) -> Faults:
        yield from super().faults()
        if self.train is None and self.type is None:
            yield "train", "is blank, and so is type; give one of them"
        if self.max_run_min is not None and self.max_run_min < self.run_min:
            yield "max_run_min", f"is below run_min; make it {self.run_min:g} or more"


class Connection(Row):
    """One train waits for another."""

    key = ("from_train", "to_train", "station", "from_visit", "to_visit")
    refers: ClassVar = {"from_train": "trains", "to_train": "trains", "station": "stations"}

    from_train: str = Field(description="The train that arrives.")
    to_train: str = Field(description="The train that waits for it.")
    station: str = Field(description="Where they connect.")
    transfer_min: Minutes = column("The least time from the arrival to the departure.", 0)
    from_visit: Count | None = column("Which visit of `from_train`; blank: its first arrival.")
    to_visit: Count | None = column("Which visit of `to_train`; blank: its first departure.")

    def faults(self) -> Faults:
        if self.from_train == self.to_train:
            yield "to_train", f"connects {self.to_train!r} with itself; name another train"


class Closure(Between):
    """A time when no train may be in a section."""

    start: Time = Field(description="When it closes; a train may leave at this time.")
    end: Time = Field(description="When it opens; a train may enter at this time.")

    def faults(self) -> Faults:
        yield from super().faults()
        if self.end <= self.start:
            yield "end", "is not after start; write 25:10 for 1:10 the next morning"


class Headway(Row):
    """The gaps between two train types, in place of the section's own."""

    key = ("first_type", "second_type", "from_", "to")
    refers: ClassVar = Between.refers

    first_type: str = Field(description="The type of the train that goes first.")
    second_type: str = Field(description="The type of the train that goes second.")
    from_: str | None = Field(None, alias="from", description="One end; blank: every section.")
    to: str | None = column("The other end. The row serves both directions.")
    headway_min: Minutes | None = column("The gap when the second follows the first.")
    clearance_min: Minutes | None = column("The gap when the second opposes the first.")

    @classmethod
    def identity(cls, values: dict[str, Any]) -> tuple[Any, ...]:
        first, second, *ends = (values.get(field, "") for field in cls.key)
        return first, second, *sorted(ends)

    def faults(self) -> Faults:
        if (self.from_ is None) != (self.to is None):
            yield "to" if self.from_ else "from_", "is blank; name both ends, or neither"
        if self.headway_min is None and self.clearance_min is None:
            yield "headway_min", "is blank, and so is clearance_min; give one of them"


class Settings(Row):
    """Choices that hold for the whole scenario."""

    name: str | None = column("A title for results and figures.")
    note: str | None = column("Where the data comes from, or that it is synthetic.")
    objective: Objective = column("What `solve` minimises unless told otherwise.", "delay")
    date: datetime.date | None = column("The first day; blank: the earliest date in any time.")
    period_min: Positive | None = column("Line plans: the period.")
