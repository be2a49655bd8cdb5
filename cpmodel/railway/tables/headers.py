"""Which header names which column, and what to say about the others."""

from difflib import get_close_matches
from typing import Any

from cpmodel.errors import warn
from cpmodel.railway.tables import cells
from cpmodel.railway.tables.schema import Column, Row, columns

_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "name", "description"}
_UNITS = ("_min", "_km", "_kmh", "_m", "_ms2", "_t", "_kn", "_kw", "_permille", "_percent")


def match_headers(
    source: str, model: type[Row], headers: list[Any], rows: list[list[Any]]
) -> tuple[dict[int, Column], list[str]]:
    """The column under each header that names one, and what is missing or there twice.

    Any other column that holds something gets a warning.
    """
    absent = {column.name: column for column in columns(model)}
    names, matched, problems, extra = set(absent), {}, [], []
    for position, header in enumerate(headers):
        key = cells.header_key(header)
        if key in absent:
            matched[position] = absent.pop(key)
        elif key in names:
            problems.append(f"{source}: column {key} appears twice; keep one")
        elif key not in _REMARKS and not all(cells.is_blank(row[position]) for row in rows):
            extra.append(header)
    meant = {header: _nearest(cells.header_key(header), list(absent)) for header in extra}
    for name in (name for name, column in absent.items() if column.required):
        header = next((header for header in meant if meant[header] == name), None)
        hint = "add it" if header is None else f"if {header!r} is that column, rename it"
        problems.append(f"{source}: column {name} is missing; {hint}")
        meant.pop(header, None)
    ignored = [
        f"{header!r} (did you mean {name!r}?)" if name else repr(header)
        for header, name in meant.items()
        if name or not model.expects_extras
    ]
    if ignored:
        warn(f"{source}: ignored the unknown column{'s' * (len(ignored) > 1)} {', '.join(ignored)}")
    return matched, problems


def _nearest(key: str, names: list[str]) -> str | None:
    """The column that a header probably means: misspelt, or with no unit or another."""
    stems = {name.rsplit("_", 1)[0] if name.endswith(_UNITS) else name: name for name in names}
    spellings = stems | {name: name for name in names}
    for guess in key, key.rsplit("_", 1)[0]:
        if nearest := get_close_matches(guess, spellings, n=1, cutoff=0.75):
            return spellings[nearest[0]]
    return None
