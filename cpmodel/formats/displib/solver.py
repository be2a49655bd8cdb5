"""Solving a DISPLIB problem, and writing its solution."""

from contextlib import nullcontext
from dataclasses import dataclass, field

from cpmodel import engine
from cpmodel.engine import Clock, Solution, Status
from cpmodel.formats.displib.checker import faults
from cpmodel.formats.displib.document import DisplibProblem, read_displib
from cpmodel.formats.displib.translation import translate
from cpmodel.formats.io.files import PathLike
from cpmodel.formats.io.output import output_file, write_json
from cpmodel.searching.options import check_options
from cpmodel.searching.progress import progress_line
from cpmodel.searching.result import SearchResult


@dataclass(frozen=True)
class DisplibResult(SearchResult):
    """`objective` and `bound` are in the problem's own units."""

    status: Status
    objective: int | None
    bound: int | None
    seconds: float
    solution: Solution | None = field(repr=False)
    history: tuple[engine.Progress, ...] = field(repr=False)
    interrupted: bool = False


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
    """Save a result's `solution` as the JSON that DISPLIB's verifier reads."""
    events = [{"time": t, "train": train, "operation": op} for t, train, op in solution.events]
    with output_file(path) as scratch:
        write_json({"objective_value": solution.cost, "events": events}, scratch)
