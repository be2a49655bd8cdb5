"""Solving with acceleration, braking and train length. Both scenarios are synthetic."""

import argparse

import cpmodel as cm
from benchmarks.measuring import CASES, compile_search

STOCK_COLUMNS = ("length_m", "mass_t", "tractive_effort_kn", "power_kw", "braking_ms2")
STOCK = {
    "electric": (140, 280, 200, 2400, 0.7),
    "hauled": (260, 550, 250, 2200, 0.5),
    "fast freight": (600, 1400, 350, 2800, 0.3),
    "heavy freight": (900, 3200, 600, 4000, 0.2),
}
# Every third loop is too short for the heavy freights.
LOOPS_M = (1000, 1000, 700)


def corridor_with_dynamics() -> cm.Scenario:
    """corridor-31, with forces and a length for each train type and a length for each loop."""
    scenario = cm.read_scenario(CASES / "corridor-31")
    for kind, values in STOCK.items():
        columns = dict(zip(STOCK_COLUMNS, values, strict=True))
        scenario = scenario.update("train_types", {"type": kind}, **columns)
    loops = [row.station for row in scenario.stations if row.tracks]
    for number, loop in enumerate(loops):
        scenario = scenario.update("stations", {"station": loop}, loop_m=LOOPS_M[number % 3])
    return scenario


SCENARIOS = {
    "branch-line": lambda: cm.example("branch-line"),
    "corridor-31": corridor_with_dynamics,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=SCENARIOS)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    compile_search()
    print("| Scenario | Trains | Status | Objective | Bound | Gap | Seconds |")
    print("|---|--:|---|--:|--:|--:|--:|")
    for name in [args.only] if args.only else SCENARIOS:
        scenario = SCENARIOS[name]()
        result = cm.solve(scenario, time_limit=args.time_limit, workers=args.workers)
        found = "- | - | - |"
        if result.objective is not None:
            found = f"{result.objective:.1f} | {result.bound:.1f} | {result.gap:.1%} |"
        print(
            f"| {name} | {len(scenario.trains)} | {result.status} | {found} {result.seconds:.1f} |"
        )


if __name__ == "__main__":
    main()
