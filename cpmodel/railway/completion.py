"""What is filled in and repaired in a scenario's records before they are checked."""

from typing import Any

from cpmodel.railway.midnight import roll_periods
from cpmodel.railway.tables.sheet import Sheet


def complete(sheets: dict[str, Sheet]) -> None:
    """Fill in departures from the stops at origins, and roll periods that wrap at midnight."""
    first_stops: dict[str | None, dict[str, Any]] = {}
    for stop in sheets["stops"].records:
        first_stops.setdefault(stop.get("train"), stop)
    for train in sheets["trains"].records:
        stop = first_stops.get(train.get("train"), {})
        if "departure" in stop and stop.get("station") == train.get("origin"):
            train.setdefault("departure", stop["departure"])
    for table in "closures", "slow_orders", "occupations":
        roll_periods(sheets[table])
