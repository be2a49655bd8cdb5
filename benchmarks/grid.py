"""Higgins's two-way study, 4 to 14 loops by 31 to 49 trains, on the synthetic corridor.

With --speedup, the same cases are solved by one worker and then by two.
"""

import argparse
import time
from pathlib import Path
from typing import Any

import pandas as pd

import cpmodel as cm
from benchmarks.measuring import compile_search

PEAK_HOURS = (7, 12, 17)


def edit(scenario: cm.Scenario, loops: int, trains: int) -> cm.Scenario:
    """Evenly spaced loops, and fast freights added to the three peaks in turn."""
    scenario = cm.studies.space_loops(scenario, loops)
    for number in range(trains - len(scenario.trains)):
        turn, peak = divmod(number, len(PEAK_HOURS))
        hours, minutes = divmod(60 * PEAK_HOURS[peak] + 15 + 25 * turn, 60)
        like = ("T18", "T09")[(turn + peak) % 2]
        scenario = cm.studies.add_train(
            scenario, f"X{number + 1}", like=like, departure=f"{hours}:{minutes:02}"
        )
    return scenario


def timed_sweep(grid: dict[str, list[int]], **options: Any) -> tuple[pd.DataFrame, float]:
    started = time.monotonic()
    table = cm.studies.sweep(cm.example("corridor"), edit, grid, **options)
    return table, time.monotonic() - started


def print_grid(table: pd.DataFrame) -> None:
    base = table.sort_values(["loops", "trains"], ascending=[False, True]).mean_travel_min.iloc[0]
    cells = [
        case.status if pd.isna(case.gap) else f"{case.mean_travel_min / base:.3f} ({case.gap:.1%})"
        for case in table.itertuples()
    ]
    grid = table.assign(cell=cells).set_index(["loops", "trains"]).cell.unstack().iloc[::-1]
    print("Mean travel time against the case with most loops and fewest trains (and the gap):\n")
    print("| Loops |", " | ".join(f"{trains} trains" for trains in grid.columns), "|")
    print("|---" * (len(grid.columns) + 1) + "|")
    for loops, row in grid.iterrows():
        print(f"| {loops} |", " | ".join(row), "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--loops", type=int, nargs="+", default=list(range(4, 15)))
    parser.add_argument("--trains", type=int, nargs="+", default=list(range(31, 50, 3)))
    parser.add_argument("--time-limit", type=float, default=15, help="for each case")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--speedup", action="store_true")
    parser.add_argument("--out", type=Path, default=Path("out"), help="where grid.csv goes")
    args = parser.parse_args()
    compile_search()
    grid = {"loops": args.loops, "trains": args.trains}

    if args.speedup:
        one, one_s = timed_sweep(grid, time_limit=args.time_limit, workers=1)
        two, two_s = timed_sweep(grid, time_limit=args.time_limit, workers=2)
        same = one.drop(columns="seconds").equals(two.drop(columns="seconds"))
        print("| Cases | One worker (s) | Two workers (s) | Speed-up | Same results |")
        print("|---|---|---|---|---|")
        print(f"| {len(one)} | {one_s:.0f} | {two_s:.0f} | {one_s / two_s:.2f} | {same} |")
        return

    table, seconds = timed_sweep(grid, time_limit=args.time_limit, workers=args.workers)
    args.out.mkdir(parents=True, exist_ok=True)
    table.to_csv(args.out / "grid.csv", index=False)
    print_grid(table)
    print(
        f"\n{len(table)} cases in {seconds:.0f} s; {table.proved.sum()} proved; "
        f"mean gap {table.gap.mean():.1%}, largest {table.gap.max():.1%}."
    )


if __name__ == "__main__":
    main()
