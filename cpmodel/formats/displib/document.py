"""A DISPLIB problem as its file has it, and what can be wrong with one."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal, NotRequired

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError, with_config
from typing_extensions import TypedDict

from cpmodel import limits
from cpmodel.errors import InputError
from cpmodel.formats.io.files import PathLike, read_json
from cpmodel.formats.io.reasons import reason

_Seconds = Annotated[int, Field(ge=0, le=limits.MAX_DISPLIB_TIME_S)]
_Count = Annotated[int, Field(ge=0, le=limits.MAX_NUMBER)]
# A misspelt key would silently drop a rule.
_exact = with_config(ConfigDict(extra="forbid", coerce_numbers_to_str=True))


@_exact
class _Use(TypedDict):
    resource: str
    release_time: NotRequired[_Seconds]


@_exact
class FileOperation(TypedDict):
    successors: list[_Count]
    min_duration: NotRequired[_Seconds]
    start_lb: NotRequired[_Seconds]
    start_ub: NotRequired[Annotated[int, Field(ge=0)] | None]
    resources: NotRequired[list[_Use]]


@_exact
class _Component(TypedDict):
    type: Literal["op_delay"]
    train: _Count
    operation: _Count
    threshold: NotRequired[_Seconds]
    coeff: NotRequired[_Count]
    increment: NotRequired[_Count]


class Document(TypedDict):
    trains: list[Annotated[list[FileOperation], Field(min_length=1)]]
    objective: list[_Component]


_DOCUMENT = TypeAdapter(Document)


@dataclass(frozen=True)
class DisplibProblem:
    """A problem as its file has it, checked."""

    document: Document = field(repr=False)


def read_displib(path: PathLike) -> DisplibProblem:
    """Read a problem from a `.json` or `.json.gz` file."""
    name = Path(path).name
    try:
        document = _DOCUMENT.validate_python(read_json(path))
    except ValidationError as error:
        raise InputError(
            f"{name}, {_place(detail['loc'])}: {_REASONS.get(detail['type'], reason(detail))}"
            for detail in error.errors()
        ) from None
    if problems := [f"{name}, {problem}" for problem in _broken_references(document)]:
        raise InputError(problems)
    return DisplibProblem(document)


def _broken_references(document: Document) -> Iterator[str]:
    trains = document["trains"]
    for train, operations in enumerate(trains):
        last = len(operations) - 1
        reached = {0}.union(*(operation["successors"] for operation in operations))
        for op, operation in enumerate(operations):
            place = f"train {train}, operation {op}"
            for successor in operation["successors"]:
                if successor > last:
                    yield f"{place}: no successor {successor}; the last operation is {last}"
                elif successor <= op:
                    yield (
                        f"{place}: successor {successor} is not a later operation; "
                        "list them in running order, with no cycle"
                    )
            if op < last and not operation["successors"]:
                yield f"{place}: only the last operation may have no successor; give it one"
            if op not in reached:
                yield f"{place}: no operation leads to it; list it as a successor, or remove it"
    for k, part in enumerate(document["objective"]):
        if part["train"] >= len(trains):
            yield f"objective {k}: no train {part['train']}; there are {len(trains)}, from 0"
        elif part["operation"] >= len(trains[part["train"]]):
            yield f"objective {k}: train {part['train']} has no operation {part['operation']}"


_REASONS = {
    "extra_forbidden": "not a key of a DISPLIB problem; check its spelling",
    "dict_type": "should be an object in braces",
}


def _place(keys: tuple[int | str, ...]) -> str:
    match keys:
        case ("trains", train, op, *rest):
            return ", ".join([f"train {train}, operation {op}", *map(str, rest[:3])])
        case ("trains", train):
            return f"train {train}"
    return " ".join(map(str, keys)) or "top level"
