"""The checks of a line plan that look across its tables, and the routes that they work out."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING

from cpmodel.errors import unknown, warn
from cpmodel.periodic.lines.demand import Flows
from cpmodel.periodic.lines.rows import Line, RunTime, TrainType
from cpmodel.periodic.lines.runs import Change, Pin, Run, Window, changes, pins
from cpmodel.railway.network import Network, RouteError, run_by_speed
from cpmodel.railway.rows import Section
from cpmodel.railway.tables.cells import DAY_S
from cpmodel.railway.tables.schema import columns, seconds
from cpmodel.railway.tables.sheet import Sheet

if TYPE_CHECKING:
    from cpmodel.periodic.lines.plan import LinePlan

Sheets = dict[str, Sheet]
RunTimes = dict[tuple[str | None, str | None, str, str], RunTime]

LONGEST_RUN_DAYS = 10

# The columns that a line plan reads in the tables that it shares with scenarios.
SHARED_COLUMNS = {
    "stations": {"station", "km", "tracks", "latitude", "longitude"},
    "sections": {"from_", "to", "length_km", "tracks", "speed_kmh", "passengers"}
    | {"headway_min", "clearance_min", "working"},
    "train_types": {"type", "speed_kmh", "min_speed_kmh"}
    | {"seats_per_coach", "min_coaches", "max_coaches", "available_engines", "available_coaches"}
    | {"engine_cost", "coach_cost", "engine_km_cost", "coach_km_cost"},
}


@dataclass
class Resolved:
    """A plan's rows in terms of routes and events."""

    runs: dict[str, tuple[Run, Run]] = field(default_factory=dict)
    changes: list[Change] = field(default_factory=list)
    pins: list[Pin] = field(default_factory=list)
    loads: dict[Section, float] = field(default_factory=dict)


def check(plan: LinePlan, sheets: Sheets) -> Resolved:
    """Reject the rows that contradict other tables, and resolve the rest."""
    resolved = Resolved()
    _warn_of_unused_columns(sheets)
    _check_names(plan, sheets)
    basics = "stations", "sections", "train_types", "settings"
    if any(sheets[name].problems for name in basics):
        return resolved
    _check_run_times(plan, sheets["run_times"])
    if not sheets["run_times"].problems:
        _route_lines(plan, sheets["lines"], resolved)
    _resolve_transfers(sheets["transfers"], resolved)
    _resolve_fixed_times(sheets["fixed_times"], resolved)
    if not sheets["lines"].problems and resolved.runs:
        _load_sections(plan, sheets["demand"], resolved)
    return resolved


def _warn_of_unused_columns(sheets: Sheets) -> None:
    for name, used in SHARED_COLUMNS.items():
        sheet = sheets[name]
        for column in columns(sheet.model):
            given = any(getattr(row, column.field) != column.default for row in sheet.rows.values())
            if given and column.field not in used:
                warn(f"{sheet.source}: column {column.name} is ignored in a line plan")


def _check_names(plan: LinePlan, sheets: Sheets) -> None:
    sheet = sheets["lines"]
    for column, what, table in ("route", "station", "stations"), ("types", "type", "train_types"):
        known = {record[what]: None for record in sheets[table].records if what in record}
        if not known:
            continue
        for index, record in enumerate(sheet.records):
            if strange := [name for name in record.get(column, ()) if name not in known]:
                sheet.reject(index, column, "; ".join(unknown(what, n, known) for n in strange))
                sheet.rows.pop(index, None)
    if not sheets["train_types"].problems:
        sheets["run_times"].check_names("type", "type", plan.types)


def _check_run_times(plan: LinePlan, sheet: Sheet) -> None:
    for index, row in sheet.rows.items():
        if not plan.network.section(row.from_, row.to):
            sheet.reject(index, "to", f"no section joins {row.from_!r} and {row.to!r}")


def _route_lines(plan: LinePlan, sheet: Sheet, resolved: Resolved) -> None:
    run_times: RunTimes = {(r.line, r.type, r.from_, r.to): r for r in plan.run_times}
    for index, line in sheet.rows.items():
        if seconds(line.min_dwell_min) >= plan.period_s:
            sheet.reject(index, "min_dwell_min", "is a period or more; make it shorter")
        if line.per_period > plan.period_s:
            sheet.reject(index, "per_period", "is more than a train a second; make it smaller")
        try:
            out, back = (_run(plan, line, direction, run_times) for direction in (0, 1))
        except RouteError as error:
            sheet.reject(index, "route", f"line {line.line!r}: {error}")
        else:
            resolved.runs[line.line] = out, back


def _run(plan: LinePlan, line: Line, direction: int, run_times: RunTimes) -> Run:
    stops = line.route[::-1] if direction else line.route
    ways = [plan.network.way(start, end)[1:] for start, end in pairwise(stops)]
    stations = (stops[0], *(station for way in ways for station in way))
    steps = list(pairwise(stations))
    running_s = {
        name: tuple(_running_s(plan.network, line, plan.types[name], s, run_times) for s in steps)
        for name in line.types or plan.types
    }
    if any(
        sum(least for least, _ in legs) > LONGEST_RUN_DAYS * DAY_S for legs in running_s.values()
    ):
        raise RouteError(f"it takes over {LONGEST_RUN_DAYS} days; check its lengths and speeds")
    visits = frozenset(accumulate(map(len, ways), initial=0))
    sections = tuple(plan.network.neighbours[start][end] for start, end in steps)
    return Run(line, direction, plan.period_s, stations, visits, sections, running_s)


def _running_s(
    network: Network, line: Line, kind: TrainType, step: tuple[str, str], run_times: RunTimes
) -> Window:
    for name, kind_name in (
        (line.line, kind.type),
        (line.line, None),
        (None, kind.type),
        (None, None),
    ):
        for start, end in step, step[::-1]:
            if row := run_times.get((name, kind_name, start, end)):
                least_s = max(1, seconds(row.run_min))
                return least_s, max(least_s, seconds(row.max_run_min or 0))
    return run_by_speed(network.neighbours[step[0]][step[1]], kind)


def _resolve_transfers(sheet: Sheet, resolved: Resolved) -> None:
    for index, row in sheet.rows.items():
        arriving, leaving = resolved.runs.get(row.from_line), resolved.runs.get(row.to_line)
        if not arriving or not leaving:
            continue
        found = changes(row, arriving, leaving)
        resolved.changes += found
        if found:
            continue
        lines = {"from_line": arriving[0].line, "to_line": leaving[0].line}
        absent = {name: line for name, line in lines.items() if row.station not in line.route}
        for name, line in absent.items():
            message = f"line {line.line!r} does not stop at {row.station!r}"
            sheet.reject(index, name, f"{message}; its stops are {' > '.join(line.route)}")
        if not absent:
            can_arrive = changes(row.model_copy(update={"going_to": None}), arriving, leaving)
            name, run = ("going_to", leaving[0]) if can_arrive else ("coming_from", arriving[0])
            message = f"name another station of line {run.name!r}: {' > '.join(run.stations)}"
            sheet.reject(index, name, message)


def _resolve_fixed_times(sheet: Sheet, resolved: Resolved) -> None:
    for index, row in sheet.rows.items():
        if runs := resolved.runs.get(row.line):
            found = pins(row, runs)
            resolved.pins += found
            if not found:
                heading = f" towards {row.towards!r}" if row.towards else ""
                message = f"line {row.line!r} has no such times at {row.station!r}{heading}"
                route = f"it runs {' > '.join(runs[0].stations)} and back"
                sheet.reject(index, "station", f"{message}; {route}, a train each way")


def _load_sections(plan: LinePlan, sheet: Sheet, resolved: Resolved) -> None:
    served = {section for out, _ in resolved.runs.values() for section in out.sections}
    flows = Flows(plan.stations, [s for s in plan.sections if s in served], plan.demand)
    for index, row in sheet.rows.items():
        if (row.from_, row.to) in flows.stranded:
            message = f"no lines lead from {row.from_!r} to {row.to!r}"
            sheet.reject(index, "to", f"{message}; add a line, or leave out this row")
    for section in plan.sections:
        given = section.passengers
        resolved.loads[section] = flows.load(section) if given is None else given
