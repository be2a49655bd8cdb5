"""Rows as a DataFrame: find the separator and the header, and leave out what is empty."""

import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

import pandas as pd

from cpmodel import limits
from cpmodel.errors import InputError, warn
from cpmodel.formats.io.sheets import FORMULA, csv_rows
from cpmodel.railway.tables.cells import decimal_mark, header_key

Row = tuple[int, list[Any]]
# A column, and the values in it for which a row is kept.
RowFilter = tuple[str, Collection[str]]

_SEPARATORS = ",;\t|"
_ROWS_ABOVE_HEADER = 50
_CODE_FENCE = "```"
_THREE_DECIMALS = re.compile(r"\d+,\d{3}")


class Header(NamedTuple):
    """A row that may be the header. The greater of two is the likelier."""

    known_names: int = 0
    several_names: bool = False
    minus_row: float = float("-inf")  # of two equals, the upper wins


def name_key(name: object) -> str:
    """A header's letters and digits alone, so that `Length (km)` matches `length_km`."""
    return header_key(name).replace("_", "")


def find_header(rows: Iterable[Row], columns: Collection[str]) -> Header:
    keys = set(map(name_key, columns))
    best = Header()
    with suppress(InputError):  # A wrong separator can leave a quote open.
        for number, cells in islice(rows, _ROWS_ABOVE_HEADER):
            if names := {name_key(cell) for cell in cells if cell is not None} - {""}:
                best = max(best, Header(len(names & keys), len(names) > 1, -number))
    return best


def sheet_frame(rows: list[Row], source: str, columns: Collection[str]) -> pd.DataFrame:
    body = iter(rows)
    names = _take_header(body, find_header(rows, columns), columns)
    return _frame(names, ((n, list(map(_trimmed, cells))) for n, cells in body), source)


def csv_frame(
    text: str, source: str, columns: Collection[str], only: RowFilter | None = None
) -> pd.DataFrame:
    text = text.rstrip("\x1a\x00")
    headers = {s: find_header(csv_rows(text, s, source), columns) for s in _SEPARATORS}
    separator = max(headers, key=headers.__getitem__)
    body = csv_rows(text, separator, source)
    names = _take_header(body, headers[separator], columns)
    if only and only[0] in names:
        at, wanted = names.index(only[0]), only[1]
        body = (row for row in body if len(row[1]) > at and row[1][at].strip() in wanted)
    frame = _frame(names, _checked_csv_rows(body, len(names), separator, source), source)
    frame.attrs["decimal"] = _decimal(frame, separator)
    return frame


def _take_header(rows: Iterator[Row], header: Header, columns: Collection[str]) -> list[str]:
    """Consume rows up to the header, and give its known names their proper spelling."""
    proper = {name_key(column): column for column in columns}
    cells = next((cells for number, cells in rows if number == -header.minus_row), [])
    names = ["" if cell is None else str(cell).strip() for cell in cells]
    return [proper.get(name_key(name), name) for name in names]


def _checked_csv_rows(
    rows: Iterator[Row], width: int, separator: str, source: str
) -> Iterator[Row]:
    problems = []
    for number, raw in rows:
        cells = [_unescaped(cell.strip()) or None for cell in raw]
        if cells[0] == _CODE_FENCE:
            continue
        if any(cells[width:]):
            problems.append(
                f"{source}, row {number}: {len(cells)} cells under {width} headers; "
                f"put quotes around any cell that holds a {separator!r}"
            )
        yield number, cells[:width]
    if problems:
        raise InputError(problems)


def _frame(names: list[str], rows: Iterable[Row], source: str) -> pd.DataFrame:
    filled = (row for row in rows if any(cell is not None for cell in row[1]))
    most = min(limits.MAX_ROWS, limits.MAX_CELLS // max(len(names), 1))
    kept = dict(islice(filled, most + 1))
    if len(kept) > most:
        raise InputError(f"{source}: more than the limit of {most:,} rows")
    for number in list(kept)[-1:]:
        if name_key(kept[number][0]) in ("total", "totals", "sum"):
            warn(f"{source}, row {number}: looks like a total, but is read as data")
    columns: dict[str, list[Any]] = {}
    for at in range(max([len(names), *map(len, kept.values())])):
        name = names[at] if at < len(names) else ""
        cells = [row[at] if at < len(row) else None for row in kept.values()]
        has_values = any(cell is not None for cell in cells)
        if name and name not in columns:
            columns[name] = cells
        elif name and has_values and cells != columns[name]:
            raise InputError(f"{source}: two columns are named {name!r}; remove or rename one")
        elif not name and has_values and cells != [str(n) for n in range(len(cells))]:
            # The exception is the row count that DataFrame.to_csv writes first.
            warn(f"{source}: column {at + 1} is not read, as it has no header")
    frame = pd.DataFrame(columns, index=list(kept), dtype=object)
    frame.attrs["source"] = source
    return frame


def _decimal(frame: pd.DataFrame, separator: str) -> str | None:
    """The table's decimal mark, which settles whether `1,250` is above a thousand."""
    cells = set(frame.to_numpy().flat)
    marks = set(map(decimal_mark, cells)) - {None}
    if not marks and separator == ";" and any(map(_THREE_DECIMALS.fullmatch, map(str, cells))):
        return ","  # Semicolons are what a spreadsheet writes where the comma is taken.
    return marks.pop() if len(marks) == 1 else None


def _trimmed(cell: Any) -> Any:
    return cell.strip() or None if isinstance(cell, str) else cell


def _unescaped(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and FORMULA.match(cell) else cell
