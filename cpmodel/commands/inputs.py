"""The INPUT of the commands that take a scenario or the RAS workbook."""

import argparse
from pathlib import Path

from cpmodel.commands import common
from cpmodel.errors import InputError
from cpmodel.formats.ras import is_ras_workbook, read_ras
from cpmodel.formats.scenario import read_scenario
from cpmodel.railway import Scenario


def add_input(parser: argparse.ArgumentParser, *, metavar: str = "INPUT", more: str = "") -> None:
    parser.add_argument(
        "input",
        metavar=metavar,
        type=common.path_or_example,
        help=f"a scenario's folder or workbook, an example's name, the RAS workbook {more}",
    )
    parser.add_argument("--date", metavar="YYYY-MM-DD", help="which day of the RAS workbook")
    common.add_encoding(parser)


def read_input(args: argparse.Namespace) -> Scenario:
    if is_ras_workbook(args.input):
        return read_ras(args.input).scenario(args.date)
    if args.date:
        raise InputError(f"{args.input}: --date is only for the RAS workbook; leave it out")
    return read_scenario(args.input, encoding=args.encoding)


def is_displib(path: Path) -> bool:
    return path.suffix.lower() in (".json", ".gz") and not path.is_dir()
