"""Figures that describe a timetable, and two timetables side by side."""

import pandas as pd

from cpmodel.railway import Timetable
from cpmodel.railway.arguments import require_timetable
from cpmodel.railway.tables.cells import format_time


def measures(timetable: Timetable) -> dict[str, float]:
    """Unweighted minutes. Travel counts from the earliest departure, and delay against `due`."""
    trains = _by_train(timetable)
    return {
        "mean_travel_min": float(trains.travel_min.mean()),
        "mean_delay_min": float(trains.delay_min.mean()),
        "max_delay_min": float(trains.delay_min.max()),
    }


def compare(before: Timetable, after: Timetable) -> pd.DataFrame:
    """A row for each train of either timetable: its times in both, and how they change.

    A positive change is later or longer. `max_shift_min` is the furthest that any of its
    arrivals and departures moves, at the stations it visits in both.
    """
    old = _by_train(require_timetable(before, "before"))
    new = _by_train(require_timetable(after, "after"))
    table = pd.DataFrame(index=old.index.union(new.index, sort=False))
    for name in "departure", "arrival":
        for side, trains in ("before", old), ("after", new):
            table[f"{name}_{side}"] = trains[f"{name}_s"].map(format_time)
        table[f"{name}_change_min"] = (new[f"{name}_s"] - old[f"{name}_s"]) / 60
    table["delay_before_min"], table["delay_after_min"] = old.delay_min, new.delay_min
    table["delay_change_min"] = new.delay_min - old.delay_min
    shifts = {
        train: _shift_min(before, after, train) for train in old.index.intersection(new.index)
    }
    table["max_shift_min"] = pd.Series(shifts, dtype=float)
    return table.rename_axis("train").reset_index()


def _by_train(timetable: Timetable) -> pd.DataFrame:
    rows = {}
    for train, run in timetable.runs.items():
        plan, arrival_s = timetable.scenario.plans[train], run[-1].start_s
        rows[train] = {
            "departure_s": run[0].end_s,
            "arrival_s": arrival_s,
            "travel_min": (arrival_s - plan.departure_s) / 60,
            "delay_min": max(0, arrival_s - plan.due_s) / 60,
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def _shift_min(before: Timetable, after: Timetable, train: str) -> float | None:
    old, new = _events(before, train), _events(after, train)
    return max((abs(new[event] - old[event]) / 60 for event in old if event in new), default=None)


def _events(timetable: Timetable, train: str) -> dict[tuple[str, int, str], int]:
    run = timetable.runs[train]
    stations = [visit.station for visit in run]
    return {
        (visit.station, stations[:index].count(visit.station), name): time_s
        for index, visit in enumerate(run)
        for name, time_s in (("arrival", visit.arrival), ("departure", visit.departure))
        if time_s is not None
    }
