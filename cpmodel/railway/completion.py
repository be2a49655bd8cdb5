"""What is filled in and repaired in a scenario's records before they are checked."""

from typing import Any

from cpmodel.railway.cells import DAY_S
from cpmodel.railway.sheet import Sheet

Record = dict[str, Any]

# A time this far before the one it follows is on the next day; a nearer one is just early.
WRAP_S = 6 * 3600


def complete(sheets: dict[str, Sheet]) -> None:
    """Fill in departures from the stops at origins, and roll times that wrap at midnight."""
    stops: dict[str | None, list[Record]] = {}
    for stop in sheets["stops"].records:
        stops.setdefault(stop.get("train"), []).append(stop)
    for train in sheets["trains"].records:
        own = stops.get(train.get("train"), [])
        if own and own[0].get("station") == train.get("origin"):
            if "departure" in own[0]:
                train.setdefault("departure", own[0]["departure"])
            times = [(own[0], "departure"), *_times(own[1:])]
        else:
            times = _times(own)
        _roll([(train, "departure"), *times, (train, "due")])
    for table in "closures", "slow_orders", "occupations":
        for period in sheets[table].records:
            _roll([(period, "start"), (period, "end")])


def _times(stops: list[Record]) -> list[tuple[Record, str]]:
    return [(stop, field) for stop in stops for field in ("arrival", "departure")]


def _roll(times: list[tuple[Record, str]]) -> None:
    latest_s = 0
    for record, field in times:
        if isinstance(record.get(field), int):
            if 0 <= record[field] < DAY_S and record[field] < latest_s - WRAP_S:
                record[field] += DAY_S * -((record[field] - latest_s + WRAP_S) // DAY_S)
            latest_s = max(latest_s, record[field])
