"""CSV text and workbook sheets as numbered rows of raw cells."""

import csv
import re
import warnings
from bisect import bisect
from collections.abc import Callable, Iterator
from functools import partial
from io import BytesIO
from itertools import chain
from typing import Any

from cpmodel import limits
from cpmodel.errors import InputError
from cpmodel.formats.io.files import check_archive

Rows = Iterator[tuple[int, list[Any]]]

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
# What a spreadsheet would run. It is written after an apostrophe, which reading takes off again.
FORMULA = re.compile(r"'*[=+\-@]")

_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_MERGED_DOWN = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):\1(\d{1,7})"')
_OLD_OR_LOCKED_WORKBOOK = b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", _OLD_OR_LOCKED_WORKBOOK))


def csv_rows(text: str, separator: str, source: str) -> Rows:
    """Each record with the number of the line on which it starts."""
    lines = (match.group() for match in _LINE.finditer(text))
    # The added empty line is a record of its own, unless a quote is still open.
    reader = csv.reader(chain(lines, ["\n"]), delimiter=separator, skipinitialspace=True)
    number, held = 1, (0, list[str]())
    try:
        for cells in reader:
            if held[1]:
                yield held
            held, number = (number, cells), reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{source}, row {number}: a cell is over the limit of {csv.field_size_limit():,} "
            "characters; look for a quote that is never closed"
        ) from None
    if held[1]:
        raise InputError(f'{source}, row {held[0]}: a quote (") is never closed')


def workbook_sheets(data: bytes, source: str) -> dict[str, Callable[[], Rows]]:
    """For each sheet's name, a function that reads its rows."""
    if data.startswith(_OLD_OR_LOCKED_WORKBOOK):
        raise InputError(f"{source}: an old (.xls) or locked workbook; save it as a plain .xlsx")
    check_archive(data, source)
    sheets = _open_sheets(data, source, data_only=False)
    return {name: partial(_sheet_rows, data, source, sheet) for name, sheet in sheets.items()}


def _open_sheets(data: bytes, source: str, *, data_only: bool) -> dict[str, Any]:
    import openpyxl  # Slow to import, and most input is CSV.

    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(BytesIO(data), read_only=True, data_only=data_only)
    except Exception as error:  # openpyxl has no exception of its own for a damaged file.
        raise _unreadable(source, error) from None
    return {sheet.title: sheet for sheet in book.worksheets}


def _sheet_rows(data: bytes, source: str, sheet: Any) -> Rows:
    rows = _cells(sheet, source)
    if any(cell.data_type == "f" for row in rows.values() for cell in row):
        results = _cells(_open_sheets(data, source, data_only=True)[sheet.title], source)
        for number, row in results.items():
            rows[number] = list(map(_calculated, rows[number], row))
    values = {number: list(map(_shown, row)) for number, row in rows.items()}
    _fill_merged(values, sheet)
    return iter(values.items())


def _fill_merged(rows: dict[int, list[Any]], sheet: Any) -> None:
    """A cell that is merged down a column holds for each of its rows."""
    from openpyxl.utils import column_index_from_string

    # openpyxl lists merged cells only for a workbook that is loaded whole.
    with sheet._get_source() as xml:
        merges = _MERGED_DOWN.findall(xml.read())
    numbers = list(rows)
    for letters, first, last in merges:
        at, top = column_index_from_string(letters.decode()) - 1, rows.get(int(first), [])
        below = numbers[bisect(numbers, int(first)) : bisect(numbers, int(last))]
        for number in below if at < len(top) else ():
            rows[number] += [None] * (at + 1 - len(rows[number]))
            rows[number][at] = top[at]


def _cells(sheet: Any, source: str) -> dict[int, Any]:
    sheet.reset_dimensions()  # Some programs record a wrong size, which would cut rows off.
    rows, count = {}, 0
    try:
        with warnings.catch_warnings(action="ignore"):
            for number, row in enumerate(sheet.iter_rows(), 1):
                count += len(row) or 1
                if count > limits.MAX_CELLS:
                    break
                if any(cell.value is not None for cell in row):
                    rows[number] = row
    except Exception as error:
        raise _unreadable(source, error) from None
    if count > limits.MAX_CELLS:
        raise InputError(
            f"{source}, sheet {sheet.title}: more than the limit of {limits.MAX_CELLS:,} cells"
        )
    return rows


def _calculated(cell: Any, result: Any) -> Any:
    """A formula that was never calculated stays as its text, lest it pass for a blank."""
    return cell if result.value is None and result.data_type == "n" else result


def _shown(cell: Any) -> Any:
    """The value, but `007` for a 7 that the sheet shows with its zeros."""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value


def _unreadable(source: str, error: Exception) -> InputError:
    return InputError(f"{source}: not a readable workbook ({error}); save it again as .xlsx")
