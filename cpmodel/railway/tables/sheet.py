"""One table on its way from cells to rows, collecting what is wrong with it by row and column."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, time
from typing import Any

import pandas as pd
from pydantic import BaseModel, ValidationError

from cpmodel.errors import InputError, unknown, warn
from cpmodel.limits import MAX_HORIZON_DAYS
from cpmodel.railway.tables import cells
from cpmodel.railway.tables.headers import match_headers
from cpmodel.railway.tables.schema import NUMBER, TIME, Column, Row, columns

_BOUNDS = {
    "greater_than": "above {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than": "below {lt:g}",
    "less_than_equal": "at most {le:g}",
}


class Sheet:
    """A table given as a DataFrame, or as a list of dicts of cells or of ready rows.

    A frame with `attrs["source"]` is named so in messages, and its index gives the row numbers.
    """

    def __init__(self, name: str, model: type[Row], given: Any = None) -> None:
        self.name = self.source = name
        self.model = model
        self.records: list[dict[str, Any]] = []
        self.rows: dict[int, Any] = {}  # the sound ones, by their position among the records
        self.problems: list[str] = []
        self.usable = True  # false if a required column is missing
        self._columns = {column.field: column for column in columns(model)}
        self._numbers: list[Any] = []
        self._faults: set[tuple[int, str]] = set()
        self._decimal: str | None = None
        if given is not None:
            self._read(given)

    def place(self, index: int, field: str | None = None) -> str:
        column = f", column {self._columns[field].name}" if field else ""
        return f"{self.source}, row {self._numbers[index]}{column}"

    def reject(self, index: int, field: str, message: str) -> None:
        if (index, field) not in self._faults:
            self._faults.add((index, field))
            self.problems.append(f"{self.place(index, field)}: {message}")

    def rejected(self, field: str) -> set[Any]:
        """The values that faulty rows have in a column."""
        return {self.records[index].get(field) for index, _ in self._faults}

    def dates(self) -> list[date]:
        """The day of each time that was given with one."""
        values = (value for record in self.records for value in record.values())
        return [value.date() for value in values if isinstance(value, datetime)]

    def count_from(self, first_day: date) -> None:
        """Turn times with a date into seconds from the first day's midnight."""
        midnight = datetime.combine(first_day, time())
        for record in self.records:
            for field, value in record.items():
                if isinstance(value, datetime):
                    record[field] = round((value.replace(tzinfo=None) - midnight).total_seconds())

    def check_names(self, field: str, what: str, known: Mapping[str, Any]) -> None:
        messages: dict[str, str] = {}
        for index, record in enumerate(self.records):
            name = record.get(field)
            if name is not None and name not in known:
                messages[name] = messages.get(name) or unknown(what, name, known)
                self.reject(index, field, messages[name])

    def build(self) -> None:
        """Make `rows` of the records that are sound."""
        if not self.usable:
            return
        self._check_duplicates()
        rows = {index: self._row(index, record) for index, record in enumerate(self.records)}
        faulty = {index for index, _ in self._faults}
        self.rows = {index: row for index, row in rows.items() if index not in faulty}

    def _read(self, given: Any) -> None:
        if isinstance(given, Mapping):
            by_column = all(map(pd.api.types.is_list_like, given.values()))
            given = pd.DataFrame(given, dtype=object) if by_column else [given]
        if isinstance(given, pd.DataFrame):
            self._read_frame(given)
        elif isinstance(given, Iterable) and not isinstance(given, str | BaseModel):
            self._read_list(list(given))
        else:
            raise InputError(
                f"{self.name}: give a DataFrame or a list of rows, not a {type(given).__name__}"
            )

    def _read_frame(self, frame: pd.DataFrame) -> None:
        self.source = frame.attrs.get("source", self.name)
        self._decimal = frame.attrs.get("decimal")
        numbers = frame.index if "source" in frame.attrs else range(1, len(frame) + 1)
        if frame.index.name is not None and frame.index.name not in frame.columns:
            frame = frame.reset_index()
        self._read_rows(list(frame.columns), numbers, frame.to_numpy(dtype=object).tolist())

    def _read_list(self, given: list[Any]) -> None:
        if strays := [row for row in given if not isinstance(row, Mapping | self.model)]:
            raise InputError(f"{self.name}: a row is a dict by column, not {strays[0]!r}")
        headers = list({key: None for row in given if isinstance(row, Mapping) for key in row})
        rows = [row if isinstance(row, Row) else [*map(row.get, headers)] for row in given]
        self._read_rows(headers, range(1, len(rows) + 1), rows)

    def _read_rows(self, headers: list[Any], numbers: Iterable[Any], rows: list[Any]) -> None:
        matched: dict[int, Column] = {}
        raw = [row for row in rows if not isinstance(row, Row)]
        if not all(cells.is_blank(cell) for row in raw for cell in row):
            matched, self.problems = match_headers(self.source, self.model, headers, raw)
            self.usable = all(c in matched.values() for c in self._columns.values() if c.required)
        for number, row in zip(numbers, rows, strict=True):
            if isinstance(row, Row):
                self._numbers.append(number)
                self.records.append(_record(row))
            else:
                self._add(number, ((column, row[i]) for i, column in matched.items()))

    def _add(self, number: Any, row: Iterable[tuple[Column, Any]]) -> None:
        filled = [(column, cell) for column, cell in row if not cells.is_blank(cell)]
        if filled:
            self._numbers.append(number)
            self.records.append({})
            for column, cell in filled:
                self._parse(len(self.records) - 1, column, cell)

    def _parse(self, index: int, column: Column, cell: Any) -> None:
        try:
            if column.cell is NUMBER:
                parse = cells.parse_minutes if column.name.endswith("_min") else cells.parse_number
                self.records[index][column.field] = parse(cell, self._decimal)
            else:
                self.records[index][column.field] = column.cell.parse(cell)
        except ValueError as error:
            self.reject(index, column.field, str(error))

    def _check_duplicates(self) -> None:
        first: dict[tuple[Any, ...], int] = {}
        faulty = {index for index, field in self._faults if field in self.model.key}
        for index, record in enumerate(self.records):
            identity = self.model.identity(record)
            if index in faulty or not any(identity) or first.setdefault(identity, index) == index:
                continue
            fields = [field for field in self.model.key if field in record]
            what = ", ".join(repr(record[field]) for field in fields)
            earlier = self._numbers[first[identity]]
            self.reject(index, fields[0], f"{what} is a duplicate of row {earlier}; keep one")

    def _row(self, index: int, record: dict[str, Any]) -> Row | None:
        try:
            row = self.model.model_validate(record)
        except ValidationError as failure:
            fields = {column.name: field for field, column in self._columns.items()}
            for error in failure.errors():
                field = fields.get(str(error["loc"][0]), str(error["loc"][0]))
                self.reject(index, field, _explain(error, self._columns[field]))
            return None
        if not any((index, field) in self._faults for field in self._columns if self._faults):
            for field, message in row.faults():
                self.reject(index, field, message)
        return row


class SettingsSheet(Sheet):
    """A table of `setting` and `value`, or a dict, which becomes one row."""

    def __init__(self, name: str, model: type[Row], given: Any = None) -> None:
        self._places: dict[str | None, str] = {}
        super().__init__(name, model, {} if given is None else given)

    def place(self, index: int, field: str | None = None) -> str:
        return self._places.get(field, f"{self.source}, setting {field}" if field else self.source)

    def _read(self, given: Any) -> None:
        if isinstance(given, Row):
            self.records = [_record(given)]
            return
        if isinstance(given, Mapping) and "setting" not in given:
            given = [{"setting": setting, "value": value} for setting, value in given.items()]
        pairs = Sheet(self.name, Setting, given)
        pairs.build()
        self.source, self.problems, self.records = pairs.source, pairs.problems, [{}]
        self._decimal = pairs._decimal
        for index, row in pairs.rows.items():
            field = cells.header_key(row.setting)
            if field not in self._columns:
                message = unknown("setting", row.setting, self._columns)
                warn(f"{pairs.place(index, 'setting')} is ignored: {message}")
            elif row.value is not None:
                self._places[field] = f"{pairs.place(index, 'value')} ({field})"
                self._parse(0, self._columns[field], row.value)


class Setting(Row):
    key = ("setting",)

    setting: str
    value: str | None = None

    @classmethod
    def identity(cls, values: dict[str, Any]) -> tuple[Any, ...]:
        return (cells.header_key(values.get("setting", "")),)


def to_frame(model: type[Row], rows: Sequence[Row]) -> pd.DataFrame:
    """Rows as cells, without the optional columns in which every row has the default."""
    table = {}
    for column in columns(model):
        values = [getattr(row, column.field) for row in rows]
        if column.required or any(value != column.default for value in values):
            shown = [None if value is None else column.cell.show(value) for value in values]
            table[column.name] = as_series(shown)
    return pd.DataFrame(table)


def as_series(values: list[Any]) -> pd.Series:
    """A column in which whole numbers stay whole beside blanks."""
    kinds = {type(value) for value in values}
    return pd.Series(values, dtype="Int64" if kinds == {int, type(None)} else None)


def _record(row: Row) -> dict[str, Any]:
    return {field: value for field, value in vars(row).items() if value is not None}


def _explain(error: Any, column: Column) -> str:
    if error["type"] == "missing":
        return "is blank; fill it in"
    if error["type"] not in _BOUNDS:
        return error["msg"].removeprefix("Value error, ")
    if column.cell is TIME:
        return f"must lie within {MAX_HORIZON_DAYS} days after the first day's midnight"
    return f"must be {_BOUNDS[error['type']].format(**error['ctx'])}, not {error['input']:g}"
