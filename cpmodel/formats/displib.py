"""DISPLIB, the public library of dispatching problems (displib.github.io): read, solve, write."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal, NotRequired

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError, with_config
from typing_extensions import TypedDict

from cpmodel import engine, limits
from cpmodel.engine import Clock, Cost, Operation, Problem, Resource, Solution, Status, Train, Use
from cpmodel.errors import InputError
from cpmodel.formats.displib_checker import faults
from cpmodel.formats.files import PathLike, read_json
from cpmodel.formats.output import output_file, write_json
from cpmodel.scheduling.progress import progress_line
from cpmodel.searching.options import check_options
from cpmodel.searching.result import SearchResult

_Seconds = Annotated[int, Field(ge=0, le=limits.MAX_DISPLIB_TIME_S)]
_Count = Annotated[int, Field(ge=0, le=limits.MAX_NUMBER)]
# A misspelt key would silently drop a rule.
_exact = with_config(ConfigDict(extra="forbid", coerce_numbers_to_str=True))


@_exact
class _Use(TypedDict):
    resource: str
    release_time: NotRequired[_Seconds]


@_exact
class _Operation(TypedDict):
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


class _Document(TypedDict):
    trains: list[Annotated[list[_Operation], Field(min_length=1)]]
    objective: list[_Component]


_DOCUMENT = TypeAdapter(_Document)


@dataclass(frozen=True)
class DisplibProblem:
    """A problem as its file has it, checked."""

    document: _Document = field(repr=False)


@dataclass(frozen=True)
class DisplibResult(SearchResult):
    status: Status
    objective: int | None
    bound: int | None
    seconds: float
    solution: Solution | None = field(repr=False)
    history: tuple[engine.Progress, ...] = field(repr=False)
    interrupted: bool = False


def read_displib(path: PathLike) -> DisplibProblem:
    """Read a problem from a `.json` or `.json.gz` file."""
    name = Path(path).name
    try:
        document = _DOCUMENT.validate_python(read_json(path))
    except ValidationError as error:
        raise InputError(
            f"{name}, {_place(detail['loc'])}: {_REASONS.get(detail['type'], detail['msg'])}"
            for detail in error.errors()
        ) from None
    if problems := [f"{name}, {problem}" for problem in _broken_references(document)]:
        raise InputError(problems)
    return DisplibProblem(document)


def solve_displib(
    problem: DisplibProblem | PathLike,
    *,
    time_limit: float = 60,
    workers: int | None = None,
    seed: int = 0,
    repeatable: bool = False,
    progress: bool = True,
) -> DisplibResult:
    """Solve a problem or its file. The options are those of `cpmodel.solve`."""
    check_options(time_limit=time_limit, workers=workers, seed=seed)
    clock = Clock(time_limit)
    document = (problem if isinstance(problem, DisplibProblem) else read_displib(problem)).document
    with progress_line(time_limit) if progress else nullcontext() as show:
        outcome = engine.solve(
            translate(document),
            clock,
            workers=workers,
            seed=seed,
            repeatable=repeatable,
            on_progress=show,
        )
    solution = outcome.solution
    if solution:
        events = (e for e in solution.events if e.operation < len(document["trains"][e.train]))
        solution = Solution(tuple(events), solution.cost)
        if fault := next(faults(document, solution.events, solution.cost), None):
            raise RuntimeError(f"cpmodel made a solution that breaks a rule, a bug: {fault}")
    return DisplibResult(
        status=outcome.status,
        objective=solution.cost if solution else None,
        bound=None if outcome.status == "infeasible" else outcome.bound,
        seconds=clock.elapsed_s,
        solution=solution,
        history=outcome.history,
        interrupted=outcome.interrupted,
    )


def write_displib_solution(solution: Solution, path: PathLike) -> None:
    events = [{"time": t, "train": train, "operation": op} for t, train, op in solution.events]
    with output_file(path) as scratch:
        write_json({"objective_value": solution.cost, "events": events}, scratch)


def translate(document: _Document) -> Problem:
    costs = defaultdict(list)
    for part in document["objective"]:
        cost = Cost(part.get("threshold", 0), part.get("coeff", 0), part.get("increment", 0))
        costs[part["train"], part["operation"]].append(cost)
    resources: dict[str, int] = {}
    # A last operation never ends. Here it ends once no other could still start.
    end_s = (
        _horizon_s(document) if any(t[-1].get("resources") for t in document["trains"]) else None
    )
    trains = []
    for train, given in enumerate(document["trains"]):
        operations = [
            Operation(
                successors=tuple(sorted(set(operation["successors"]))),
                min_s=operation.get("min_duration", 0),
                earliest_s=operation.get("start_lb", 0),
                latest_s=_latest_s(operation.get("start_ub"), end_s),
                uses=_uses(operation, resources),
                costs=tuple(costs.get((train, op), ())),
            )
            for op, operation in enumerate(given)
        ]
        if operations[-1].uses and end_s is not None:
            operations[-1] = operations[-1]._replace(successors=(len(operations),), min_s=0)
            operations.append(Operation(earliest_s=end_s + 1))
        trains.append(Train(str(train), tuple(operations)))
    return Problem(tuple(trains), tuple(map(Resource, resources)))


def _uses(operation: _Operation, resources: dict[str, int]) -> tuple[Use, ...]:
    releases_s: dict[int, int] = {}
    for use in operation.get("resources", ()):
        resource = resources.setdefault(use["resource"], len(resources))
        releases_s[resource] = max(releases_s.get(resource, 0), use.get("release_time", 0))
    return tuple(Use(*item) for item in releases_s.items())


def _latest_s(start_ub: int | None, end_s: int | None) -> int | None:
    # Some files write "no limit" as a huge number.
    if start_ub is None or start_ub > 8 * limits.MAX_DISPLIB_TIME_S:
        return end_s
    return start_ub if end_s is None else min(start_ub, end_s)


def _horizon_s(document: _Document) -> int:
    operations = [operation for train in document["trains"] for operation in train]
    return max(operation.get("start_lb", 0) for operation in operations) + sum(
        operation.get("min_duration", 0)
        + max((use.get("release_time", 0) for use in operation.get("resources", ())), default=0)
        for operation in operations
    )


def _broken_references(document: _Document) -> Iterator[str]:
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
    "missing": "missing",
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
