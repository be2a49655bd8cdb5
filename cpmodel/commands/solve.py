"""`cpmodel solve`: a timetable for a scenario, or a solution to a DISPLIB problem."""

import argparse
from typing import get_args

from cpmodel.commands import common, inputs
from cpmodel.errors import InputError
from cpmodel.formats.io.output import write_csv
from cpmodel.formats.result import RESULT_FILE, write_result
from cpmodel.railway.rows import Objective
from cpmodel.scheduling import solve


def configure(parser: argparse.ArgumentParser) -> None:
    inputs.add_input(parser, more="or a DISPLIB .json or .json.gz")
    parser.add_argument(
        "--objective",
        choices=get_args(Objective),
        help="what to minimise (default: the scenario's setting, or delay)",
    )
    parser.add_argument(
        "--pace", action="store_true", help="run slower instead of waiting, to save energy"
    )
    parser.add_argument(
        "--energy-cost",
        type=float,
        default=0,
        metavar="MINUTES",
        help="add energy to the objective, at this many weighted minutes for each kWh",
    )
    parser.add_argument(
        "--risk",
        type=float,
        default=0,
        metavar="WEIGHT",
        help="add this many times the expected cost of random delays to the objective",
    )
    common.add_output(parser)
    common.add_search(parser)
    parser.add_argument(
        "--repeatable",
        action="store_true",
        help="use one core and count the limit in work, so that a seed always gives one result",
    )


def run(args: argparse.Namespace) -> int:
    return _solve_displib(args) if inputs.is_displib(args.input) else _solve_scenario(args)


def _solve_scenario(args: argparse.Namespace) -> int:
    # Each kind of input imports only what it needs, for a quick start.
    from cpmodel.plots import train_graph
    from cpmodel.plots.page import html_page

    scenario = inputs.read_input(args)
    options = common.search_options(args)
    options |= {"pace": args.pace, "energy_cost": args.energy_cost, "risk": args.risk}
    result = solve(scenario, objective=args.objective, repeatable=args.repeatable, **options)
    with common.outputs(args, result.summary()) as folder:
        write_result(result, folder / RESULT_FILE)
        inputs.write_repairs(args, folder)
        if result.timetable:
            write_csv(result.timetable.to_frame(), folder / "timetable.csv")
            write_csv(result.delays().round(2), folder / "delays.csv")
            write_csv(result.meets().round(2), folder / "meets_and_overtakes.csv")
            page = html_page(
                "Train graph",
                train_graph(result.timetable, unresolved=True),
            )
            (folder / "train_graph.html").write_text(page, encoding="utf-8")
    return common.conclude(args, result.status, "timetable.csv")


def _solve_displib(args: argparse.Namespace) -> int:
    from cpmodel.formats import displib

    if args.objective or args.date or args.pace or args.energy_cost or args.risk:
        raise InputError(
            "a DISPLIB problem is solved as it stands; "
            "leave out --objective, --date, --pace, --energy-cost and --risk"
        )
    problem = displib.read_displib(args.input)
    options = common.search_options(args)
    result = displib.solve_displib(problem, repeatable=args.repeatable, **options)
    with common.outputs(args, result.summary()) as folder:
        if result.solution:
            displib.write_displib_solution(result.solution, folder / "solution.json")
    return common.conclude(args, result.status, "solution.json")
