"""The rows of a line plan's own tables."""

import re
from itertools import pairwise
from typing import Annotated, ClassVar

from pydantic import Field

from cpmodel.railway import rows
from cpmodel.railway.tables import cells
from cpmodel.railway.tables.schema import Amount, Cell, Faults, Minutes, Row, Stations, column


def _parse_names(cell: object) -> tuple[str, ...]:
    parts = cell if isinstance(cell, list | tuple) else re.split("[,;]", cells.parse_id(cell))
    return tuple(cells.parse_id(part) for part in parts if not cells.is_blank(part))


Names = Annotated[tuple[str, ...], Cell(_parse_names, lambda names: ", ".join(names) or None)]
Stock = Annotated[int, Field(ge=0, le=10**6)]


def _window(row: Row, least: str, most: str) -> Faults:
    low, high = getattr(row, least), getattr(row, most)
    if high is not None and high < low:
        yield most, f"is below {least}; make it {low:g} or more"


class Line(Row):
    """A service that runs both ways along a route, every period."""

    key = ("line",)

    line: str = Field(description="Its name.")
    route: Stations = Field(description="Its stops, as `A > B > C`, joined by the shortest ways.")
    types: Names = column("The train types that may run it, as `x, y`; blank: all.", ())
    per_period: Annotated[int, Field(ge=1, le=120)] = column("Trains each way, evenly spaced.", 1)
    min_dwell_min: Minutes = column("The least time at each stop on the way.", 0)
    max_dwell_min: Minutes | None = column("The most at any station; blank: under a period.")
    turnaround_min: Minutes = column("The least time to turn at each end.", 0)
    max_turnaround_min: Minutes | None = column("The most time to turn; blank: no limit.")

    def faults(self) -> Faults:
        if len(self.route) < 2:
            yield "route", "needs two stops or more; write them as 'A > B > C'"
        for stop, following in pairwise(self.route):
            if stop == following:
                yield "route", f"stops at {stop!r} twice in a row; keep one"
        yield from _window(self, "min_dwell_min", "max_dwell_min")
        yield from _window(self, "turnaround_min", "max_turnaround_min")


class Transfer(Row):
    """Passengers change lines, in every pair of directions that does not lead straight back."""

    refers: ClassVar = {"from_line": "lines", "to_line": "lines"} | dict.fromkeys(
        ("station", "coming_from", "going_to"), "stations"
    )

    from_line: str = Field(description="The line they arrive on.")
    to_line: str = Field(description="The line they leave on.")
    station: str = Field(description="Where they change.")
    min_transfer_min: Minutes = column("The least time from the arrival to the departure.", 0)
    max_transfer_min: Minutes | None = column("The most; blank: no limit.")
    passengers: Amount = column("How many change in a period, in each pair of directions.", 0)
    coming_from: str | None = column("Only trains of `from_line` that come from this station.")
    going_to: str | None = column("Only trains of `to_line` that go on to this station.")

    def faults(self) -> Faults:
        if self.from_line == self.to_line:
            yield "to_line", f"connects {self.to_line!r} with itself; name another line"
        yield from _window(self, "min_transfer_min", "max_transfer_min")


class FixedTime(Row):
    """One of a line's trains keeps a minute of the period."""

    key = ("line", "station", "towards")
    refers: ClassVar = {"line": "lines", "station": "stations", "towards": "stations"}

    line: str = Field(description="The line.")
    station: str = Field(description="A station on its route.")
    towards: str | None = column("The end it is heading for; blank: the first direction that fits.")
    arrival_min: Minutes | None = column("The minute at which it arrives.")
    departure_min: Minutes | None = column("The minute at which it leaves.")

    def faults(self) -> Faults:
        if self.arrival_min is None and self.departure_min is None:
            yield "departure_min", "is blank, and so is arrival_min; give at least one"


class Demand(Row):
    """Journeys between two stations. It serves the reverse direction too, unless that has a row."""

    key = ("from_", "to")
    refers: ClassVar = rows.Between.refers

    from_: str = Field(alias="from", description="Where they start.")
    to: str = Field(description="Where they end.")
    passengers: Amount = Field(description="How many travel in a period.")


class RunTime(rows.Between):
    """The time over a section. It serves the reverse direction too, unless that has a row."""

    key = ("line", "type", "from_", "to")
    refers: ClassVar = rows.Between.refers | {"line": "lines"}

    run_min: Annotated[Minutes, Field(gt=0)] = Field(description="The least running time.")
    line: str | None = column("The line it is for; blank: every line.")
    type: str | None = column("The train type it is for; blank: every type.")
    max_run_min: Minutes | None = column("The greatest running time; blank: the time is fixed.")

    def faults(self) -> Faults:
        yield from super().faults()
        yield from _window(self, "run_min", "max_run_min")


class TrainType(rows.TrainType):
    """A train type, and how much of it there is."""

    available_engines: Stock | None = column("Engines for all lines together; blank: no limit.")
    available_coaches: Stock | None = column("Coaches for all lines together; blank: no limit.")


class Settings(Row):
    """Choices that hold for the whole line plan."""

    period_min: Annotated[float, Field(ge=0.1, le=7 * 1440)] = Field(description="The period.")
    name: str | None = column("A title for results and figures.")
    note: str | None = column("Where the data comes from, or that it is synthetic.")
    symmetry_min: Minutes | None = column("Each line's two directions mirror about this minute.")
    keep_fleet_estimate: bool = column("No line needs more trains than estimated.", False)
