"""Writing files so that a failure leaves the earlier ones whole and names stay text."""

import csv
import json
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from cpmodel.errors import InputError
from cpmodel.formats.io.files import PathLike
from cpmodel.formats.io.sheets import FORMULA


@contextmanager
def output_folder(folder: PathLike, *, remove: Iterable[str] = ()) -> Iterator[Path]:
    """Give a scratch folder whose files move into `folder` if the block succeeds: all, or none.

    The files named in `remove` go at the same moment.
    """
    folder = Path(folder).expanduser()
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; give a folder to write to")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".cpmodel-", dir=folder) as scratch:
            new, old = Path(scratch, "new"), Path(scratch, "old")
            new.mkdir()
            old.mkdir()
            yield new
            _swap_in(folder, new, old, remove)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write there ({error.strerror or error}); "
            "close any of its files that are open, or choose another folder"
        ) from error


@contextmanager
def output_file(path: PathLike) -> Iterator[Path]:
    """Give a scratch path whose file replaces `path` if the block succeeds."""
    path = Path(path)
    with output_folder(path.parent) as scratch:
        yield scratch / path.name


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write a table as UTF-8, with the byte-order mark that Excel needs for other scripts."""
    rows = [[_csv_cell(cell) for cell in row] for row in table_rows(frame)]
    plain = all(cell.isascii() for row in rows for cell in row)
    with path.open("w", encoding="utf-8" if plain else "utf-8-sig", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def write_workbook(frames: Mapping[str, pd.DataFrame], path: Path) -> None:
    """Write a sheet for each table. Text stays text, however much it looks like a formula."""
    import openpyxl  # Slow to import, and most output is CSV.

    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for name, frame in frames.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for row in table_rows(frame):
            sheet.append(row)
        for column in sheet.columns:
            width = max(len(str(cell.value)) for cell in column) + 2
            sheet.column_dimensions[column[0].column_letter].width = min(width, 40)
            for cell in column:
                if isinstance(cell.value, str):
                    cell.data_type, cell.number_format = "s", "@"
    book.save(path)


def write_json(document: Any, path: Path) -> None:
    """Write strict JSON: a number that is not finite becomes null."""
    text = json.dumps(_plain(document), indent=2, ensure_ascii=False)
    path.write_text(text + "\n", encoding="utf-8")


def table_rows(frame: pd.DataFrame) -> list[list[Any]]:
    """The header and each row, with None for a blank."""
    cells = frame.astype(object).where(frame.notna(), None)
    return [list(map(str, frame.columns)), *cells.to_numpy().tolist()]


def _swap_in(folder: Path, new: Path, old: Path, remove: Iterable[str]) -> None:
    written = sorted(path.name for path in new.iterdir())
    earlier = [name for name in {*written, *remove} if (folder / name).exists()]
    for name in earlier:
        if (folder / name).is_dir() and not (new / name).is_dir():
            raise InputError(f"{folder / name} is a folder; move it, or write somewhere else")
    moves = [(folder / name, old / name) for name in earlier]
    moves += [(new / name, folder / name) for name in written]
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if not source.exists():
                target.replace(source)
        raise


def _csv_cell(cell: Any) -> str:
    if isinstance(cell, str):
        return "'" + cell if FORMULA.match(cell) else cell
    if isinstance(cell, float):
        return str(cell).removesuffix(".0")
    return "" if cell is None else str(cell)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value.item() if hasattr(value, "item") else value
