"""Rescheduling the synthetic corridor-31 after one train is 20 minutes late."""

import argparse
import statistics

import cpmodel as cm
from benchmarks.measuring import CASES, compile_search
from cpmodel.railway.tables.cells import format_time

LATE_MIN = 20


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=3, help="delay every so many trains in turn")
    parser.add_argument("--time-limit", type=float, default=60, help="for each rescheduling")
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    compile_search()
    plan = cm.solve(cm.read_scenario(CASES / "corridor-31"), workers=args.workers).timetable
    assert plan is not None
    print("| Train | Now | Status | Objective | Gap | Trains moved | Best found, s | Seconds |")
    print("|---|--:|---|--:|--:|--:|--:|--:|")
    seconds = []
    for number, (train, run) in enumerate(list(plan.runs.items())[:: args.every]):
        # In turn: before it starts, and half way along.
        now = format_time(run[number % 2 * len(run) // 2].start_s - 60)
        result = cm.reschedule(
            plan, now=now, late={train: LATE_MIN}, time_limit=args.time_limit, workers=args.workers
        )
        costs = [(m.objective, m.seconds) for m in result.history if m.objective is not None]
        seconds.append(result.seconds)
        print(
            f"| {train} | {now} | {result.status} | {result.objective:.1f} | {result.gap:.1%} "
            f"| {result.changes().train.nunique()} | {min(costs)[1]:.2f} | {result.seconds:.2f} |",
            flush=True,
        )
    print(f"\nMedian {statistics.median(seconds):.2f} s, longest {max(seconds):.2f} s.")


if __name__ == "__main__":
    main()
