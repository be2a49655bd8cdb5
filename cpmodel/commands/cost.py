"""`cpmodel cost`: the cheapest train types and coaches that have a periodic timetable."""

import argparse

from cpmodel.commands import common
from cpmodel.commands.line_plans import read_plan, report
from cpmodel.periodic.lines.solver import least_cost


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        metavar="PLAN",
        type=common.path_or_example,
        help="a line plan's folder or workbook, or an example's name",
    )
    parser.add_argument(
        "--keep-fleet-estimate",
        action="store_true",
        help="accept only timetables that need no more trains than the cost counts",
    )
    common.add_encoding(parser)
    common.add_output(parser)
    common.add_search(parser)


def run(args: argparse.Namespace) -> int:
    plan = read_plan(args)
    if args.keep_fleet_estimate:
        plan = plan.replace(settings={"keep_fleet_estimate": True})
    result = least_cost(plan, **common.search_options(args))
    tables = {"loads": result.loads(), "fleet": result.fleet(), "failures": result.failures()}
    return report(args, result, tables)
