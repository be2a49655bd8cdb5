"""Many edited scenarios, each solved in a process of its own and saved as it ends."""

import hashlib
import json
import os
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any, NamedTuple

from cpmodel.errors import InputError
from cpmodel.railway import Scenario, Timetable, Visit
from cpmodel.railway.rows import Objective
from cpmodel.scheduling.solver import solve
from cpmodel.searching.options import check_options
from cpmodel.searching.progress import screen
from cpmodel.studies.batches.jobs import run_jobs
from cpmodel.studies.batches.processes import Failure
from cpmodel.studies.comparison import measures

Edit = Callable[[Scenario], Scenario]
Measure = Callable[[Timetable], Mapping[str, Any]]
Record = dict[str, Any]

_FIGURES = ("status", "objective", "bound", "gap", "seconds")


class Solved(NamedTuple):
    """A case's row of figures, and what is saved of it."""

    row: dict[str, Any]
    record: Record | None = None


@dataclass(frozen=True, kw_only=True)
class Study:
    """What the cases of one study share."""

    scenario: Scenario
    objective: Objective | None
    time_limit: float
    seed: int
    workers: int | None
    client: Any
    folder: str | os.PathLike[str] | None
    progress: bool
    measure: Measure | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.scenario, Scenario):
            raise InputError(
                f"a study starts from a Scenario, not a {type(self.scenario).__name__}"
            )
        check_options(workers=self.workers, **self._options)

    @property
    def _options(self) -> dict[str, Any]:
        return {"objective": self.objective, "time_limit": self.time_limit, "seed": self.seed}

    def run(self, cases: Sequence[tuple[str, Edit]]) -> list[Solved]:
        """Solve each named edit. Ctrl-C leaves those that have not ended as `interrupted`."""
        paths = list(self._paths([name for name, _ in cases]))
        jobs = [(edit, _load(path)) for (_, edit), path in zip(cases, paths, strict=True)]
        function = partial(_solve_case, self.scenario, self._options, self.measure)
        answers = run_jobs(function, jobs, workers=self.workers, client=self.client)
        solved = [Solved({"status": "interrupted"})] * len(cases)
        started = time.monotonic()
        with closing(answers), _progress_line(self.progress) as show:
            try:
                show(_progress(solved, started))
                for index, answer in answers:
                    if isinstance(answer, Failure):
                        answer = Solved({"status": "failed", "error": answer.message})
                    if (path := paths[index]) and answer.record not in (None, jobs[index][1]):
                        _save(answer.record, path)
                    solved[index] = answer
                    show(_progress(solved, started))
            except KeyboardInterrupt:
                pass
        return solved

    def _paths(self, names: list[str]) -> Iterator[Path | None]:
        if self.folder is None:
            yield from [None] * len(names)
            return
        folder = Path(self.folder).expanduser()
        try:
            folder.mkdir(parents=True, exist_ok=True)
            NamedTemporaryFile(dir=folder).close()
        except OSError as error:
            raise InputError(f"{folder}: cannot save cases there ({error.strerror})") from error
        study = _fingerprint(self.scenario, self._options)
        for index, name in enumerate(names):
            yield folder / f"case-{_digest(f'{study} {name} {names[:index].count(name)}')}.json"


def saved_timetable(scenario: Scenario, record: Record) -> Timetable | None:
    visits = tuple(Visit(**visit) for visit in record["visits"])
    return Timetable(scenario, visits) if visits else None


def _solve_case(
    base: Scenario,
    options: dict[str, Any],
    measure: Measure | None,
    job: tuple[Edit, Record | None],
) -> Solved:
    edit, record = job
    scenario = edit(base)
    if not isinstance(scenario, Scenario):
        raise InputError(f"the edit returned {scenario!r}; it must return the new scenario")
    # A saved case counts only if it is of this very scenario: the edit may have been rewritten.
    fingerprint = _fingerprint(scenario, options)
    if not record or record["fingerprint"] != fingerprint:
        result = solve(scenario, repeatable=True, progress=False, **options)
        visits = result.timetable.visits if result.timetable else ()
        record = {name: getattr(result, name) for name in _FIGURES} | {
            "fingerprint": fingerprint,
            "visits": [visit.model_dump(exclude_none=True) for visit in visits],
        }
    row = {name: record[name] for name in _FIGURES}
    if timetable := saved_timetable(scenario, record):
        row |= measures(timetable)
        try:
            row |= measure(timetable) if measure else {}
        except Exception as error:  # The solve is still worth keeping.
            row["error"] = f"measure: {error!r}"
    return Solved(row, record)


def _fingerprint(scenario: Scenario, options: dict[str, Any]) -> str:
    limits = f"{options['objective']} {float(options['time_limit'])} {int(options['seed'])}"
    return _digest(scenario.model_dump_json(exclude_defaults=True) + limits)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def _load(path: Path | None) -> Record | None:
    """A saved case; a file that is missing or damaged is a case still to solve."""
    try:
        record = json.loads(path.read_bytes()) if path else None
    except (OSError, ValueError):
        return None
    whole = isinstance(record, dict) and {*_FIGURES, "fingerprint", "visits"} <= record.keys()
    return record if whole else None


def _save(record: Record | None, path: Path) -> None:
    scratch = path.with_suffix(f".{os.getpid()}.part")
    scratch.write_text(json.dumps(record), encoding="utf-8")
    scratch.replace(path)


@contextmanager
def _progress_line(wanted: bool) -> Iterator[Callable[[str], None]]:
    if not wanted:
        yield lambda text: None
    elif draw := screen():
        try:
            yield draw
        finally:
            draw("")
    else:  # A study may take hours, so a log gets a line for each case.
        yield partial(print, file=sys.stderr, flush=True)


def _progress(solved: list[Solved], started: float) -> str:
    statuses = [case.row["status"] for case in solved]
    ended = len(statuses) - statuses.count("interrupted")
    unproved = statuses.count("feasible") + statuses.count("unknown")
    return (
        f"{ended} of {len(statuses)} cases in {time.monotonic() - started:.0f} s: "
        f"{unproved} not proved, {statuses.count('failed')} failed"
    )
