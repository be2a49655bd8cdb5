"""What-if questions over a grid of edits."""

import inspect
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from cpmodel.errors import InputError
from cpmodel.railway import Scenario
from cpmodel.railway.rows import Objective
from cpmodel.studies.batches.cases import Measure, Solved, Study

_COLUMNS = (
    *("status", "proved", "objective", "bound", "gap", "seconds"),
    *("mean_travel_min", "mean_delay_min", "max_delay_min"),
)


def sweep(
    scenario: Scenario,
    edit: Callable[..., Scenario],
    grid: Mapping[str, Iterable[Any]],
    *,
    measure: Measure | None = None,
    folder: str | os.PathLike[str] | None = None,
    objective: Objective | None = None,
    time_limit: float = 60,
    workers: int | None = None,
    seed: int = 0,
    client: Any = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Solve `edit(scenario, **case)` for each combination of the values in `grid`: a row for each.

    Args:
        grid: The values of each of the edit's arguments. A dict of values gives them labels.
        measure: Makes further columns from a case's timetable, as a dict.
        folder: Where to save each case as it ends. Run again, the sweep solves only the rest.
        time_limit: For each case, counted in work so that any machine gives the same results.
        workers: How many cases run at once; by default, one for each core.
        client: A Dask client to run the cases on, in place of this machine.

    Beside a solve's statuses, a case may be `failed`, with its `error`, or `interrupted`.
    """
    study = Study(
        scenario=scenario,
        objective=objective,
        time_limit=time_limit,
        seed=seed,
        workers=workers,
        client=client,
        folder=folder,
        progress=progress,
        measure=measure,
    )
    _check(edit, grid)
    labels, cases = [], []
    for case in product(*map(_labelled, grid.values())):
        labels.append({name: label for name, (label, _) in zip(grid, case, strict=True)})
        values = {name: value for name, (_, value) in zip(grid, case, strict=True)}
        cases.append((repr(sorted(labels[-1].items())), partial(edit, **values)))
    if not cases:
        raise InputError("the grid has no case; give at least one value for each name")
    return case_table(labels, study.run(cases))


def case_table(labels: Sequence[Mapping[str, Any]], solved: Sequence[Solved]) -> pd.DataFrame:
    figures = pd.DataFrame([case.row for case in solved])
    figures["proved"] = figures.status.isin(["optimal", "infeasible"])
    own = [name for name in figures if name not in (*_COLUMNS, *labels[0], "error")]
    figures = figures.reindex(columns=[*_COLUMNS, *own, "error"])
    figures = figures.astype(dict.fromkeys(_COLUMNS[2:], float) | {"error": "string"})
    return pd.concat([pd.DataFrame(labels), figures], axis=1)


def _labelled(values: Iterable[Any]) -> list[tuple[Any, Any]]:
    if isinstance(values, Mapping):
        return list(values.items())
    plain = [value.item() if isinstance(value, np.generic) else value for value in values]
    return [(getattr(value, "__name__", value), value) for value in plain]


def _check(edit: Callable[..., Scenario], grid: Mapping[str, Iterable[Any]]) -> None:
    if not isinstance(grid, Mapping) or not grid:
        raise InputError("grid must be a dict of values by name, such as {'loops': [4, 8]}")
    problems = []
    for name, values in grid.items():
        if name in (*_COLUMNS, "error"):
            problems.append(f"grid: {name!r} is a column of the results; choose another name")
        if isinstance(values, str) or not isinstance(values, Iterable):
            problems.append(f"grid: {name!r} needs a list of values, such as [{values!r}]")
    try:
        inspect.signature(edit).bind("scenario", **grid)
    except TypeError as error:
        problems.append(f"edit must take a scenario, then {', '.join(map(str, grid))}: {error}")
    if problems:
        raise InputError(problems)
