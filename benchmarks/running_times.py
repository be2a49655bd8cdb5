"""Running times against those of TrainRuns.jl, and the time taken to work them out."""

import argparse
import csv
import os
import time
from pathlib import Path

from cpmodel.formats.railtoolkit import read_rolling_stock, read_running_path
from cpmodel.physics import drive


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", help="only these paths, such as realworld")
    args = parser.parse_args()
    if "CPMODEL_DATASETS" not in os.environ:
        parser.error("set CPMODEL_DATASETS to the folder that holds trainruns/")
    folder = Path(os.environ["CPMODEL_DATASETS"], "trainruns")
    print("| Train | Path | km | TrainRuns.jl (s) | Ours (s) | Difference | Read (s) | Drive (s) |")
    print("|---|---|--:|--:|--:|--:|--:|--:|")
    for row in csv.DictReader((folder / "expected.csv").read_text().splitlines()):
        if not args.paths or row["path"] in args.paths:
            print(measured(folder, row["train"], row["path"], float(row["seconds"])))


def measured(folder: Path, train: str, path: str, expected_s: float) -> str:
    started = time.perf_counter()
    stock = read_rolling_stock(folder / "trains" / f"{train}.yaml")
    line = read_running_path(folder / "paths" / f"{path}.yaml")
    read = time.perf_counter()
    run = drive(stock, line.stretches)
    return (
        f"| {train} | {path} | {run.length_m / 1000:.1f} | {expected_s:.1f} "
        f"| {run.running_time_s:.1f} | {run.running_time_s / expected_s - 1:+.2%} "
        f"| {read - started:.3f} | {time.perf_counter() - read:.3f} |"
    )


if __name__ == "__main__":
    main()
