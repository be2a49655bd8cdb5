"""A scenario or a line plan, to and from a folder of CSV files or one workbook."""

from collections.abc import Mapping
from pathlib import Path
from typing import TypeVar

import pandas as pd

from cpmodel.errors import InputError
from cpmodel.formats.io.files import PathLike
from cpmodel.formats.io.frames import name_key
from cpmodel.formats.io.output import output_file, output_folder, write_csv, write_workbook
from cpmodel.formats.io.tables import TABLE_SUFFIXES, read_tables
from cpmodel.formats.io.versions import FORMAT_VERSION, check_version
from cpmodel.railway.tables.base import Tables, column_names

AnyTables = TypeVar("AnyTables", bound=Tables)


def load_tables(kind: type[AnyTables], path: PathLike, *, encoding: str | None = None) -> AnyTables:
    frames = read_tables(path, column_names(kind), encoding=encoding)
    if "settings" in frames:
        frames["settings"] = _without_version(frames["settings"])
    return kind.from_frames(**frames)


def save_tables(tables: Tables, path: PathLike) -> None:
    if not isinstance(tables, Tables):
        raise TypeError("give the scenario or line plan first, and then the path to write it to")
    path = Path(path).expanduser()
    if path.suffix.lower() == ".xlsx":
        with output_file(path) as scratch:
            write_workbook(versioned_frames(tables), scratch)
    elif path.suffix.lower() in (*TABLE_SUFFIXES, ".zip"):
        raise InputError(f"{path}: cannot write that kind of file; give a folder, or an .xlsx file")
    else:
        with output_folder(path, remove=table_files(tables, path)) as scratch:
            write_frames(versioned_frames(tables), scratch)


def versioned_frames(tables: Tables) -> dict[str, pd.DataFrame]:
    frames = tables.to_frames()
    settings = frames["settings"].to_numpy().tolist() if "settings" in frames else []
    rows = [*settings, ["format_version", FORMAT_VERSION]]
    return frames | {"settings": pd.DataFrame(rows, columns=["setting", "value"], dtype=object)}


def write_frames(frames: Mapping[str, pd.DataFrame], folder: Path) -> None:
    for name, frame in frames.items():
        write_csv(frame, folder / f"{name}.csv")


def table_files(tables: Tables, folder: Path) -> list[str]:
    """The tables already in a folder. Left there, they would be read back with the new ones."""
    keys = set(map(name_key, column_names(type(tables))))
    paths = [path for path in folder.glob("*") if path.suffix.lower() == ".csv"]
    return [path.name for path in paths if name_key(path.stem) in keys]


def _without_version(settings: pd.DataFrame) -> pd.DataFrame:
    if not {"setting", "value"} <= set(settings.columns):
        return settings
    is_version = settings["setting"].map(name_key) == name_key("format_version")
    for row, version in settings["value"][is_version].items():
        check_version(version, f"{settings.attrs['source']}, row {row}, column value")
    return settings[~is_version]
