"""The rows that describe the trains."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from cpmodel.railway.rows.line import Between
from cpmodel.railway.tables.schema import (
    Amount,
    Count,
    Faults,
    Minutes,
    Positive,
    Row,
    Stations,
    Time,
    column,
    seconds,
)

Length = Annotated[float, Field(ge=0, le=20_000)]
Weight = Annotated[float, Field(ge=0, le=10**6)]


class TrainType(Row):
    """What trains of one type have in common."""

    key = ("type",)

    type: str = Field(description="Its name.")
    speed_kmh: Positive | None = column("Its top speed.")
    min_speed_kmh: Positive | None = column("The lowest average speed it may be slowed to.")
    start_min: Minutes = column("The time it loses by starting from a stand.", 0)
    stop_min: Minutes = column("The time it loses by coming to a stand.", 0)
    length_m: Length = column("Its length.", 0)
    acceleration_ms2: Positive | None = column("Dynamics: its constant or greatest acceleration.")
    braking_ms2: Positive = column("Dynamics: its braking rate.", 0.5)
    mass_t: Positive | None = column("Dynamics: its loaded mass.")
    tractive_effort_kn: Positive | None = column("Dynamics: its greatest pull.")
    power_kw: Positive | None = column("Dynamics: its power at the wheel.")
    resistance_permille: Amount = column("Dynamics: resistance at any speed, in N/kN.", 2)
    air_resistance_permille: Amount = column("Dynamics: air resistance at 100 km/h, in N/kN.", 3)
    rotating_mass: Annotated[float, Field(ge=1, le=2)] = column(
        "Dynamics: the factor on its mass for rotating parts.", 1.06
    )
    supplement_percent: Annotated[float, Field(ge=0, le=1000)] = column(
        "Dynamics: a margin on its running times.", 0
    )
    seats_per_coach: Positive | None = column("Line plans: seats in a coach.")
    min_coaches: Count = column("Line plans: the fewest coaches in a train.", 1)
    max_coaches: Count | None = column("Line plans: the most coaches in a train.")
    engine_cost: Amount = column("Line plans: the fixed cost of an engine.", 0)
    coach_cost: Amount = column("Line plans: the fixed cost of a coach.", 0)
    engine_km_cost: Amount = column("Line plans: an engine's cost for each km of the line.", 0)
    coach_km_cost: Amount = column("Line plans: a coach's cost for each km of the line.", 0)

    @property
    def has_dynamics(self) -> bool:
        return bool(self.acceleration_ms2 or self.tractive_effort_kn or self.power_kw)

    def faults(self) -> Faults:
        if (self.tractive_effort_kn or self.power_kw) and not self.mass_t:
            yield "mass_t", "is blank; tractive_effort_kn and power_kw need it"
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
    weight: Weight = column("What a minute of its delay costs.", 1)
    priority: str | None = column("Its class in `priorities`, whose weight multiplies its own.")
    length_m: Length | None = column("Its length, in place of its type's.")
    entry_kmh: Amount = column("Its speed if it enters the area moving, at a fixed time.", 0)
    platform_before_min: Minutes = column("How long it holds a track before it starts.", 0)
    platform_after_min: Minutes = column("How long it holds a track after it ends.", 0)
    stabled_before: bool = column("Whether it stands at its origin from 0:00.", False)
    stabled_after: bool = column("Whether it stays at its destination for good.", False)
    unit: str | None = column("The rolling stock that works it, and perhaps other trains.")
    turnaround_min: Minutes = column("The least time since its unit's last arrival.", 0)


class Stop(Row):
    """A call on a train's way, in running order."""

    refers: ClassVar = {"train": "trains", "station": "stations"}

    train: str = Field(description="The train.")
    station: str = Field(description="Where it calls.")
    dwell_min: Minutes = column("The least time it stands.", 0)
    arrival: Time | None = column("When it should arrive; later counts as delay.")
    departure: Time | None = column("The earliest time it may leave.")
    passing: bool = column("Whether it is only a passing point, whose times do not bind.", False)


class RunTime(Between):
    """The time over a section. It serves the reverse direction too, unless that has a row."""

    key = ("train", "type", "from_", "to")
    refers: ClassVar = Between.refers | {"train": "trains"}

    run_min: Annotated[Minutes, Field(gt=0)] = Field(description="The least running time.")
    train: str | None = column("The train it is for; give this or `type`.")
    type: str | None = column("The train type it is for.")
    max_run_min: Minutes | None = column("The greatest running time; blank: the time is fixed.")

    @property
    def range_s(self) -> tuple[int, int]:
        run_s = max(1, seconds(self.run_min))
        return run_s, max(run_s, seconds(self.max_run_min or 0))

    def faults(self) -> Faults:
        yield from super().faults()
        if self.train is None and self.type is None:
            yield "train", "is blank, and so is type; give one of them"
        if self.max_run_min is not None and self.max_run_min < self.run_min:
            yield "max_run_min", f"is below run_min; make it {self.run_min:g} or more"


class Route(Row):
    """One more route that a train may take."""

    key = ("train", "via")
    refers: ClassVar = {"train": "trains"}

    train: str = Field(description="The train.")
    via: Stations = Field(description="Stations on the way, its stops among them: `B > C`.")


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


class Meet(Row):
    """Two trains that must be at a station together."""

    key = ("train", "other_train", "station")
    refers: ClassVar = {"train": "trains", "other_train": "trains", "station": "stations"}

    train: str = Field(description="One train.")
    other_train: str = Field(description="The other.")
    station: str = Field(description="Where they meet.")

    def faults(self) -> Faults:
        if self.train == self.other_train:
            yield "other_train", f"{self.train!r} cannot meet itself; name another train"


class Holdup(Row):
    """A train that is known to be late. Unlike a stop's times, these do not move its `due`."""

    refers: ClassVar = {"train": "trains", "station": "stations"}

    train: str = Field(description="The train.")
    station: str = Field(description="Where.")
    visit: Count = column("On which visit to that station.", 1)
    arrival: Time | None = column("It cannot be there before this.")
    departure: Time | None = column("It cannot leave before this.")

    def faults(self) -> Faults:
        if self.arrival is None and self.departure is None:
            yield "departure", "is blank, and so is arrival; give at least one"


class Activity(Row):
    """Work that holds a train up, for a fixed or a random time."""

    key = ("train", "activity", "station", "visit")
    refers: ClassVar = {"train": "trains", "station": "stations"}

    train: str = Field(description="The train.")
    activity: Literal["crew", "yard", "locomotive"] = Field(
        description="`crew` change, `yard` work or a late `locomotive`."
    )
    mean_min: Minutes = Field(description="The time it takes, or the mean of that.")
    station: str | None = column("Where; blank: the origin.")
    visit: Count = column("On which visit to that station.", 1)
    distribution: Literal["lognormal", "exponential"] = column(
        "`lognormal` with `sd_min`, or `exponential`.", "lognormal"
    )
    sd_min: Minutes = column("The standard deviation of a lognormal time; 0 is a fixed time.", 0)

    def faults(self) -> Faults:
        if self.sd_min and not self.mean_min:
            yield "mean_min", "must be above zero for a time that varies"


class Disturbance(Row):
    """A random delay that no timetable plans for. It strikes at each place that the row fits."""

    refers: ClassVar = Between.refers | {"train": "trains", "station": "stations"}

    at: Literal["origin", "section", "stop"] = Field(
        description="A late start at the `origin`, a slow run over a `section` or a long `stop`."
    )
    mean_min: Annotated[Minutes, Field(gt=0)] = Field(description="Its mean, when it strikes.")
    probability: Annotated[float, Field(ge=0, le=1)] = column("The chance that it strikes.", 1)
    distribution: Literal["lognormal", "exponential"] = column(
        "`lognormal` with `sd_min`, or `exponential`.", "lognormal"
    )
    sd_min: Minutes = column("The standard deviation of a lognormal delay; 0 is a fixed delay.", 0)
    train: str | None = column("Only this train.")
    type: str | None = column("Only trains of this type.")
    station: str | None = column("Only this origin or stop.")
    from_: str | None = Field(None, alias="from", description="Only the section with this end.")
    to: str | None = column("The other end. The row serves both directions.")

    def faults(self) -> Faults:
        if (self.from_ is None) != (self.to is None):
            yield "to" if self.from_ else "from_", "is blank; name both ends, or neither"
        elif self.from_ and self.at != "section":
            yield "from_", f"does not apply at a train's {self.at}; name the place in `station`"
        if self.station and self.at == "section":
            yield "station", "does not apply to a section; name its ends in `from` and `to`"


class Priority(Row):
    """A class of trains."""

    key = ("priority",)

    priority: str = Field(description="Its name.")
    weight: Weight = Field(description="It multiplies the weight of each train in the class.")


class Penalty(Row):
    """A bend in the cost of lateness. Factors may only rise with `after_min`."""

    key = ("train", "type", "after_min")
    refers: ClassVar = {"train": "trains"}

    after_min: Minutes = Field(description="The lateness from which the factor holds.")
    factor: Weight = Field(description="How many times each further minute counts.")
    train: str | None = column("The train it is for.")
    type: str | None = column("The train type it is for; with both blank, it is for all trains.")
