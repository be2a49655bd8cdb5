"""`cpmodel check`: the conflicts in a timetable."""

import argparse

from cpmodel.commands import common
from cpmodel.formats.scenario import read_scenario
from cpmodel.formats.timetable import read_timetable
from cpmodel.railway import find_conflicts


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario",
        metavar="SCENARIO",
        type=common.path_or_example,
        help="a folder of CSV files, a workbook, or an example's name",
    )
    parser.add_argument("timetable", metavar="TIMETABLE.csv", help="a row for each visit")
    common.add_encoding(parser)


def run(args: argparse.Namespace) -> int:
    scenario = read_scenario(args.scenario, encoding=args.encoding)
    timetable = read_timetable(args.timetable, scenario, encoding=args.encoding)
    conflicts = find_conflicts(scenario, timetable)
    for conflict in conflicts:
        print(conflict)
    print(f"{len(conflicts) or 'no'} conflict{'' if len(conflicts) == 1 else 's'}")
    return 1 if conflicts else 0
