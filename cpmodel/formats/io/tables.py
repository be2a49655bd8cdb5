"""The one way in which tables are read: CSV files or sheets, as people save them.

A table becomes a DataFrame of raw cells, None where blank. Its index holds the rows' numbers in
the file and `attrs["source"]` names the file, so that later errors can say where to look. Known
columns get their proper names; the others keep the names they were given.
"""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from cpmodel.errors import InputError, unknown, warn
from cpmodel.formats.io.encoding import decode, guess_code_page, unicode_encoding
from cpmodel.formats.io.files import File, PathLike, existing, list_files, read_bytes
from cpmodel.formats.io.frames import RowFilter, csv_frame, find_header, name_key, sheet_frame
from cpmodel.formats.io.sheets import WORKBOOK_SUFFIXES, is_workbook, workbook_sheets

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xls", *WORKBOOK_SUFFIXES)
# What may lie beside the tables without being a misspelt one.
_NOT_TABLES = {"readme", "notes", "license", "licence", "assumptions"}
_OUTPUTS = {"timetable", "delays", "meetsandovertakes", "traveltimes", "events"}
_OTHER_KIND = {
    "trains": ("lines", "a line plan is for `cpmodel periodic`, `cpmodel cost` or read_line_plan"),
    "lines": ("trains", "a scenario is for `cpmodel solve` or read_scenario"),
}


def read_tables(
    path: PathLike, columns: Mapping[str, Collection[str]], *, encoding: str | None = None
) -> dict[str, pd.DataFrame]:
    """Read those of the tables named in `columns` that a folder, a zip or a workbook holds."""
    path = existing(path)
    if not path.is_dir() and path.suffix.lower() != ".zip":
        return _read_workbook(read_bytes(path), path.name, columns)
    files = [file for file in list_files(path) if file.name.lower().endswith(TABLE_SUFFIXES)]
    stems = {file: file.name.partition(".")[0] for file in files}
    workbooks = [file for file in files if file.name.lower().endswith(WORKBOOK_SUFFIXES)]
    if len(workbooks) == 1 and set(map(name_key, stems.values())).isdisjoint(
        map(name_key, columns)
    ):
        return _read_workbook(workbooks[0].read(), workbooks[0].name, columns)
    chosen = _match_tables([(file.name, stem, file) for file, stem in stems.items()], columns, path)
    contents = {table: (file.name, file.read()) for table, file in chosen.items()}
    encoding = encoding or _shared_code_page(dict(contents.values()))
    return _read_all(
        {
            table: partial(_read_content, data, name, columns[table], encoding)
            for table, (name, data) in contents.items()
        }
    )


def read_table(
    file: PathLike | File,
    columns: Collection[str],
    *,
    encoding: str | None = None,
    only: RowFilter | None = None,
) -> pd.DataFrame:
    """Read one CSV file, or the sheet of a workbook that has most of `columns`."""
    if not isinstance(file, File):
        file = File(Path(file).name, partial(read_bytes, file))
    return _read_content(file.read(), file.name, columns, encoding, only)


def _read_workbook(
    data: bytes, name: str, columns: Mapping[str, Collection[str]]
) -> dict[str, pd.DataFrame]:
    if not is_workbook(data):
        raise InputError(f"{name}: not a workbook; give an .xlsx file or a folder of CSV files")
    sheets = workbook_sheets(data, name)
    places = [(f"{name}, sheet {sheet.strip()}", sheet, sheet) for sheet in sheets]

    def read(table: str, sheet: str) -> pd.DataFrame:
        return sheet_frame(list(sheets[sheet]()), f"{name}, sheet {sheet.strip()}", columns[table])

    chosen = _match_tables(places, columns, name)
    return _read_all({table: partial(read, table, sheet) for table, sheet in chosen.items()})


def _read_all(readers: Mapping[str, Callable[[], pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    frames, problems = {}, list[str]()
    for table, read in readers.items():
        try:
            frames[table] = read()
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(dict.fromkeys(problems))
    return frames


def _match_tables(
    places: list[tuple[str, str, Any]], tables: Collection[str], whole: PathLike
) -> dict[str, Any]:
    """Choose, from (source, name, item) triples, the item for each table; warn of the rest."""
    by_key = {name_key(table): table for table in tables}
    chosen, sources, strays = {}, dict[str, str](), []
    for source, name, item in places:
        table = by_key.get(name_key(name))
        if table in sources:
            raise InputError(f"{sources[table]} and {source} are both the table {table}; keep one")
        if table:
            chosen[table], sources[table] = item, source
        elif name_key(name) not in _NOT_TABLES | _OUTPUTS:
            strays.append(f"{source} is not read: {unknown('table', name, tables)}")
    if not chosen:
        found = ", ".join(name for _, name, _ in places[:8]) or "no tables"
        raise InputError(f"{whole}: expected {', '.join(list(tables)[:3])}, ...; found {found}")
    for wanted, (instead, advice) in _OTHER_KIND.items():
        if wanted in tables and wanted not in chosen and instead in (p[1].lower() for p in places):
            raise InputError(f"{whole} has {instead} but no {wanted}; {advice}")
    for stray in strays:
        warn(stray)
    return chosen


def _shared_code_page(contents: Mapping[str, bytes]) -> str | None:
    """One guess for all of a folder's files, so that a name reads the same in each."""
    texts = {name: data for name, data in contents.items() if not is_workbook(data)}
    encodings = {name: unicode_encoding(data, name) for name, data in texts.items()}
    legacy = [name for name in texts if not encodings[name]]
    if not legacy:
        return None
    known = "\n".join(texts[name].decode(e, "ignore") for name, e in encodings.items() if e)
    return guess_code_page(b"\n".join(texts[name] for name in legacy), ", ".join(legacy), known)


def _read_content(
    data: bytes,
    source: str,
    columns: Collection[str],
    encoding: str | None,
    only: RowFilter | None = None,
) -> pd.DataFrame:
    if not is_workbook(data):
        return csv_frame(decode(data, source, encoding), source, columns, only)
    sheets = {name: list(read()) for name, read in workbook_sheets(data, source).items()}
    best = max(sheets, key=lambda name: find_header(sheets[name], columns))
    return sheet_frame(sheets[best], f"{source}, sheet {best}", columns)
