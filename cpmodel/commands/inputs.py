"""The INPUT of the commands that take a scenario or the RAS workbook."""

import argparse
from pathlib import Path
from typing import get_args

from cpmodel.commands import common
from cpmodel.errors import InputError
from cpmodel.formats.io.output import write_csv
from cpmodel.formats.ras import is_ras_workbook, read_ras
from cpmodel.formats.ras.delays import Reading
from cpmodel.formats.scenario import read_scenario
from cpmodel.railway import Scenario

_RAS_OPTIONS = ("date", "lognormal", "priority_weight")


def add_input(parser: argparse.ArgumentParser, *, metavar: str = "INPUT", more: str = "") -> None:
    parser.add_argument(
        "input",
        metavar=metavar,
        type=common.path_or_example,
        help=f"a scenario's folder or workbook, an example's name, the RAS workbook {more}",
    )
    ras = parser.add_argument_group("the RAS workbook")
    ras.add_argument("--date", metavar="YYYY-MM-DD", help="which day")
    ras.add_argument(
        "--lognormal",
        choices=get_args(Reading),
        help="read LogN(a, b) as the mean and deviation in hours (default), or on the log scale",
    )
    ras.add_argument(
        "--priority-weight",
        type=float,
        metavar="WEIGHT",
        help="the weight of a standard train against one of low priority (default: 2)",
    )
    parser.set_defaults(repairs=None)
    common.add_encoding(parser)


def read_input(args: argparse.Namespace) -> Scenario:
    given = {name: value for name in _RAS_OPTIONS if (value := getattr(args, name)) is not None}
    if is_ras_workbook(args.input):
        workbook = read_ras(args.input)
        args.repairs = workbook.repairs
        return workbook.scenario(**given)
    if given:
        raise InputError(
            f"{args.input}: --{name.replace('_', '-')} is only for the RAS workbook; leave it out"
            for name in given
        )
    return read_scenario(args.input, encoding=args.encoding)


def write_repairs(args: argparse.Namespace, folder: Path) -> None:
    """List what `read_input` repaired, if the input was the RAS workbook."""
    if args.repairs is not None:
        write_csv(args.repairs, folder / "repairs.csv")


def is_displib(path: Path) -> bool:
    return path.suffix.lower() in (".json", ".gz") and not path.is_dir()
