"""Least-cost train types on the Dutch InterCity network, and at Lindner and Zimmermann's sizes.

The Dutch network needs CPMODEL_DATASETS. Its train types, headways and transfers are invented,
as are all the other plans.
"""

import argparse
import os
import random
import time
from itertools import pairwise
from pathlib import Path

import pandas as pd

from benchmarks.line_plans import Call, generate, transfers
from cpmodel.periodic import LinePlan, least_cost

# Table 1 of the paper: stations, sections, lines, and sections a line.
SIZES = {
    "DB-IC": (90, 107, 31, 7.5),
    "DB-IR": (297, 384, 89, 5.9),
    "NS-IC": (36, 48, 25, 5.0),
    "NS-IR": (38, 40, 21, 5.8),
    "NS-AR": (122, 134, 117, 4.2),
}
# Invented: speed, and seats and costs as multiples of those of the one published type.
DUTCH_TYPES = {
    "published": (120, 1.0, 1.0),
    "slow": (100, 0.9, 0.86),
    "double-deck": (110, 1.4, 1.3),
    "fast": (150, 0.85, 0.92),
}


def dutch(folder: Path) -> LinePlan:
    """The data has minutes but no lengths, so a minute counts as 2 km at 120 km/h."""
    stations, edges, lines, demand, costs = (
        pd.read_csv(folder / f"{name}.csv")
        for name in ("stations", "edges", "derived_line_plan", "od", "costs")
    )
    cost = costs.set_index("key")["value"]
    turnaround_min = stations.set_index("code")["turnaround_min"]
    sections = {
        frozenset((a, b)): {"from": a, "to": b, "length_km": 2 * minutes}
        | {"tracks": 2, "working": "headway", "headway_min": 3}
        for a, b, minutes in edges[["from", "to", "running_min"]].to_numpy()
    }
    return LinePlan.from_frames(
        stations=[{"station": code} for code in stations["code"]],
        sections=list(sections.values()),
        train_types=[
            {"type": name, "speed_kmh": kmh, "seats_per_coach": round(seats * cost["ccap"])}
            | {"min_coaches": cost["mincars"], "max_coaches": cost["maxtcap"] // cost["ccap"]}
            | {"coach_cost": price * cost["cfx"], "coach_km_cost": price * cost["crm"] / 2}
            | {"engine_km_cost": price * cost["trm"] / 2}
            for name, (kmh, seats, price) in DUTCH_TYPES.items()
        ],
        lines=[
            {"line": name, "route": stops, "per_period": per_period}
            | {"min_dwell_min": 1, "max_dwell_min": 5}
            | {"turnaround_min": (turnaround_min[stops[0]] + turnaround_min[stops[-1]]) / 2}
            for name, per_period in lines[["stops", "trains_per_hour"]].to_numpy()
            for stops in [name.split("-")]
        ],
        demand=demand,
        settings={"period_min": 60},
    )


def with_transfers(plan: LinePlan, seed: int) -> LinePlan:
    """Add invented transfers that some timetable of the published type offers."""
    timetable = least_cost(plan.update("lines", types="published"), workers=1).timetable
    arrivals, departures = [], []
    for trip in timetable.trips:
        who = trip.run.name, trip.run.direction
        for (start, _, leaves_s), (end, arrives_s, _) in pairwise(trip.visits):
            departures.append(Call(*who, start, end, leaves_s))
            arrivals.append(Call(*who, end, start, arrives_s))
    return plan.replace(transfers=transfers(random.Random(seed), arrivals, departures))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plans", nargs="*", default=["dutch", *SIZES], help="a subset to run")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0], help="of what is invented")
    parser.add_argument("--time-limit", type=float, default=300)
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    columns = ["plan", "lines", "transfers", "status", "cost", "cheapest that failed", "gap"]
    columns += ["clashes", "first (s)", "all (s)", "CPU (s)"]
    print("|", " | ".join(columns), "|\n" + "|---" * len(columns) + "|")
    for name in args.plans:
        for seed in args.seeds:
            if name != "dutch":
                _report(f"{name} size, seed {seed}", generate(*SIZES[name], seed=seed), args)
            elif datasets := os.environ.get("CPMODEL_DATASETS"):
                plan = with_transfers(dutch(Path(datasets, "dutch-ic")), seed)
                _report(f"Dutch InterCity, seed {seed}", plan, args)
            else:
                print("| Dutch InterCity | | skipped: set CPMODEL_DATASETS |")


def _report(name: str, plan: LinePlan, args: argparse.Namespace) -> None:
    started = time.process_time()
    result = least_cost(plan, time_limit=args.time_limit, workers=args.workers)
    failed = result.failures()["cost"]
    figures = [
        (result.objective, ",.2f"),
        (min(failed, default=None), ",.2f"),
        (result.gap, ".2%"),
        (len(failed), "d"),
        (result.first_seconds, ".1f"),
        (result.seconds, ".1f"),
        (time.process_time() - started, ".1f"),
    ]
    sizes = str(len(plan.lines)), str(len(plan.transfers))
    cells = ["" if value is None else format(value, style) for value, style in figures]
    print("|", " | ".join([name, *sizes, result.status, *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
