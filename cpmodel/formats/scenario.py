"""Scenarios, as a folder of CSV files or as one workbook."""

from cpmodel.formats.io.files import PathLike
from cpmodel.formats.io.table_sets import load_tables, save_tables
from cpmodel.railway import Scenario


def read_scenario(path: PathLike, *, encoding: str | None = None) -> Scenario:
    """Read a folder of CSV files, a zip of one, or a workbook with a sheet for each table.

    `encoding` names the code page of files that are not Unicode; without it, it is guessed.
    """
    return load_tables(Scenario, path, encoding=encoding)


def write_scenario(scenario: Scenario, path: PathLike) -> None:
    """Write a workbook if `path` ends in `.xlsx`, else a folder of CSV files."""
    save_tables(scenario, path)
