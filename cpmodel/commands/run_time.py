"""`cpmodel run-time`: one train over one path, from rest to rest."""

import argparse

import pandas as pd

from cpmodel.commands.common import add_output, outputs
from cpmodel.errors import InputError
from cpmodel.formats.io.output import write_csv
from cpmodel.formats.railtoolkit import RunningPath, read_rolling_stock, read_running_path
from cpmodel.physics import Run, UndrivableError, drive
from cpmodel.plots.page import html_page
from cpmodel.plots.speed import speed_profile


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("train", metavar="TRAIN.yaml", help="a railtoolkit rolling-stock file")
    parser.add_argument("path", metavar="PATH.yaml", help="a railtoolkit running-path file")
    parser.add_argument("--train-id", metavar="ID", help="which train (default: the file's first)")
    parser.add_argument("--path-id", metavar="ID", help="which path (default: the file's first)")
    parser.add_argument(
        "--supplement",
        type=float,
        default=0.0,
        metavar="PERCENT",
        help="add this share to the least running time (default: 0)",
    )
    add_output(parser)


def run(args: argparse.Namespace) -> int:
    stock = read_rolling_stock(args.train, train_id=args.train_id)
    path = read_running_path(args.path, path_id=args.path_id)
    try:
        driven = drive(stock, path.stretches, supplement_percent=args.supplement)
    except UndrivableError as error:
        where = f"position {path.position_m(error.stall_m or 0):.0f} m"
        raise InputError(f"{args.path}, {where}: {error}") from None
    summary = {
        "train": stock.name,
        "path": path.name,
        "running_time_s": round(driven.running_time_s, 3),
        "supplement_percent": args.supplement,
        "length_km": round(driven.length_m / 1000, 6),
        "energy_kwh": round(driven.energy_kwh or 0, 3),
    }
    with outputs(args, summary) as folder:
        profile = driven.to_frame().assign(position_m=path.position_m(driven.position_m))
        write_csv(profile.round(3), folder / "speed_profile.csv")
        page = html_page("Speed profile", path.name, speed_profile(driven))
        (folder / "speed_profile.html").write_text(page, encoding="utf-8")
        write_csv(_passing_times(driven, path), folder / "points.csv")
    return 0


def _passing_times(driven: Run, path: RunningPath) -> pd.DataFrame:
    """The time is blank at a point that the train never passes."""
    rows = []
    for point in path.points:
        head_m = point.head_m(driven.stock)
        passed = 0 <= head_m <= driven.length_m + 1e-6
        time_s = round(driven.time_at(head_m), 3) if passed else None
        rows.append((point.name, path.position_m(point.distance_m), point.measure, time_s))
    return pd.DataFrame(rows, columns=["point", "position_m", "measure", "time_s"])
