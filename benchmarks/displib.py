"""DISPLIB against its best known values. Times include reading and checking, not Python's start."""

import argparse
import csv
from collections import defaultdict
from dataclasses import replace
from fnmatch import fnmatch
from pathlib import Path
from statistics import mean
from typing import Any

import cpmodel as cm
from benchmarks.measuring import compile_search, dataset, header, isolated, row, shown


def solved(path: Path, args: argparse.Namespace) -> Any:
    result = cm.formats.solve_displib(
        path, time_limit=args.time_limit, workers=args.workers, seed=args.seed, progress=False
    )
    return replace(result, solution=None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patterns", nargs="*", default=["*"], help="such as 'nor[1-4]*'")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    folder = dataset("displib")
    with (folder / "best_known.csv").open() as file:
        table = list(csv.DictReader(file))
    compile_search()
    header("Problem", "Trains", "Status", "Cost", "Bound", "Above 2025", "First (s)", "s", "MB")
    families = defaultdict(list)
    for known in table:
        name, best = known["instance"], int(known["best_2025"])
        if not any(fnmatch(name, pattern) for pattern in args.patterns):
            continue
        result, peak_mb = isolated(solved, folder / "problems" / f"{name}.json.gz", args)
        assert result.objective is not None, f"{name}: no solution"
        assert result.bound <= int(known["upper_2026"]), f"{name}: bound above a known solution"
        above = (result.objective - best) / max(best, 1)
        first_s = next(step.seconds for step in result.history if step.cost is not None)
        proved = result.status == "optimal"
        families[name.split("_")[0]].append((proved, above, first_s, result.seconds, peak_mb))
        row(
            *(name, known["trains"], result.status, result.objective, result.bound),
            *(shown(above, "+.2%"), f"{first_s:.1f}", f"{result.seconds:.1f}", peak_mb),
        )
    print()
    header("Family", "Proved", "Mean above", "Most above", "Latest first (s)", "Longest (s)", "MB")
    for family, runs in families.items():
        proved, above, first_s, seconds, peak_mb = zip(*runs, strict=True)
        row(
            *(family, f"{sum(proved)} of {len(runs)}", f"{mean(above):+.2%}", f"{max(above):+.2%}"),
            *(f"{max(first_s):.1f}", f"{max(seconds):.1f}", max(peak_mb)),
        )


if __name__ == "__main__":
    main()
