"""Which loops and doublings to buy with a budget."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from numbers import Real
from typing import Any

import pandas as pd

from cpmodel.display import html_card, html_table
from cpmodel.engine.problem import Status
from cpmodel.errors import InputError
from cpmodel.railway import Scenario, Timetable
from cpmodel.railway.rows import Objective
from cpmodel.studies.batches.cases import Edit, Solved, Study, saved_timetable
from cpmodel.studies.sweeps import case_table

Package = tuple[int, ...]  # candidates by position, ascending


@dataclass(frozen=True, repr=False, kw_only=True)
class Investment:
    """The best affordable works, and in `table` each package that was tried, best first.

    `baseline` is the objective with nothing built. The status is `optimal` only if every
    affordable package is proved to be no better.
    """

    chosen: tuple[str, ...]
    cost: float
    status: Status
    objective: float | None
    bound: float | None
    baseline: float | None
    scenario: Scenario
    timetable: Timetable | None
    table: pd.DataFrame

    def __repr__(self) -> str:
        if self.objective is None:
            return f"<Investment: {self.status}, no package has a timetable>"
        before = "no timetable" if self.baseline is None else f"{self.baseline:,.2f}"
        return (
            f"<Investment: {self.status}, build {_name(self.chosen)} for {self.cost:g}, "
            f"from {before} to {self.objective:,.2f} weighted min>"
        )

    def _repr_html_(self) -> str:
        table = html_table(self.table.dropna(axis=1, how="all").round(2))
        return html_card(repr(self)[1:-1], table)


def invest(
    scenario: Scenario,
    candidates: Mapping[str, tuple[float, Edit]],
    budget: float,
    *,
    max_cases: int = 200,
    folder: str | os.PathLike[str] | None = None,
    objective: Objective | None = None,
    time_limit: float = 60,
    workers: int | None = None,
    seed: int = 0,
    client: Any = None,
    progress: bool = True,
) -> Investment:
    """Choose the `candidates`, each `name: (cost, edit)`, that cut the objective most.

    Works interact, so every affordable package is solved, if there are at most `max_cases`.
    Otherwise the most promising grow by one candidate at a time. Of equally good packages the
    cheapest wins. The other options are those of `sweep`.
    """
    _check(scenario, candidates, budget)
    study = Study(
        scenario=scenario,
        objective=objective,
        time_limit=time_limit,
        seed=seed,
        workers=workers,
        client=client,
        folder=folder,
        progress=progress,
    )
    search = _Search(study, candidates, budget)
    affordable = list(islice(search.packages(), max_cases + 1))
    if complete := len(affordable) <= max_cases:
        search.solve(affordable)
    else:
        search.grow(max_cases)
    return search.outcome(complete)


class _Search:
    def __init__(
        self, study: Study, candidates: Mapping[str, tuple[float, Edit]], budget: float
    ) -> None:
        self._study, self._budget = study, budget
        self._names = [str(name) for name in candidates]
        self._costs, self._edits = zip(*candidates.values(), strict=True)
        self._solved: dict[Package, Solved] = {}

    def packages(self, start: Package = ()) -> Iterator[Package]:
        yield start
        for package in self._larger(start):
            if package[:-1] == start:
                yield from self.packages(package)

    def solve(self, packages: Sequence[Package]) -> None:
        cases = [(repr(self._chosen(package)), self._edit(package)) for package in packages]
        self._solved.update(zip(packages, self._study.run(cases), strict=True))

    def grow(self, max_cases: int) -> None:
        """Beam search, taking in turn the best packages and those that save most for their cost."""
        most_works = sum(
            math.fsum(sorted(self._costs)[: n + 1]) <= self._budget for n in range(len(self._costs))
        )
        width = max(2, max_cases // max(1, most_works * len(self._costs)))
        level = [(), *self._larger(())]
        while level:
            self.solve(level)
            if any(self._solved[package].row["status"] == "interrupted" for package in level):
                return
            by_objective, by_value = sorted(level, key=self._rank), sorted(level, key=self._value)
            turns = (p for pair in zip(by_objective, by_value, strict=True) for p in pair)
            beam = list(dict.fromkeys(turns))[:width]
            larger = dict.fromkeys(p for package in beam for p in self._larger(package))
            level = [package for package in larger if package not in self._solved]

    def outcome(self, complete: bool) -> Investment:
        ranked = sorted(self._solved, key=self._rank)
        labels = [{"works": _name(self._chosen(p)), "cost": self._cost(p)} for p in ranked]
        table = case_table(labels, [self._solved[package] for package in ranked])
        row, record = self._solved[ranked[0]]
        objective = row.get("objective")
        possible = table[table.status != "infeasible"]
        bound = float(possible.bound.fillna(0).min()) if complete else 0.0
        status: Status
        if objective is None:
            status = "infeasible" if complete and possible.empty else "unknown"
        else:
            status = "optimal" if bound >= objective else "feasible"
        scenario = self._edit(ranked[0])(self._study.scenario)
        return Investment(
            chosen=self._chosen(ranked[0]),
            cost=self._cost(ranked[0]),
            status=status,
            objective=objective,
            bound=None if status == "infeasible" else bound,
            baseline=self._solved[()].row.get("objective"),
            scenario=scenario,
            timetable=saved_timetable(scenario, record) if record else None,
            table=table,
        )

    def _larger(self, package: Package) -> list[Package]:
        more = (tuple(sorted((*package, i))) for i in range(len(self._costs)) if i not in package)
        return [larger for larger in more if self._cost(larger) <= self._budget]

    def _cost(self, package: Package) -> float:
        return round(math.fsum(self._costs[index] for index in package), 9)

    def _chosen(self, package: Package) -> tuple[str, ...]:
        return tuple(self._names[index] for index in package)

    def _edit(self, package: Package) -> Edit:
        return partial(_build, [self._edits[index] for index in package])

    def _rank(self, package: Package) -> tuple[float, float, int]:
        objective = self._solved[package].row.get("objective")
        return math.inf if objective is None else objective, self._cost(package), len(package)

    def _value(self, package: Package) -> float:
        change = self._rank(package)[0] - self._rank(())[0]
        return change / self._cost(package) if package and self._cost(package) and change < 0 else 0


def _build(edits: Sequence[Edit], scenario: Scenario) -> Scenario:
    for edit in edits:
        scenario = edit(scenario)
    return scenario


def _name(chosen: Sequence[str]) -> str:
    return " + ".join(chosen) or "nothing"


def _check(scenario: Scenario, candidates: Mapping[str, tuple[float, Edit]], budget: float) -> None:
    if not isinstance(candidates, Mapping) or not candidates:
        raise InputError("candidates must be a dict of (cost, edit) by name, with at least one")
    problems = []
    if not (isinstance(budget, Real) and budget >= 0):
        problems.append(f"budget is {budget!r}; give a number from 0")
    for name, candidate in candidates.items():
        match candidate:
            case (cost, edit) if isinstance(cost, Real) and cost >= 0 and callable(edit):
                try:
                    edit(scenario)
                except InputError as error:
                    problems += [f"candidate {name!r}: {problem}" for problem in error.problems]
            case _:
                problems.append(f"candidate {name!r}: give (cost, edit), with a cost from 0")
    if problems:
        raise InputError(problems)
