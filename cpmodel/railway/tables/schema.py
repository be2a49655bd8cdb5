"""What a table is made of: rows whose fields are its columns, and the kinds of column."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer

from cpmodel.errors import unknown
from cpmodel.limits import MAX_HORIZON_S, MAX_NUMBER
from cpmodel.railway.tables import cells

Faults = Iterator[tuple[str, str]]


@dataclass(frozen=True)
class Cell:
    """Annotates a field's type with how a cell is read into it and written from it."""

    parse: Callable[[Any], Any]
    show: Callable[[Any], Any] = lambda value: value


def _time_from_text(value: object) -> object:
    return cells.parse_time(value) if isinstance(value, str) else value


def _parse_stations(cell: object) -> tuple[str, ...]:
    parts = cell if isinstance(cell, list | tuple) else cells.parse_id(cell).split(">")
    if not parts or any(map(cells.is_blank, parts)):
        raise ValueError(f"{cell!r} lacks a station; write A > B > C")
    return tuple(map(cells.parse_id, parts))


TIME = Cell(cells.parse_time, cells.format_time)
NUMBER = Cell(cells.parse_number)

Time = Annotated[
    int,
    Field(ge=0, le=MAX_HORIZON_S),
    BeforeValidator(_time_from_text),
    PlainSerializer(cells.format_time),
    TIME,
]
Minutes = Annotated[float, Field(ge=0, le=MAX_HORIZON_S // 60)]
Amount = Annotated[float, Field(ge=0, le=MAX_NUMBER)]
Positive = Annotated[float, Field(gt=0, le=10**6)]
Count = Annotated[int, Field(ge=1, le=10_000)]
Stations = Annotated[tuple[str, ...], Cell(_parse_stations, " > ".join)]


def column(description: str, default: Any = None) -> Any:
    """An optional column."""
    return Field(default, description=description)


def seconds(minutes: float) -> int:
    """Minutes to the nearest second, a half upwards."""
    return math.floor(round(minutes * 60, 6) + 0.5)


class Row(BaseModel):
    """One row of a table. Times are seconds from the first day's midnight, or text like `8:05`."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", populate_by_name=True, allow_inf_nan=False, defer_build=True
    )

    # Fields whose values no two rows may share.
    key: ClassVar[tuple[str, ...]] = ()
    # Field -> the table whose first column it names.
    refers: ClassVar[dict[str, str]] = {}
    # Whether columns of the user's own are usual here, and pass without a warning.
    expects_extras: ClassVar[bool] = False

    @classmethod
    def identity(cls, values: dict[str, Any]) -> tuple[Any, ...]:
        return tuple(values.get(field) for field in cls.key)

    def faults(self) -> Faults:
        """Each column that contradicts the rest of this row, with the fix."""
        return iter(())


class Column(NamedTuple):
    """A column as users spell it, and the field of the row that holds it."""

    name: str
    field: str
    required: bool
    default: Any
    description: str
    cell: Cell


@cache
def columns(row: type[Row]) -> tuple[Column, ...]:
    return tuple(
        Column(
            info.alias or field,
            field,
            info.is_required(),
            None if info.is_required() else info.default,
            info.description or "",
            _cell([*info.metadata, info.annotation]),
        )
        for field, info in row.model_fields.items()
    )


def _parse_whole(cell: object) -> int:
    number = cells.parse_number(cell)
    if number != int(number):
        raise ValueError(f"{cell!r} is not a whole number")
    return int(number)


def _choice(options: tuple[str, ...]) -> Cell:
    by_key = {cells.header_key(option): option for option in options}

    def parse(cell: object) -> str:
        if cells.header_key(cell) not in by_key:
            raise ValueError(unknown("choice", cells.parse_id(cell), options))
        return by_key[cells.header_key(cell)]

    return Cell(parse)


_CELLS = {
    str: Cell(cells.parse_id),
    float: NUMBER,
    int: Cell(_parse_whole),
    bool: Cell(cells.parse_flag, lambda flag: "yes" if flag else "no"),
    date: Cell(cells.parse_date, date.isoformat),
}


def _cell(annotations: list[Any]) -> Cell:
    """The `Cell` that annotates a type, or else the usual one for that type."""
    for annotation in annotations:
        if get_origin(annotation) is not Literal:
            annotations.extend(get_args(annotation))
    for annotation in annotations:
        if isinstance(annotation, Cell):
            return annotation
    for annotation in annotations:
        if get_origin(annotation) is Literal:
            return _choice(get_args(annotation))
    return next(_CELLS[kind] for kind in annotations if isinstance(kind, type) and kind in _CELLS)
