"""Random delay: the speed of propagation and of estimates, and what allowing for risk saves."""

import argparse
import time
import warnings
from pathlib import Path

import cpmodel as cm
from benchmarks.measuring import CASES, compile_search, dataset

CORRIDOR = CASES / "corridor-31"


def main() -> None:
    parts = {"propagation": propagation, "risk": risk, "estimate": estimate}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--time-limit", type=float, default=60, help="for a solve, or all draws")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--risks", type=float, nargs="+", default=[0.5, 1, 2, 4])
    parser.add_argument("--runs", type=int, default=100, help="draws of the RAS day")
    parser.add_argument("--date", default="2017-09-06")
    parser.add_argument("--figure", type=Path, help="an HTML file for the curve of risk")
    args = parser.parse_args()
    compile_search()
    for name in [args.only] if args.only else parts:
        parts[name](args)
        print(flush=True)


def propagation(args: argparse.Namespace) -> None:
    scenario = cm.read_scenario(CORRIDOR)
    timetable = cm.solve(scenario, time_limit=args.time_limit, workers=args.workers).timetable
    started = time.perf_counter()
    report = cm.studies.robustness(timetable, runs=10_000)
    seconds = time.perf_counter() - started
    print("| Scenario | Propagations | Seconds | Punctuality |\n|---|--:|--:|--:|")
    print(f"| corridor-31 | {len(report.costs):,} | {seconds:.2f} | {report.punctuality:.1%} |")


def risk(args: argparse.Namespace) -> None:
    """corridor-31 under the default delays, each timetable tried on the same 10,000 fresh days."""
    curve = cm.studies.risk_trade_off(
        cm.read_scenario(CORRIDOR), args.risks, time_limit=args.time_limit, workers=args.workers
    )
    print("| Risk | Status | Planned | Expected | Saving (paired error) | Punctuality |")
    print("|--:|---|--:|--:|--:|--:|")
    for row in curve.itertuples():
        print(
            f"| {row.risk:g} | {row.status} | {row.planned_cost:.1f} | {row.expected_cost:.1f} "
            f"| {row.saving:.1f} ± {row.saving_error:.1f} | {row.punctuality:.1%} |"
        )
    if args.figure:
        cm.formats.write_report(cm.plots.risk_curve(curve), args.figure)


def estimate(args: argparse.Namespace) -> None:
    """The time includes reading the workbook."""
    started = time.perf_counter()
    path = dataset("ras2020") / "RAS-PSC_ValDataset.xlsx"
    with warnings.catch_warnings(action="ignore", category=cm.InputWarning):
        scenario = cm.formats.read_ras(path).scenario(args.date)
    result = cm.studies.estimate(
        scenario, runs=args.runs, time_limit=args.time_limit, workers=args.workers
    )
    seconds, table = time.perf_counter() - started, result.travel_times()
    print(
        "| Day | Draws | Seconds | Mean objective | Mean travel (min) | Error of a median (min) |"
    )
    print("|---|--:|--:|--:|--:|--:|")
    print(
        f"| {args.date} | {len(result.samples)} | {seconds:.0f} "
        f"| {result.draws.objective.mean():,.0f} "
        f"| {table.mean_min.mean():.1f} | {table.p50_error_min.mean():.1f} |"
    )


if __name__ == "__main__":
    main()
