"""What `cpmodel periodic` and `cpmodel cost` do with a line plan."""

import argparse
import sys

import pandas as pd

from cpmodel.commands import common
from cpmodel.errors import InputError
from cpmodel.formats.io.output import write_csv
from cpmodel.formats.line_plans import read_line_plan
from cpmodel.periodic.lines.plan import LinePlan
from cpmodel.periodic.lines.results import PlanResult
from cpmodel.periodic.solver import solve


def read_plan(args: argparse.Namespace) -> LinePlan:
    if args.out.resolve() == args.input.resolve():
        raise InputError(
            f"--out {args.out} would overwrite the plan's lines.csv; give another folder"
        )
    return read_line_plan(args.input, encoding=args.encoding)


def solve_plan(args: argparse.Namespace) -> int:
    return report(args, solve(read_plan(args), **common.search_options(args)), {})


def report(args: argparse.Namespace, result: PlanResult, tables: dict[str, pd.DataFrame]) -> int:
    """Write the summary and, if there is a timetable, the tables. Return the exit status."""
    with common.outputs(args, result.summary()) as folder:
        if timetable := result.timetable:
            tables = tables | {"lines": result.lines(), "events": timetable.events()}
            for name, frame in tables.items():
                write_csv(frame, folder / f"{name}.csv")
    for reason in result.clash:
        print(f"infeasible: {reason}", file=sys.stderr)
    return common.conclude(args, result.status, "events.csv")
