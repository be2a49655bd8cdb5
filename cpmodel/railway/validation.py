"""The checks of a scenario that look across its tables."""

from __future__ import annotations

from itertools import combinations, pairwise
from typing import TYPE_CHECKING

from cpmodel.errors import unknown, warn
from cpmodel.limits import MAX_HORIZON_DAYS, MAX_HORIZON_S
from cpmodel.railway.network import RouteError
from cpmodel.railway.plan import Plan
from cpmodel.railway.planner import Planner
from cpmodel.railway.tables.schema import seconds
from cpmodel.railway.tables.sheet import Sheet

if TYPE_CHECKING:
    from cpmodel.railway.scenario import Scenario

Sheets = dict[str, Sheet]
Plans = dict[str, tuple[Plan, ...]]


def check(scenario: Scenario, sheets: Sheets) -> Plans:
    """Reject the rows that contradict other tables, and plan the trains that can be planned.

    A check is left out where it would only repeat a fault in a table that it builds on.
    """
    line_is_sound = not (sheets["stations"].problems or sheets["sections"].problems)
    _check_types(sheets)
    if classes := {r["priority"]: None for r in sheets["priorities"].records if "priority" in r}:
        sheets["trains"].check_names("priority", "priority", classes)
    _check_repeated_stops(sheets["stops"])
    _check_penalties(sheets["penalties"])
    if not sheets["trains"].problems:
        _check_units(scenario, sheets["trains"])
        _check_waits_within_units(scenario, sheets)
    if not line_is_sound:
        return {}
    for name in "run_times", "closures", "headways", "slow_orders", "profiles", "disturbances":
        _check_sections(scenario, sheets[name])
    _check_headways(scenario, sheets["headways"])
    _check_profiles(scenario, sheets["profiles"])
    _check_restrictions(scenario, sheets)
    _check_vias(scenario, sheets["routes"])
    if any(sheets[name].problems for name in ("train_types", "run_times", "profiles")):
        return {}
    plans = _plan_trains(scenario, sheets)
    _check_connections(plans, sheets["connections"])
    _check_places(plans, sheets)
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
    spellings: dict[str, str] = {}
    for name in known:
        if (first := spellings.setdefault(name.casefold(), name)) != name:
            warn(f"{sheets['trains'].source}: types {first!r} and {name!r} count as different")
    sheets["run_times"].check_names("type", "type", known)
    sheets["penalties"].check_names("type", "type", known)
    sheets["disturbances"].check_names("type", "type", known)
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


def _check_penalties(sheet: Sheet) -> None:
    least: dict[tuple[str, str | None], float] = {}
    for index, row in sorted(sheet.rows.items(), key=lambda item: item[1].after_min):
        owner = (row.train, None if row.train else row.type)
        before = least.get(owner, 1 if row.after_min else 0)
        if row.factor < before:
            message = f"the cost of lateness must be convex; make it {before:g} or more"
            sheet.reject(index, "factor", message)
        least[owner] = max(before, row.factor)


def _check_units(scenario: Scenario, sheet: Sheet) -> None:
    index_of = {row.train: index for index, row in sheet.rows.items()}
    for roster in scenario.rosters:
        for last, train in pairwise(roster):
            ended = f"unit {train.unit!r} ends train {last.train!r} at {last.destination!r}"
            if train.origin != last.destination:
                message = f"{ended}; start there, or add a train that brings it"
                sheet.reject(index_of[train.train], "origin", message)
            elif train.entry_kmh:
                message = f"{ended}, so it starts from a stand; clear it"
                sheet.reject(index_of[train.train], "entry_kmh", message)


def _check_waits_within_units(scenario: Scenario, sheets: Sheets) -> None:
    """A train cannot wait for one that its own unit works later."""
    pairs = (pair for roster in scenario.rosters for pair in combinations(roster, 2))
    unit_of = {(a.train, b.train): a.unit for a, b in pairs}
    for index, row in sheets["connections"].rows.items():
        if unit := unit_of.get((row.to_train, row.from_train)):
            message = f"unit {unit!r} works {row.to_train!r} before {row.from_train!r}; swap them"
            sheets["connections"].reject(index, "to_train", message)
    for index, row in sheets["meets"].rows.items():
        trains = (row.train, row.other_train)
        if unit := unit_of.get(trains) or unit_of.get(trains[::-1]):
            message = f"unit {unit!r} works both trains, so they cannot meet"
            sheets["meets"].reject(index, "other_train", message)


def _check_profiles(scenario: Scenario, sheet: Sheet) -> None:
    near: dict[frozenset[str], str] = {}
    for index, row in sheet.rows.items():
        section = scenario.network.section(row.from_, row.to)
        if near.setdefault(row.ends, row.from_) != row.from_:
            message = f"earlier rows measure this section from {row.to!r}; measure from one end"
            sheet.reject(index, "from_", message)
        elif section and row.at_km >= (section.length_km or 0):
            sheet.reject(index, "at_km", f"must be less than the length_km of {section.name}")


def _check_restrictions(scenario: Scenario, sheets: Sheets) -> None:
    network = scenario.network
    for index, row in sheets["closures"].rows.items():
        section = network.section(row.from_, row.to)
        if section and (row.track or 0) > section.tracks:
            message = f"must be at most {section.tracks}, the tracks of {section.name}"
            sheets["closures"].reject(index, "track", message)
    for index, row in sheets["slow_orders"].rows.items():
        section = network.section(row.from_, row.to)
        if section and row.speed_kmh and not section.length_km:
            message = f"needs the length_km of {section.name}; give that, or run_min"
            sheets["slow_orders"].reject(index, "speed_kmh", message)
    for index, row in sheets["occupations"].rows.items():
        kinds = network.stations[row.station].track_kinds()
        if kinds and row.tracks > (count := len(kinds.get(row.track_kind, ()))):
            message = f"must be at most {count}, the {row.track_kind} tracks of {row.station!r}"
            sheets["occupations"].reject(index, "tracks", message)


def _check_vias(scenario: Scenario, sheet: Sheet) -> None:
    stations = scenario.network.stations
    for index, row in sheet.rows.items():
        if strange := [unknown("station", s, stations) for s in row.via if s not in stations]:
            sheet.reject(index, "via", "; ".join(strange))


def _plan_trains(scenario: Scenario, sheets: Sheets) -> Plans:
    planner, plans, sheet = Planner(scenario), {}, sheets["trains"]
    unsound = {t for name in ("trains", "stops", "routes") for t in sheets[name].rejected("train")}
    for index, train in sheet.rows.items():
        if train.train in unsound:
            continue
        try:
            plans[train.train] = planner.plans(train)
        except RouteError as error:
            sheet.reject(index, "destination", f"train {train.train!r}: {error}")
        else:
            _check_arrival(plans[train.train][0], sheet, index)
    return plans


def _check_arrival(plan: Plan, sheet: Sheet, index: int) -> None:
    who, arrival_s = f"train {plan.train.train!r}", plan.alone[-1][0]
    if arrival_s > MAX_HORIZON_S:
        message = f"{who} would arrive after more than {MAX_HORIZON_DAYS} days"
        sheet.reject(index, "destination", f"{message}; check its speeds and running times")


def _check_connections(plans: Plans, sheet: Sheet) -> None:
    for index, row in sheet.rows.items():
        sides = ("from_train", row.from_visit, "arrive at"), ("to_train", row.to_visit, "leave")
        for field, visit, verb in sides:
            for plan in plans.get(getattr(row, field), ()):
                if plan.find(row.station, visit, leaving=field == "to_train") is None:
                    sheet.reject(index, field, _not_there(plan, verb, row.station, visit))


def _check_places(plans: Plans, sheets: Sheets) -> None:
    for index, late in sheets["holdups"].rows.items():
        routes = plans.get(late.train, ())
        if routes and all(plan.stations.count(late.station) < late.visit for plan in routes):
            message = _not_there(routes[0], "visit", late.station, late.visit)
            sheets["holdups"].reject(index, "station", message)
    for table, field in ("meets", "train"), ("meets", "other_train"), ("activities", "train"):
        for index, row in sheets[table].rows.items():
            for plan in plans.get(getattr(row, field), ()):
                station, visit = row.station or plan.train.origin, getattr(row, "visit", 1)
                if plan.stations.count(station) < visit:
                    message = _not_there(plan, "visit", station, visit)
                    sheets[table].reject(index, "station", message)


def _not_there(plan: Plan, verb: str, station: str, visit: int | None) -> str:
    when = f" as its visit {visit} there" if visit and station in plan.stations else ""
    route = " > ".join(plan.stations)
    return f"train {plan.train.train!r} does not {verb} {station!r}{when}; it runs {route}"
