"""The workbook's sheets as typed records, and the log of what was wrong in them."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from cpmodel.errors import InputError
from cpmodel.formats.io.files import PathLike, read_bytes
from cpmodel.formats.io.frames import name_key, sheet_frame
from cpmodel.formats.io.sheets import is_workbook, workbook_sheets
from cpmodel.railway.tables.cells import is_blank, parse_number

STATIONS = "Stn Order & Details"
CHART = "Num Track Chart"
DISTANCES = "Distances"
MOVEMENTS = "Train Mvmt Data"
DELAYS = "Random Variables"

Parser = Callable[[Any], Any]


class Repair(NamedTuple):
    """One cell that was read otherwise than it is written."""

    sheet: str
    row: int | None
    column: str
    original: str
    repaired: str
    reason: str


class Sheets:
    """An open workbook, which gathers the repairs made and the problems that have none."""

    def __init__(self, path: PathLike) -> None:
        self.name = Path(path).name
        self.repairs: list[Repair] = []
        self._problems: list[str] = []
        data = read_bytes(path)
        sheets = workbook_sheets(data, self.name) if is_workbook(data) else {}
        self._sheets = {name_key(name): rows for name, rows in sheets.items()}

    def __contains__(self, sheet: str) -> bool:
        return name_key(sheet) in self._sheets

    def rows(self, sheet: str) -> list[tuple[int, list[Any]]]:
        return list(self._sheets[name_key(sheet)]())

    def records(
        self, sheet: str, required: Mapping[str, Parser], optional: Mapping[str, Parser] = {}
    ) -> Iterator[tuple[Any, ...]]:
        """Each row's number, then its values in the order of the columns given."""
        parsers = {**required, **optional}
        frame = sheet_frame(self.rows(sheet), f"{self.name}, sheet {sheet}", parsers)
        if missing := [column for column in parsers if column not in frame]:
            raise InputError(f"{self.name}, sheet {sheet}: add the column {c}" for c in missing)
        for row, *cells in frame[list(parsers)].itertuples(name=None):
            values = []
            for (column, parse), cell in zip(parsers.items(), cells, strict=True):
                if column in required and is_blank(cell):
                    self.reject(sheet, row, column, "is blank; fill it in")
                values.append(self.parsed(sheet, row, column, cell, parse))
            if None not in values[: len(required)]:
                yield row, *values

    def parsed(self, sheet: str, row: int, column: str, cell: Any, parse: Parser) -> Any:
        try:
            return None if is_blank(cell) else parse(cell)
        except ValueError as error:
            self.reject(sheet, row, column, str(error))
            return None

    def reject(self, sheet: str, row: int | None, column: str, reason: str) -> None:
        place = f", row {row}, column {column}" if row else ""
        self._problems.append(f"{self.name}, sheet {sheet}{place}: {reason}")

    def raise_problems(self) -> None:
        if self._problems:
            raise InputError(self._problems)


def positive(cell: object) -> float:
    if (number := parse_number(cell)) <= 0:
        raise ValueError(f"{cell!r} is not above zero")
    return number


def count(cell: object) -> int:
    if (number := parse_number(cell)) < 0 or not number.is_integer():
        raise ValueError(f"{cell!r} is not a whole number")
    return int(number)


def one_of(*words: str) -> Parser:
    def parse(cell: object) -> str:
        for word in words:
            if word.casefold() == str(cell).casefold():
                return word
        raise ValueError(f"{cell!r} is not one of {', '.join(words)}")

    return parse
