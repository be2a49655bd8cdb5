"""`cpmodel import-gtfs`: a day of a feed as a scenario's tables and its timetable."""

import argparse

from cpmodel.commands import common
from cpmodel.formats.gtfs.feed import RAIL_ROUTE_TYPES
from cpmodel.formats.gtfs.importing import read_gtfs
from cpmodel.formats.io.output import write_csv
from cpmodel.formats.io.table_sets import table_files, versioned_frames, write_frames


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("feed", metavar="FEED", help="a GTFS zip or folder")
    add("--date", required=True, metavar="YYYY-MM-DD", help="the service day")
    add(
        "--route",
        action="append",
        default=[],
        metavar="NAME",
        help="a route's id or name; may be repeated (default: every rail route)",
    )
    add(
        "--route-type",
        action="append",
        type=int,
        metavar="N",
        help="a GTFS route type to take as rail; may be repeated (default: 2 and 100 to 117)",
    )
    add("--tracks", type=int, default=2, metavar="N", help="tracks in a section (default: 2)")
    add("--headway-min", type=float, default=2, metavar="MIN", help="the headway (default: 2)")
    add(
        "--track-data",
        metavar="PATH",
        help="a folder or workbook whose stations and sections tables correct the assumptions",
    )
    common.add_output(parser)
    common.add_encoding(parser)


def run(args: argparse.Namespace) -> int:
    timetable = read_gtfs(
        args.feed,
        args.date,
        routes=args.route,
        route_types=args.route_type or RAIL_ROUTE_TYPES,
        tracks=args.tracks,
        headway_min=args.headway_min,
        track_data=args.track_data,
        encoding=args.encoding,
    )
    scenario = timetable.scenario
    summary = {
        "date": str(scenario.settings.date),
        "trains": len(scenario.trains),
        "stations": len(scenario.stations),
        "sections": len(scenario.sections),
        "assumptions": scenario.settings.note,
    }
    with common.outputs(args, summary, remove=table_files(scenario, args.out)) as folder:
        write_frames(versioned_frames(scenario), folder)
        write_csv(timetable.to_frame(), folder / "timetable.csv")
    return 0
