"""The examples that come with the package."""

from pathlib import Path
from typing import Any

from cpmodel.errors import InputError, unknown
from cpmodel.formats.scenario import read_scenario

_PACKAGE = Path(__file__).parents[1]
# A wheel holds the examples inside the package, a checkout beside it.
DATA = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent / "data"


def example(name: str) -> Any:
    """A bundled example, such as `"corridor"`: a Scenario, or a LinePlan if it has lines."""
    path = example_path(name)
    if not (path / "lines.csv").exists():
        return read_scenario(path)
    from cpmodel.formats.line_plans import read_line_plan  # Scenarios need none of it.

    return read_line_plan(path)


def example_names() -> list[str]:
    return sorted(path.parent.name for path in DATA.glob("*/sections.csv"))


def example_path(name: str) -> Path:
    if name not in example_names():
        raise InputError(unknown("example", str(name), example_names()))
    return DATA / name
