"""The RAS 2020 days under both readings of LogN: time to a checked timetable, gap and memory."""

import argparse
import warnings
from itertools import product
from pathlib import Path

import cpmodel as cm
from benchmarks.measuring import compile_search, dataset, isolated, row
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
    path = dataset("ras2020") / "RAS-PSC_ValDataset.xlsx"
    compile_search()
    dates = [args.date] if args.date else DATES
    readings = [args.lognormal] if args.lognormal else READINGS
    print("| Day | LogN | Trains | First (s) | Status | Objective | Bound | Gap | Seconds | MB |")
    print("|---|---|--:|--:|---|--:|--:|--:|--:|--:|")
    for reading, date in product(readings, dates):
        cells, peak_mb = isolated(measured, path, date, reading, args.time_limit, args.workers)
        row(*cells, peak_mb)


def measured(path: Path, date: str, reading: str, time_limit: float, workers: int | None) -> list:
    """The first timetable's time includes reading the workbook, and the checker."""
    clock = Clock(time_limit)
    with warnings.catch_warnings(action="ignore", category=cm.InputWarning):
        scenario = cm.formats.read_ras(path).scenario(date, lognormal=reading)
    first = search(Translation(scenario), clock, workers=workers, first_only=True, progress=False)
    result = cm.solve(scenario, time_limit=time_limit, workers=workers, progress=False)
    found = ["-"] * 3
    if result.timetable:
        found = [f"{result.objective:,.0f}", f"{result.bound:,.0f}", f"{result.gap:.2%}"]
    return [
        *(date, reading, len(scenario.trains)),
        f"{first.seconds:.1f}" if first.timetable else "-",
        *(result.status, *found, f"{result.seconds:.1f}"),
    ]


if __name__ == "__main__":
    main()
