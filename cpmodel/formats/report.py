"""A solve or a study, for people without Python: one HTML page, or a workbook."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from cpmodel import plots
from cpmodel.errors import InputError
from cpmodel.formats.io.files import PathLike
from cpmodel.formats.io.output import output_file, write_workbook
from cpmodel.plots.page import Heading, Part, html_page
from cpmodel.railway import Timetable, find_conflicts
from cpmodel.scheduling.result import Result
from cpmodel.studies import Compression, Estimate, ExtraTrains, Investment, Robustness

Section = tuple[str, Part]

_SHEET_NAME_LETTERS = 31
_NOT_IN_SHEET_NAMES = str.maketrans(dict.fromkeys("[]:*?/\\'", " "))


def write_report(content: Any, path: PathLike, *, title: str = "Report") -> None:
    """Write a page that works offline if `path` ends in `.html`, or a workbook if in `.xlsx`.

    `content` is a result, a timetable, a study's outcome, a DataFrame, a figure or some text,
    or a dict of several by their headings. A workbook has the tables and text, but no figures.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in (".html", ".htm", ".xlsx"):
        raise InputError(f"{path}: end the name with .html for a page or .xlsx for a workbook")
    sections = list(_sections(content, draw=suffix != ".xlsx"))
    if not sections:
        raise InputError(f"{path}: there is nothing to write; a workbook needs a table or text")
    with output_file(path) as scratch:
        if suffix == ".xlsx":
            write_workbook(_sheets(sections), scratch)
        else:
            parts = [part for heading, body in sections for part in (Heading(heading), body)]
            shown = [part for part in parts if not isinstance(part, Heading) or part]
            scratch.write_text(html_page(title, *shown), encoding="utf-8")


def _sections(content: Any, *, draw: bool) -> Iterator[Section]:
    match content:
        case Mapping():
            for name, item in content.items():
                for heading, body in _sections(item, draw=draw):
                    plain = isinstance(item, pd.DataFrame) and heading == "Table"
                    yield f"{name}: {heading}" if heading and not plain else str(name), body
        case Result():
            yield from _result(content, draw)
        case Timetable():
            conflicts = [str(conflict) for conflict in find_conflicts(content.scenario, content)]
            yield "Conflicts", pd.DataFrame({"conflict": conflicts}) if conflicts else "None."
            yield from _timetable(content, draw)
        case Investment():
            yield "Summary", _headline(content)
            yield from [("Options", plots.investment_options(content))] if draw else ()
            yield "Packages", content.table.dropna(axis=1, how="all")
            yield from _timetable(content.timetable, draw)
        case Compression():
            yield "Summary", _headline(content)
            yield from [("Occupancy", plots.occupancy(content))] if draw else ()
            yield "Sections", content.table
        case ExtraTrains():
            yield "Summary", _headline(content)
            yield from _timetable(content.timetable, draw)
        case Estimate():
            yield "Summary", _headline(content)
            yield from [("Spread", plots.arrivals(content))] if draw else ()
            yield "Travel times", content.travel_times()
            yield "Arrivals", content.arrivals()
        case Robustness():
            notes = (f"Note: {note}." for note in content.assumptions)
            yield "Summary", " ".join([_headline(content), *notes])
            yield from [("Knock-on", plots.knock_on(content))] if draw else ()
            yield "Fragile meets", content.meets
            yield "By train", content.trains
            yield "By place", content.places
        case pd.DataFrame():
            yield from _table(content, draw)
        case go.Figure():
            yield from [("", content)] if draw else ()
        case str():
            yield "", content
        case _:
            raise InputError(
                f"a report cannot show a {type(content).__name__}; give a result, a timetable, "
                "a study's outcome, a DataFrame, a figure or text, or a dict of them"
            )


def _result(result: Result, draw: bool) -> Iterator[Section]:
    summary = result.summary()
    notes = {name: summary.pop(name) for name in list(summary) if isinstance(summary[name], list)}
    units = {"objective": "objective_weighted_min", "bound": "bound_weighted_min"}
    yield "Summary", pd.json_normalize(summary).rename(columns=units).dropna(axis=1, how="all")
    for name, lines in notes.items():
        if lines:
            yield name.capitalize(), pd.DataFrame({name: lines})
    if result.timetable:
        if draw:
            yield "Train graph", plots.train_graph(result.timetable, unresolved=True, title="")
            yield "Search", plots.convergence(result)
        yield "Delay by train", result.delays().dropna(axis=1, how="all")
        yield "Meets and overtakes", result.meets()
        yield "Timetable", result.timetable.to_frame()


def _timetable(timetable: Timetable | None, draw: bool) -> Iterator[Section]:
    if timetable:
        yield from [("Train graph", plots.train_graph(timetable, title=""))] if draw else ()
        yield "Timetable", timetable.to_frame()


def _table(table: pd.DataFrame, draw: bool) -> Iterator[Section]:
    """A table with its index, if that says anything; above a sweep's, a figure of it."""
    if table.index.names != [None] or table.index.dtype.kind != "i":
        table = table.reset_index()
    if {"status", "proved", "objective", "bound", "gap"} <= set(table):
        grid = table.loc[:, :"status"].columns[:-1]
        varied = [name for name in grid if table[name].astype(str).nunique() > 1]
        if draw and len(varied) in (1, 2) and not table[varied].astype(str).duplicated().any():
            by = varied[1] if len(varied) == 2 else None
            yield "Objective", plots.sweep_curves(table, varied[0], by=by)
        table = table.dropna(axis=1, how="all")
    yield "Table", table


def _headline(outcome: object) -> str:
    text = repr(outcome)[1:-1].partition(": ")[2]
    return f"{text[:1].upper()}{text[1:]}."


def _sheets(sections: list[Section]) -> dict[str, pd.DataFrame]:
    """Each section under a name that Excel accepts, with cells that it can hold."""
    sheets: dict[str, pd.DataFrame] = {}
    for number, (heading, body) in enumerate(sections, 1):
        name = heading.translate(_NOT_IN_SHEET_NAMES).replace("  ", " ").strip() or "Text"
        if len(name) > _SHEET_NAME_LETTERS or name.casefold() in map(str.casefold, sheets):
            name = f"{name[: _SHEET_NAME_LETTERS - 4]} {number}"
        table = body if isinstance(body, pd.DataFrame) else pd.DataFrame({heading: [body]})
        sheets[name] = table.map(lambda cell: cell if pd.api.types.is_scalar(cell) else str(cell))
    return sheets
