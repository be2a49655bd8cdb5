"""A timetable as one table: a row for each visit, in running order."""

from pathlib import Path

from cpmodel.formats.io.files import PathLike, existing
from cpmodel.formats.io.output import output_file, write_csv, write_workbook
from cpmodel.formats.io.tables import read_table
from cpmodel.railway import Scenario, Timetable
from cpmodel.railway.arguments import require_timetable
from cpmodel.railway.timetable import VISIT_COLUMNS


def read_timetable(path: PathLike, scenario: Scenario, *, encoding: str | None = None) -> Timetable:
    """Read a timetable of `scenario`: a CSV file, a workbook, or a folder's `timetable.csv`."""
    if not isinstance(scenario, Scenario):
        raise TypeError("give the file first and then its scenario: read_timetable(path, scenario)")
    path = existing(path)
    file = path / "timetable.csv" if path.is_dir() else path
    return Timetable.from_frame(scenario, read_table(file, VISIT_COLUMNS, encoding=encoding))


def write_timetable(timetable: Timetable, path: PathLike) -> None:
    """Write a workbook if `path` ends in `.xlsx`, else a CSV file."""
    frame = require_timetable(timetable).to_frame()
    with output_file(path) as scratch:
        if Path(path).suffix.lower() == ".xlsx":
            write_workbook({"timetable": frame}, scratch)
        else:
            write_csv(frame, scratch)
