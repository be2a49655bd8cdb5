"""The RAS 2020 days under both readings of LogN: time to a checked timetable, gap and memory."""

import argparse
import os
import resource
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

import cpmodel as cm
from cpmodel.engine import Clock
from cpmodel.scheduling.solver import search
from cpmodel.scheduling.translation import Translation

DATES = ("2017-09-06", "2017-09-07")
READINGS = ("mean-sd", "log")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--date", choices=DATES)
    parser.add_argument("--lognormal", choices=READINGS)
    parser.add_argument("--time-limit", type=float, default=120)
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    if "CPMODEL_DATASETS" not in os.environ:
        parser.error("set CPMODEL_DATASETS to the folder that holds ras2020/")
    path = Path(os.environ["CPMODEL_DATASETS"], "ras2020", "RAS-PSC_ValDataset.xlsx")
    dates = [args.date] if args.date else DATES
    readings = [args.lognormal] if args.lognormal else READINGS
    print("| Day | LogN | Trains | First (s) | Status | Objective | Bound | Gap | Seconds | MB |")
    print("|---|---|--:|--:|---|--:|--:|--:|--:|--:|")
    # A process for each case, so that each has its own peak of memory.
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for reading, date in product(readings, dates):
            row = pool.submit(measured, path, date, reading, args.time_limit, args.workers)
            print(row.result(), flush=True)


def measured(path: Path, date: str, reading: str, time_limit: float, workers: int | None) -> str:
    """The first timetable's time includes reading the workbook, and the checker."""
    # The first solve of an installation compiles the search.
    cm.solve(cm.example("freight"), time_limit=1, workers=workers, progress=False)
    clock = Clock(time_limit)
    with warnings.catch_warnings(action="ignore", category=cm.InputWarning):
        scenario = cm.formats.read_ras(path).scenario(date, lognormal=reading)
    first = search(Translation(scenario), clock, workers=workers, first_only=True, progress=False)
    result = cm.solve(scenario, time_limit=time_limit, workers=workers, progress=False)
    found = ["-"] * 3
    if result.timetable:
        found = [f"{result.objective:,.0f}", f"{result.bound:,.0f}", f"{result.gap:.2%}"]
    cells = [
        *(date, reading, len(scenario.trains)),
        f"{first.seconds:.1f}" if first.timetable else "-",
        *(result.status, *found, f"{result.seconds:.1f}"),
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
    ]
    return f"| {' | '.join(map(str, cells))} |"


if __name__ == "__main__":
    main()
