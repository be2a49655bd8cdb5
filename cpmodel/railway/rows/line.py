"""The rows that describe the line."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from cpmodel.railway.tables.schema import (
    Amount,
    Count,
    Faults,
    Minutes,
    Positive,
    Row,
    Time,
    column,
    seconds,
)

TrackKind = Literal["main", "siding", "yard", "spur"]
Gradient = Annotated[float, Field(ge=-200, le=200)]


class Station(Row):
    """A place where trains start, stop, pass or wait."""

    key = ("station",)

    station: str = Field(description="Its name or code.")
    km: float | None = column("Its place on a train graph; without it, by section lengths.")
    tracks: Count | None = column("Trains it holds at once, main line included; blank: no limit.")
    sidings: Annotated[int, Field(ge=0)] | None = column("How many of `tracks` are sidings.")
    yard_tracks: Annotated[int, Field(ge=0)] = column("How many of `tracks` are in a yard.", 0)
    siding_min: Minutes = column("The least time a train stands on a siding or yard track.", 0)
    loop_m: Positive | None = column("The longest train that fits a siding.")
    junction: bool = column("Whether trains must run through without waiting.", False)
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = column("Degrees north, for GTFS.")
    longitude: Annotated[float, Field(ge=-180, le=180)] | None = column("Degrees east, for GTFS.")

    def track_kinds(self) -> dict[TrackKind, range]:
        """The numbers of its tracks of each kind that it has; nothing if there is no limit."""
        if self.tracks is None:
            return {}
        running = self.tracks - self.yard_tracks
        if self.sidings is not None:
            main = running - self.sidings
        else:
            main = 1 if self.siding_min or self.loop_m else running
        kinds: dict[TrackKind, range] = {
            "main": range(1, main + 1),
            "siding": range(main + 1, running + 1),
            "yard": range(running + 1, self.tracks + 1),
        }
        return {kind: numbers for kind, numbers in kinds.items() if numbers}

    def fits(self, length_m: float) -> bool:
        return self.loop_m is None or length_m <= self.loop_m

    def lets_wait(self, length_m: float) -> bool:
        """Whether a train of this length may stand here when it has no stop."""
        return self.fits(length_m) and not self.junction

    def faults(self) -> Faults:
        others = (self.sidings or 0) + self.yard_tracks
        if (others or self.siding_min or self.loop_m) and (self.tracks or 0) <= others:
            yield "tracks", f"counts main, siding and yard tracks; make it {others + 1} or more"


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
    blocks: Annotated[int, Field(ge=1, le=100)] | None = column("Its signal blocks, all equal.")
    setup_min: Minutes = column("The time to set a block for a train.", 0)
    release_min: Minutes = column("The time to free a block after a train's tail.", 0)
    gradient_permille: Gradient = column("The rise on the way from `from` to `to`.", 0)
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
        if self.working == "headway" and (self.blocks or 1) > 1:
            yield "blocks", "needs 'block' working; clear it, or change working"


class Profile(Between):
    """A change of speed limit or gradient within a section, for trains with dynamics."""

    key = ("from_", "to", "at_km")

    at_km: Amount = Field(description="Its distance from `from`. It holds until the next row.")
    speed_kmh: Positive | None = column("The limit, if below the section's; blank: the section's.")
    gradient_permille: Gradient | None = column("The rise towards `to`; blank: the section's.")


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


class Closure(Between):
    """A time when no train may be in a section."""

    start: Time = Field(description="When it closes; a train may leave at this time.")
    end: Time = Field(description="When it opens; a train may enter at this time.")
    track: Count | None = column("The one track that is closed; blank: all of them.")

    def faults(self) -> Faults:
        yield from super().faults()
        yield from _period_faults(self.start, self.end)


class SlowOrder(Between):
    """A temporary speed restriction, in both directions."""

    speed_kmh: Positive | None = column("The speed allowed; give this or `run_min`.")
    run_min: Minutes | None = column("The least running time.")
    start: Time = column("It binds trains that enter from this time.", 0)
    end: Time | None = column("Trains that enter from this time are free of it; blank: never.")

    def faults(self) -> Faults:
        yield from super().faults()
        yield from _period_faults(self.start, self.end)
        if self.speed_kmh is None and self.run_min is None:
            yield "speed_kmh", "is blank, and so is run_min; give one of them"


class Occupation(Row):
    """Station tracks that are taken at the start, needed at the end, or out of use for a time."""

    refers: ClassVar = {"station": "stations"}

    station: str = Field(description="The station.")
    start: Time = column("When they are taken.", 0)
    end: Time | None = column("When they are freed; blank: never.")
    tracks: Count = column("How many.", 1)
    track_kind: Literal["main", "siding", "yard"] = column("`main`, `siding` or `yard`.", "main")

    def faults(self) -> Faults:
        yield from _period_faults(self.start, self.end)


def _period_faults(start_s: int, end_s: int | None) -> Faults:
    if end_s is not None and end_s <= start_s:
        yield "end", "is not after start; write 25:10 for 1:10 the next morning"
