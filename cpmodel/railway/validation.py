"""The checks of a scenario that look across its tables, and the repairs that come before them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from cpmodel.limits import MAX_HORIZON_DAYS, MAX_HORIZON_S
from cpmodel.railway.network import RouteError
from cpmodel.railway.plan import Plan, Planner
from cpmodel.railway.schema import DAY_S, seconds
from cpmodel.railway.sheet import Sheet

if TYPE_CHECKING:
    from cpmodel.railway.scenario import Scenario

Sheets = dict[str, Sheet]
Record = dict[str, Any]

# A time this far before the one it follows is on the next day; a nearer one is just early.
WRAP_S = 6 * 3600


def complete(sheets: Sheets) -> None:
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
    for closure in sheets["closures"].records:
        _roll([(closure, "start"), (closure, "end")])


def _times(stops: list[Record]) -> list[tuple[Record, str]]:
    return [(stop, field) for stop in stops for field in ("arrival", "departure")]


def _roll(times: list[tuple[Record, str]]) -> None:
    latest_s = 0
    for record, field in times:
        if isinstance(record.get(field), int):
            if 0 <= record[field] < DAY_S and record[field] < latest_s - WRAP_S:
                record[field] += DAY_S * -((record[field] - latest_s + WRAP_S) // DAY_S)
            latest_s = max(latest_s, record[field])


def check(scenario: Scenario, sheets: Sheets) -> dict[str, Plan]:
    """Reject the rows that contradict other tables, and plan the trains that can be planned."""
    _check_types(sheets)
    _check_repeated_stops(sheets["stops"])
    if sheets["stations"].problems or sheets["sections"].problems:
        return {}
    for name in "run_times", "closures", "headways":
        _check_sections(scenario, sheets[name])
    _check_headways(scenario, sheets["headways"])
    if sheets["train_types"].problems or sheets["run_times"].problems:
        return {}
    plans = _plan_trains(scenario, sheets)
    _check_connections(plans, sheets["connections"])
    return plans


def _check_types(sheets: Sheets) -> None:
    """Without a train_types table, a type is just a label that trains share."""
    if not sheets["train_types"].usable:
        return

    def named(*tables: str) -> dict[str, None]:
        return {r["type"]: None for table in tables for r in sheets[table].records if "type" in r}

    if sheets["train_types"].records:
        sheets["trains"].check_names("type", "type", named("train_types", "run_times"))
    known = named("train_types", "trains")
    sheets["run_times"].check_names("type", "type", known)
    sheets["headways"].check_names("first_type", "type", known)
    sheets["headways"].check_names("second_type", "type", known)


def _check_repeated_stops(sheet: Sheet) -> None:
    last: dict[str, str] = {}
    unsound = sheet.rejected("train")
    for index, stop in sheet.rows.items():
        if last.get(stop.train) == stop.station and stop.train not in unsound:
            message = f"train {stop.train!r} stops at {stop.station!r} twice in a row, a duplicate"
            sheet.reject(index, "station", f"{message}; keep one")
        last[stop.train] = stop.station


def _check_sections(scenario: Scenario, sheet: Sheet) -> None:
    for index, row in sheet.rows.items():
        if row.from_ and not scenario.network.section(row.from_, row.to):
            near = ", ".join(map(repr, scenario.network.neighbours[row.from_])) or "no station"
            message = f"no section joins {row.from_!r} and {row.to!r}"
            sheet.reject(index, "to", f"{message}; {row.from_!r} is next to {near}")


def _check_headways(scenario: Scenario, sheet: Sheet) -> None:
    for index, row in sheet.rows.items():
        if row.headway_min is not None and seconds(row.headway_min) == 0:
            for section in scenario.sections:
                applies = row.from_ is None or section.ends == {row.from_, row.to}
                if applies and section.working == "headway":
                    message = f"must be above zero, as {section.name} has 'headway' working"
                    sheet.reject(index, "headway_min", message)


def _plan_trains(scenario: Scenario, sheets: Sheets) -> dict[str, Plan]:
    planner, plans, sheet = Planner(scenario), {}, sheets["trains"]
    unsound = sheets["stops"].rejected("train") | sheet.rejected("train")
    for index, train in sheet.rows.items():
        if train.train in unsound:
            continue
        try:
            plan = plans[train.train] = planner.plan(train)
        except RouteError as error:
            sheet.reject(index, "destination", f"train {train.train!r}: {error}")
            continue
        if plan.alone[-1][0] > MAX_HORIZON_S:
            message = f"train {train.train!r} would arrive after more than {MAX_HORIZON_DAYS} days"
            sheet.reject(index, "destination", f"{message}; check its speeds and running times")
    return plans


def _check_connections(plans: dict[str, Plan], sheet: Sheet) -> None:
    for index, row in sheet.rows.items():
        sides = ("from_train", row.from_visit, "arrive at"), ("to_train", row.to_visit, "leave")
        for field, visit, verb in sides:
            plan = plans.get(getattr(row, field))
            if plan and plan.find(row.station, visit, leaving=field == "to_train") is None:
                when = f" on a visit number {visit}" if visit else ""
                message = f"train {plan.train.train!r} does not {verb} {row.station!r}{when}"
                sheet.reject(index, field, f"{message}; it runs {' > '.join(plan.stations)}")
