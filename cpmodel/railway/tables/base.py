"""A set of tables that is valid by construction: the base of scenarios and line plans."""

from collections.abc import Mapping
from html import escape
from typing import Any, Self, get_args

import pandas as pd
from pydantic import BaseModel, ConfigDict

from cpmodel.display import html_card, html_folds
from cpmodel.errors import InputError, unknown
from cpmodel.railway.tables.schema import Row, columns
from cpmodel.railway.tables.sheet import SettingsSheet, Sheet, to_frame


class Tables(BaseModel):
    """Each field is a table, as a tuple of rows, but for `settings`, which is one row.

    A table without a default must have rows. A subclass adds its own rules in `_check`.
    """

    model_config = ConfigDict(frozen=True, defer_build=True)

    def __init__(self, **tables: Any) -> None:
        sheets = self._sheets(tables)
        _count_from_first_day(sheets)
        self._complete(sheets)
        for sheet in sheets.values():
            _check_references(sheet, sheets)
            sheet.build()
        rows: dict[str, Any] = {name: tuple(sheet.rows.values()) for name, sheet in sheets.items()}
        rows["settings"] = next(iter(rows["settings"]), sheets["settings"].model.model_construct())
        super().__init__(**rows)
        self._check(sheets)
        if problems := [problem for sheet in sheets.values() for problem in sheet.problems]:
            raise InputError(problems)

    @classmethod
    def from_frames(cls, **tables: Any) -> Self:
        """Build from tables by name: DataFrames or lists of dicts; `settings` may be a dict."""
        return cls(**tables)

    def to_frames(self) -> dict[str, pd.DataFrame]:
        """The tables that have rows, as `from_frames` takes them."""
        frames = {name: self._frame(name) for name in type(self).model_fields}
        return {name: frame for name, frame in frames.items() if len(frame)}

    def replace(self, **tables: Any) -> Self:
        """A copy with these tables in place of its own. A dict of `settings` changes only those."""
        if isinstance(tables.get("settings"), Mapping):
            tables["settings"] = self._settings() | dict(tables["settings"])
        return type(self)(**(dict(self._tables()) | tables))

    def add(self, **tables: Any) -> Self:
        """A copy with more rows: `scenario.add(closures=[{"from": "A", "to": "B", ...}])`."""
        self._check_table_names(tables)
        for name in tables.keys() - {"settings"}:
            rows = tables[name]
            rows = rows.to_dict("records") if isinstance(rows, pd.DataFrame) else rows
            rows = [rows] if isinstance(rows, Mapping | Row) else rows
            tables[name] = [*getattr(self, name), *rows]
        return self.replace(**tables)

    def update(self, table: str, where: Mapping[str, Any] | None = None, **values: Any) -> Self:
        """A copy with new values in a table's rows, or in those whose cells match `where`.

        For example `scenario.update("stations", {"station": "B"}, tracks=3)`.
        """
        self._check_table_names([table])
        if table == "settings":
            return self.replace(settings=values)
        known = {column.name: column for column in columns(row_models(type(self))[table])}
        where = where or {}
        if strange := [name for name in (*where, *values) if name not in known]:
            raise InputError(f"{table}: {unknown('column', name, known)}" for name in strange)
        wanted = {known[name].field: known[name].cell.parse(cell) for name, cell in where.items()}
        rows = list(getattr(self, table))
        chosen = [i for i, row in enumerate(rows) if wanted.items() <= vars(row).items()]
        if not chosen:
            raise InputError(f"{table}: no row matches {dict(where)}")
        for index in chosen:
            rows[index] = _cells(rows[index]) | values
        return self.replace(**{table: rows})

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        # pydantic's own copy would skip validation and keep what was cached from the old tables.
        return self.replace(**(update or {}))

    def __repr__(self) -> str:
        sizes = [f"{len(rows)} {name}" for name, rows in self._tables() if _has_rows(rows)]
        return f"<{type(self).__name__}: {', '.join(sizes)}>"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        about = map(self._settings().get, ("name", "note"))
        caption = escape(". ".join(filter(None, about)))
        return html_card(repr(self)[1:-1], f"<p>{caption}</p>", html_folds(self.to_frames()))

    def _complete(self, sheets: dict[str, Sheet]) -> None:
        """Fill in records from other tables, before they become rows."""

    def _check(self, sheets: dict[str, Sheet]) -> None:
        """Reject rows that contradict other tables. The fields hold only the sound rows."""

    def _tables(self) -> list[tuple[str, Any]]:
        return [(name, getattr(self, name)) for name in type(self).model_fields]

    def _settings(self) -> dict[str, Any]:
        return dict(self._frame("settings").to_numpy().tolist())

    def _frame(self, name: str) -> pd.DataFrame:
        model, rows = row_models(type(self))[name], getattr(self, name)
        if name != "settings":
            return to_frame(model, rows)
        given = [(column, getattr(rows, column.field)) for column in columns(model)]
        pairs = [(c.name, c.cell.show(value)) for c, value in given if value != c.default]
        return pd.DataFrame(pairs, columns=["setting", "value"], dtype=object)

    @classmethod
    def _check_table_names(cls, names: Any) -> None:
        if strange := [name for name in names if name not in cls.model_fields]:
            raise InputError(unknown("table", name, cls.model_fields) for name in strange)

    @classmethod
    def _sheets(cls, tables: dict[str, Any]) -> dict[str, Sheet]:
        cls._check_table_names(tables)
        sheets = {}
        for name, model in row_models(cls).items():
            kind = SettingsSheet if name == "settings" else Sheet
            sheet = sheets[name] = kind(name, model, tables.get(name))
            if cls.model_fields[name].is_required() and sheet.usable and not sheet.records:
                needs = ", ".join(column.name for column in columns(model) if column.required)
                state = "is missing" if tables.get(name) is None else "is empty"
                sheet.problems.append(f"{sheet.source}: the table {state}; give rows of {needs}")
                sheet.usable = False
        return sheets


def row_models(kind: type[Tables]) -> dict[str, type[Row]]:
    """The model of each table's rows."""
    fields: dict[str, Any] = {name: info.annotation for name, info in kind.model_fields.items()}
    return {name: (*get_args(field), field)[0] for name, field in fields.items()}


def column_names(kind: type[Tables]) -> dict[str, list[str]]:
    """The columns of each table."""
    names = {name: [c.name for c in columns(row)] for name, row in row_models(kind).items()}
    return names | {"settings": ["setting", "value"]}


def _has_rows(table: Any) -> bool:
    return isinstance(table, tuple) and bool(table)


def _cells(row: Row) -> dict[str, Any]:
    values = [(column, getattr(row, column.field)) for column in columns(type(row))]
    return {column.name: column.cell.show(value) for column, value in values if value is not None}


def _count_from_first_day(sheets: dict[str, Sheet]) -> None:
    if days := [day for sheet in sheets.values() for day in sheet.dates()]:
        first_day = sheets["settings"].records[0].setdefault("date", min(days))
        for sheet in sheets.values():
            sheet.count_from(first_day)


def _check_references(sheet: Sheet, sheets: dict[str, Sheet]) -> None:
    for field, table in sheet.model.refers.items():
        target = sheets[table]
        if target.usable and sheet.records:
            what = columns(target.model)[0].field
            known = {record[what]: None for record in target.records if what in record}
            sheet.check_names(field, what, known)
