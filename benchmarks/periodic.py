"""PESPlib: the default search beside the textbook CP-SAT model. Needs CPMODEL_DATASETS.

Each run has a process of its own, so that its peak memory is its own. Times include reading.
"""

import argparse
import csv
import os
import statistics
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from ortools.sat.python import cp_model

from benchmarks.measuring import dataset, isolated, peak_mb, shown
from cpmodel.formats import read_pesplib
from cpmodel.periodic import Network, find_violations, solve
from cpmodel.periodic.networks.loops import compilation


class Run(NamedTuple):
    slack: float | None
    first_s: float | None
    peak_mb: float


def textbook(network: Network, limit_s: float, workers: int, seed: int) -> dict[str, int]:
    """A time for each event and an integer period offset for each activity."""
    model, period = cp_model.CpModel(), network.period
    times = {event: model.new_int_var(0, period - 1, "") for event in network.events}
    costs = []
    for source, target, lower, upper, weight, _ in network.activities:
        offset = model.new_int_var(lower // period, upper // period + 1, "")
        duration = times[target] - times[source] + period * offset
        model.add_linear_constraint(duration, lower, upper)
        costs.append(weight * duration)
    model.minimize(sum(costs))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = limit_s
    solver.parameters.num_workers = workers
    solver.parameters.random_seed = seed
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return {}
    return {event: solver.value(variable) for event, variable in times.items()}


def measure(path: Path, method: str, args: argparse.Namespace) -> Run:
    started = time.monotonic()
    network = read_pesplib(path)
    read_s, first_s = time.monotonic() - started, None
    if method == "textbook":
        times = textbook(network, args.textbook_limit - read_s, args.workers, args.seed)
    else:
        limit_s = args.time_limit - read_s
        result = solve(network, time_limit=limit_s, workers=args.workers, seed=args.seed)
        times, first_s = dict(result.times), result.first_seconds and read_s + result.first_seconds
        if args.save and times:
            args.save.mkdir(parents=True, exist_ok=True)
            result.to_frame().to_csv(args.save / f"{path.stem}.csv", index=False)
    valid = times and not find_violations(network, times)
    return Run(network.weighted_slack(times) if valid else None, first_s, peak_mb())


def run_alone(path: Path, method: str, args: argparse.Namespace) -> Run:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as empty:
        if args.cold:
            os.environ["NUMBA_CACHE_DIR"] = empty
        return isolated(measure, path, method, args)[0]


def excess(run: Run, best: float) -> float | None:
    return None if run.slack is None else run.slack / best - 1


def mean(excesses: list[float | None]) -> str:
    found = [value for value in excesses if value is not None]
    return f"{statistics.mean(found):+.2%} on {len(found)}" if found else "none"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="instances (default: all)")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--textbook-limit", type=float, default=60, help="0 leaves it out")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cold", action="store_true", help="start with no compiled code")
    parser.add_argument("--save", type=Path, metavar="DIR", help="keep the timetables")
    args = parser.parse_args()
    folder = dataset("pesplib")
    with (folder / "best_known.csv").open() as file:
        best_known = {row["instance"]: int(row["best_known"]) for row in csv.DictReader(file)}
    compilation.wait()
    print(
        "| Instance | Best known | Weighted slack | Above | First (s) | MB | Textbook above | MB |"
    )
    print("|---|" + "--:|" * 7)
    ours, theirs = [], []
    for name in args.names or best_known:
        path, best = folder / f"{name}.txt", best_known[name]
        run = run_alone(path, "default", args)
        ours.append(excess(run, best))
        cells = [name, f"{best:,}", shown(run.slack, ",.0f"), shown(ours[-1], "+.2%")]
        cells += [shown(run.first_s, ".1f"), f"{run.peak_mb:.0f}", "", ""]
        if args.textbook_limit:
            run = run_alone(path, "textbook", args)
            theirs.append(excess(run, best))
            cells[-2:] = shown(theirs[-1], "+.0%"), f"{run.peak_mb:.0f}"
        print("|", " | ".join(cells), "|", flush=True)
    print(f"| Mean | | | {mean(ours)} | | | {mean(theirs) if theirs else ''} | |")


if __name__ == "__main__":
    main()
