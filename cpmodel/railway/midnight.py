"""Clock times that wrap at midnight, moved to the day on which they fall."""

from collections.abc import Iterator, Mapping
from itertools import accumulate
from typing import NamedTuple

from cpmodel.railway.plan import Plan
from cpmodel.railway.tables.cells import DAY_S, format_time
from cpmodel.railway.tables.headers import warn
from cpmodel.railway.tables.schema import seconds
from cpmodel.railway.tables.sheet import Sheet

# A time less than this before the one it follows is early, or a slip, rather than tomorrow's.
WRAP_S = 6 * 3600


class _Cell(NamedTuple):
    """A time in a table, and the least time that the train needs to get there from its start."""

    sheet: Sheet
    row: int
    field: str
    run_s: int


def roll_periods(sheet: Sheet) -> None:
    """Move an `end` that lies well before its `start` to a later day."""
    for period in sheet.records:
        start_s, end_s = period.get("start"), period.get("end")
        if start_s and end_s is not None and 0 <= end_s < min(DAY_S, start_s - WRAP_S):
            period["end"] += DAY_S * -((end_s - start_s + WRAP_S) // DAY_S)


def roll_trains(plans: Mapping[str, Plan], trains: Sheet, stops: Sheet) -> bool:
    """Move the times that go backwards along a train, in the sheets' rows. Say if any moved."""
    rows: dict[str, list[int]] = {}
    for row, stop in stops.rows.items():
        rows.setdefault(stop.train, []).append(row)
    moved = False
    for row, train in trains.rows.items():
        plan = plans[train.train]
        cells = list(_cells(plan, stops, rows.get(train.train, []), trains, row))
        moved |= _roll(plan, cells)
    return moved


def _cells(plan: Plan, stops: Sheet, rows: list[int], trains: Sheet, own: int) -> Iterator[_Cell]:
    runs_s = [0, *accumulate(leg.run_s for leg in plan.legs)]
    call = dwells_s = 0
    for row in rows:
        call = plan.stations.index(stops.rows[row].station, call)
        if call:
            yield _Cell(stops, row, "arrival", runs_s[call] + dwells_s)
            dwells_s += seconds(stops.rows[row].dwell_min)
        yield _Cell(stops, row, "departure", runs_s[call] + dwells_s)
    yield _Cell(trains, own, "due", runs_s[-1] + dwells_s)


def _roll(plan: Plan, cells: list[_Cell]) -> bool:
    """The day nearest to when the train can be there tells a night train from a late one."""
    latest_s = start_s = plan.train.departure
    moved = False
    for sheet, row, field, run_s in cells:
        if (time_s := getattr(sheet.rows[row], field)) is None:
            continue
        there_s = start_s + run_s
        # Lateness cannot explain a departure before its own arrival.
        stands = field == "departure" and run_s and sheet.rows[row].arrival is not None
        days = round((there_s + (WRAP_S if stands else 0) - time_s) / DAY_S)
        if time_s < min(DAY_S, latest_s) and days > 0:
            time_s += days * DAY_S
            sheet.rows[row], moved = sheet.rows[row].model_copy(update={field: time_s}), True
        elif time_s < DAY_S and (days > 0 or time_s < latest_s - WRAP_S):
            warn(
                f"{sheet.place(row, field)}: train {plan.train.train!r} cannot be there before "
                f"{format_time(there_s)}, so it counts as late; if you mean a later day, "
                f"write {format_time(time_s + max(1, days) * DAY_S)}"
            )
        latest_s, start_s = max(latest_s, time_s), max(start_s, time_s - run_s)
    return moved
