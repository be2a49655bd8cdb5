"""`cpmodel estimate`: each train's travel time and arrival under random delays."""

import argparse
from typing import get_args

from cpmodel.commands import common, inputs
from cpmodel.errors import InputError
from cpmodel.formats.io.output import write_csv
from cpmodel.railway.rows import Objective
from cpmodel.studies.delays.draws import MAX_RUNS
from cpmodel.studies.delays.estimation import estimate


def configure(parser: argparse.ArgumentParser) -> None:
    inputs.add_input(parser)
    parser.add_argument(
        "--runs",
        type=lambda text: common.whole_number(text, 1, MAX_RUNS),
        default=100,
        metavar="N",
        help="how many draws to solve (default: 100)",
    )
    parser.add_argument(
        "--objective",
        choices=get_args(Objective),
        help="what the dispatching minimises (default: the scenario's setting, or delay)",
    )
    common.add_output(parser)
    common.add_search(parser, limit_help="the seconds of search that all draws share")


def run(args: argparse.Namespace) -> int:
    if inputs.is_displib(args.input):
        raise InputError(f"{args.input}: a DISPLIB problem has no random times; give a scenario")
    # The limit is counted in work, so the time spent reading must not change it.
    options = {name: getattr(args, name) for name in ("time_limit", "workers", "seed", "objective")}
    result = estimate(inputs.read_input(args), runs=args.runs, **options)
    summary = result.summary()
    with common.outputs(args, summary) as folder:
        inputs.write_repairs(args, folder)
        write_csv(result.draws.dropna(axis=1, how="all").reset_index(), folder / "draws.csv")
        if len(result.samples):
            write_csv(result.travel_times().round(3), folder / "travel_times.csv")
            write_csv(result.arrivals().round(3), folder / "arrivals.csv")
    return common.conclude(args, summary["status"], "travel_times.csv")
