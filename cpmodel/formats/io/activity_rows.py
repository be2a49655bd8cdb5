"""The rows that PESPlib's and LinTim's files share: semicolons, `#` comments, columns by place."""

import re
from collections.abc import Container, Sequence
from pathlib import Path
from typing import NamedTuple

from cpmodel import limits
from cpmodel.errors import InputError
from cpmodel.formats.io.files import read_text
from cpmodel.periodic.networks.network import Activity, activity_problems

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
# A comma before exactly three digits could as well separate thousands.
_DECIMAL_COMMA = re.compile(r"-?(0,\d+|\d+,(?!\d{3}$)\d+)")


class Row(NamedTuple):
    place: str
    cells: list[str]


def read_rows(path: Path, encoding: str | None = None) -> list[Row]:
    """The lines that hold something. A file without semicolons may use tabs, commas or spaces."""
    lines = [line.partition("#")[0] for line in read_text(path, encoding).split("\n")]
    if len(lines) > limits.MAX_ROWS:
        raise InputError(f"{path.name}: longer than the limit of {limits.MAX_ROWS:,} lines")
    separator = next((mark for mark in ";\t," if any(mark in line for line in lines)), None)
    rows = []
    for number, line in enumerate(lines, 1):
        cells = [cell.strip().strip('"').strip() for cell in line.split(separator)]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(f"{path.name}, line {number}", cells))
    return rows


def without_heading(rows: list[Row]) -> list[Row]:
    """Drop a title and column names that have lost their `#`."""
    headings = 0
    while headings < min(2, len(rows) - 1) and all(number(c) is None for c in rows[headings].cells):
        headings += 1
    return rows[headings:]


def number(cell: str) -> float | None:
    """The cell's value, as an `int` if it is whole; None if it is no number or a vast one."""
    if _DECIMAL_COMMA.fullmatch(cell):
        cell = cell.replace(",", ".")
    if not _NUMBER.fullmatch(cell) or abs(value := float(cell)) > 2**31:
        return None
    return int(value) if value.is_integer() else value


def event_name(cell: str) -> str:
    """Both formats number their events, so `07` and `7.0` are event 7."""
    value = number(cell)
    return cell if value is None else str(value)


def parse_activities(
    rows: list[Row], columns: Sequence[str], events: Container[str] | None = None
) -> list[Activity]:
    """`columns` starts with the id, and ends with the two events, the two bounds and the weight."""
    activities, problems = [], []
    for place, cells in rows:
        if len(cells) != len(columns):
            expected = f"{len(columns)} ({'; '.join(columns)})"
            problems.append(f"{place}: {len(cells)} columns; expected {expected}")
            continue
        values = [number(cell) for cell in cells[-5:]]
        faults = [
            f"{place}, column {column}: {cell[:40]!r} is not a number of up to 2 billion"
            for column, cell, value in zip(columns[-5:], cells[-5:], values, strict=True)
            if value is None
        ]
        if not faults:
            name = " ".join([*cells[1:-5], cells[0]])
            activity = Activity._make([*map(str, values[:2]), *values[2:], name])
            faults = [f"{place}: {problem}" for problem in activity_problems(activity)]
            faults += [
                f"{place}, column {column}: there is no event {event}; add it, or mend the number"
                for column, event in zip(columns[-5:-3], activity[:2], strict=True)
                if events is not None and event not in events
            ]
            activities.append(activity)
        problems += faults
    if problems:
        raise InputError(problems)
    return activities
