"""Line plans, as a folder of CSV files or as one workbook."""

from cpmodel.formats.io.files import PathLike
from cpmodel.formats.io.table_sets import load_tables, save_tables
from cpmodel.periodic.lines.plan import LinePlan


def read_line_plan(path: PathLike, *, encoding: str | None = None) -> LinePlan:
    """Read a folder of CSV files, a zip of one, or a workbook with a sheet for each table.

    `encoding` names the code page of files that are not Unicode; without it, it is guessed.
    """
    return load_tables(LinePlan, path, encoding=encoding)


def write_line_plan(plan: LinePlan, path: PathLike) -> None:
    """Write a workbook if `path` ends in `.xlsx`, else a folder of CSV files."""
    save_tables(plan, path)
