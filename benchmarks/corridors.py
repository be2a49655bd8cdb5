"""A synthetic single line at the size of Higgins's: proofs, other traffic, and more days."""

import argparse
import random
from typing import Any

import cpmodel as cm
from benchmarks.measuring import CASES, compile_search, header, isolated, peak_mb, row

WEIGHTS = {"electric": 4, "hauled": 3, "fast freight": 2, "heavy freight": 1}


def drawn(seed: int, count: int = 31) -> cm.Scenario:
    """corridor-31's line, with trains from each end in turn at random times and of random types."""
    draws, trains = random.Random(seed), []
    for k in range(count):
        kind = draws.choice(list(WEIGHTS))
        hours, minutes = divmod(int((k + draws.uniform(0, 1.3)) * 1440 / count), 60)
        origin, destination = ("West", "East") if k % 2 else ("East", "West")
        trains.append(
            {"train": f"T{k}", "origin": origin, "destination": destination}
            | {"departure": f"{hours}:{minutes:02}", "type": kind, "weight": WEIGHTS[kind]}
        )
    return cm.read_scenario(CASES / "corridor-31").replace(trains=trains)


def scenario(name: str) -> cm.Scenario:
    kind, _, number = name.partition("-")
    if kind == "draw":
        return drawn(int(number))
    if kind == "days":
        day = cm.read_scenario(CASES / "corridor-31")
        return cm.studies.repeat_trains(day, every_min=1440, copies=int(number) - 1)
    return cm.read_scenario(CASES / name)


def solved(name: str, time_limit: float) -> tuple[Any, ...]:
    problem, solve = scenario(name), cm.solve
    before_mb = peak_mb()
    result = solve(problem, time_limit=time_limit, progress=False)
    first_s = next(step.seconds for step in result.history if step.objective is not None)
    return (
        *(len(problem.trains), result.status, f"{result.objective:.1f}", f"{result.bound:.1f}"),
        *(f"{result.gap:.1%}", f"{first_s:.2f}", f"{result.seconds:.1f}", peak_mb() - before_mb),
    )


def main() -> None:
    default = ["corridor-31", *(f"draw-{seed}" for seed in range(8)), "corridor-49", "days-10"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=default, help="or draw-SEED, or days-N")
    parser.add_argument("--time-limit", type=float, default=60)
    args = parser.parse_args()
    compile_search()
    header(
        *("Scenario", "Trains", "Status", "Delay", "Bound", "Gap"),
        *("First (s)", "s", "MB for the search", "MB in all"),
    )
    for name in args.names:
        cells, all_mb = isolated(solved, name, args.time_limit)
        row(name, *cells, all_mb)


if __name__ == "__main__":
    main()
