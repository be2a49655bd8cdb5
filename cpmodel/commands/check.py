"""`cpmodel check`: the conflicts in a timetable."""

import argparse

from cpmodel.commands import inputs
from cpmodel.formats.timetable import read_timetable
from cpmodel.railway.checker import find_conflicts


def configure(parser: argparse.ArgumentParser) -> None:
    inputs.add_input(parser, metavar="SCENARIO")
    parser.add_argument("timetable", metavar="TIMETABLE.csv", help="a row for each visit")


def run(args: argparse.Namespace) -> int:
    scenario = inputs.read_input(args)
    timetable = read_timetable(args.timetable, scenario, encoding=args.encoding)
    conflicts = find_conflicts(scenario, timetable)
    for conflict in conflicts:
        print(conflict)
    print(f"{len(conflicts) or 'no'} conflict{'' if len(conflicts) == 1 else 's'}")
    return 1 if conflicts else 0
