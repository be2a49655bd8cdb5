"""The settings table, as one row."""

import datetime
from typing import Annotated, Literal

from pydantic import Field

from cpmodel.railway.tables.schema import (
    Positive,
    Row,
    Time,
    column,
)

Objective = Literal["delay", "travel-time"]


class Settings(Row):
    """Choices for the whole scenario. Its table has the columns `setting` and `value`."""

    name: str | None = column("A title for results and figures.")
    note: str | None = column("Where the data comes from, or that it is synthetic.")
    objective: Objective = column("What `solve` minimises unless told otherwise.", "delay")
    date: datetime.date | None = column("The first day; blank: the earliest date in any time.")
    now: Time | None = column("Set by `reschedule`: what lies before this time has happened.")
    speed_levels: Annotated[int, Field(ge=0, le=5)] = column(
        "Further passing speeds, between a stand and full speed, for trains with dynamics.", 0
    )
    period_min: Positive | None = column("Line plans: the period.")
