"""What `cpmodel periodic` and `cpmodel cost` do with a line plan."""

import argparse
import sys

import pandas as pd

from cpmodel.commands import common
from cpmodel.formats.line_plans import read_line_plan
from cpmodel.formats.output import write_csv
from cpmodel.periodic.lines.results import PlanResult
from cpmodel.periodic.solver import solve


def solve_plan(args: argparse.Namespace) -> int:
    plan = read_line_plan(args.input, encoding=args.encoding)
    return report(args, solve(plan, **common.search_options(args)), {})


def report(args: argparse.Namespace, result: PlanResult, tables: dict[str, pd.DataFrame]) -> int:
    """Write the summary and, if there is a timetable, the tables. Return the exit status."""
    with common.outputs(args, result.summary()) as folder:
        if timetable := result.timetable:
            tables = tables | {"lines": result.lines(), "events": timetable.events()}
            for name, frame in tables.items():
                write_csv(frame, folder / f"{name}.csv")
    for reason in result.clash:
        print(f"infeasible: {reason}", file=sys.stderr)
    if result.status == "unknown":
        print("No timetable was found in time; try a longer --time-limit.", file=sys.stderr)
    if not result.timetable and (args.out / "events.csv").exists():
        print(f"warning: {args.out / 'events.csv'} is from an earlier run", file=sys.stderr)
    return common.exit_status(result.status)
