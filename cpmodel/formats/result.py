"""A result as one JSON file, with the scenario that it belongs to."""

import json
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import TypeAdapter, ValidationError

from cpmodel.errors import InputError
from cpmodel.formats.io.files import PathLike, existing, read_json
from cpmodel.formats.io.output import output_file, table_rows
from cpmodel.formats.io.reasons import reason
from cpmodel.formats.io.versions import FORMAT_VERSION, check_version
from cpmodel.railway import Scenario, Timetable
from cpmodel.railway.checker import find_conflicts
from cpmodel.scheduling.result import Result, require_result

RESULT_FILE = "result.json"

_FIGURES = [field.name for field in fields(Result) if field.name not in ("scenario", "timetable")]


def write_result(result: Result, path: PathLike) -> None:
    """Save a result, its timetable and its scenario in one JSON file."""
    require_result(result)
    document = {
        "format_version": FORMAT_VERSION,
        **{name: getattr(result, name) for name in _FIGURES},
        "scenario": {name: table_rows(f) for name, f in result.scenario.to_frames().items()},
        "timetable": table_rows(result.timetable.to_frame()) if result.timetable else None,
    }
    with output_file(path) as scratch:
        text = json.dumps(document, ensure_ascii=False, default=asdict)
        scratch.write_text(text + "\n", encoding="utf-8")


def read_result(path: PathLike) -> Result:
    """Read what `write_result` saved, or the folder that `cpmodel solve` wrote.

    The timetable is checked again. The status, objective and bound are taken as they were saved.
    """
    path = existing(path)
    path = path / RESULT_FILE if path.is_dir() else path
    document = read_json(path)
    if isinstance(document, dict):
        check_version(document.get("format_version"), path.name)
    if not isinstance(document, dict) or not isinstance(document.get("scenario"), dict):
        raise InputError(f"{path.name}: not a saved result; give a file such as {RESULT_FILE}")
    frames = {name: _frame(rows, path, name) for name, rows in document["scenario"].items()}
    scenario, timetable = Scenario.from_frames(**frames), None
    if document.get("timetable") is not None:
        timetable = Timetable.from_frame(scenario, _frame(document["timetable"], path, "timetable"))
        if conflicts := find_conflicts(scenario, timetable):
            raise InputError(f"{path.name}: its timetable has a conflict: {c}" for c in conflicts)
    try:
        return TypeAdapter(Result).validate_python(
            document | {"scenario": scenario, "timetable": timetable}
        )
    except ValidationError as failure:
        raise InputError(
            f"{path.name}, {error['loc'][0]}: {reason(error)}" for error in failure.errors()
        ) from None


def _frame(rows: Any, path: Path, table: str) -> pd.DataFrame:
    source = f"{path.name}, table {table}"
    is_table = isinstance(rows, list) and all(isinstance(row, list) for row in rows)
    if not is_table or len(set(map(len, rows))) != 1:
        raise InputError(f"{source}: must be a list of rows of one length, the header first")
    index = range(2, len(rows) + 1)
    frame = pd.DataFrame(rows[1:], index=index, columns=list(map(str, rows[0])), dtype=object)
    frame.attrs["source"] = source
    return frame
