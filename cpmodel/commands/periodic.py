"""`cpmodel periodic`: a line plan, or a network in PESPlib's, LinTim's or Netzgrafik's files."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cpmodel.commands import common
from cpmodel.commands.line_plans import solve_plan
from cpmodel.errors import InputError
from cpmodel.formats.io.files import existing
from cpmodel.formats.io.output import write_csv
from cpmodel.formats.lintim import TIMETABLE_FILE, is_lintim, read_lintim, write_lintim_timetable
from cpmodel.formats.netzgrafik import read_netzgrafik, write_netzgrafik
from cpmodel.formats.pesplib import read_pesplib
from cpmodel.periodic.networks.result import NetworkResult
from cpmodel.periodic.networks.solver import solve_network

_PLAN_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods", ".zip")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        metavar="INPUT",
        type=common.path_or_example,
        help="a line plan's folder or workbook, an example's name, a PESPlib file, "
        "a LinTim data set's folder, or a Netzgrafik-Editor .json",
    )
    parser.add_argument(
        "--period",
        type=lambda text: common.whole_number(text, 1, 2**31),
        metavar="N",
        help="for PESPlib and LinTim files, in their unit (default: what they state, or 60)",
    )
    common.add_output(parser)
    common.add_search(parser)
    common.add_encoding(parser)


def run(args: argparse.Namespace) -> int:
    path = args.input = existing(args.input)
    if is_lintim(path):
        return _solve_network(args, lintim=True)
    is_plan = path.is_dir() or path.suffix.lower() in _PLAN_SUFFIXES
    if not is_plan and not path.name.lower().endswith((".json", ".json.gz")):
        return _solve_network(args, lintim=False)
    if args.period:
        raise InputError(f"{path.name} has its own period; leave out --period")
    return solve_plan(args) if is_plan else _solve_netzgrafik(args)


def _solve_network(args: argparse.Namespace, *, lintim: bool) -> int:
    read = read_lintim if lintim else read_pesplib
    network = read(args.input, period=args.period, encoding=args.encoding)
    result = solve_network(network, **common.search_options(args))

    def write(folder: Path) -> None:
        write_csv(result.to_frame(), folder / "events.csv")
        if lintim:
            write_lintim_timetable(result, folder / TIMETABLE_FILE)

    return _report(args, result, result.summary(), write)


def _solve_netzgrafik(args: argparse.Namespace) -> int:
    graphic = read_netzgrafik(args.input)
    if (args.out / "netzgrafik.json").resolve() == args.input.resolve():
        raise InputError(f"{args.input} would be overwritten; choose another --out")
    result = graphic.solve(**common.search_options(args))
    summary = result.summary() | {
        "period": graphic.network.period // graphic.ticks_per_min,
        "assumptions": graphic.assumptions,
        "contradictions": graphic.contradictions,
    }
    if result.times:
        summary["locked_times_moved"] = len(
            graphic.events(result).query("locked and moved_min != 0")
        )

    def write(folder: Path) -> None:
        write_csv(graphic.events(result), folder / "events.csv")
        write_netzgrafik(graphic, result, folder / "netzgrafik.json")

    return _report(args, result, summary, write)


def _report(
    args: argparse.Namespace,
    result: NetworkResult,
    summary: dict[str, Any],
    write: Callable[[Path], None],
) -> int:
    with common.outputs(args, summary) as folder:
        if result.times:
            write(folder)
    return common.conclude(args, result.status, "events.csv")
