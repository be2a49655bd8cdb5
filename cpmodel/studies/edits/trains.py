"""Changes to the traffic. Each returns a new scenario and leaves the old one as it was."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Integral
from typing import Any

from cpmodel.errors import InputError
from cpmodel.railway import Scenario
from cpmodel.railway.arguments import chosen_trains, time_s
from cpmodel.railway.tables.base import row_models
from cpmodel.railway.tables.schema import TIME, Row, columns, seconds

# New names by old, and how many seconds later the copies run.
Copy = tuple[Mapping[str, str], int]


def add_train(
    scenario: Scenario, train: str, *, departure: str, like: str | None = None, **values: Any
) -> Scenario:
    """One more train, described by columns of the trains table or `like` another.

    A copy has the other's stops, running times and other rows, moved to its own `departure`.
    It has none of its connections, no unit, and is not stabled.
    """
    if str(train) in scenario.plans:
        raise InputError(f"train {train!r} exists; choose a new name")
    if like is None:
        return scenario.add(trains=[{"train": train, "departure": departure, **values}])
    [like] = chosen_trains(scenario, [like])
    later_s = time_s(departure, "departure") - scenario.plans[like].train.departure
    added = with_copies(scenario, [({like: str(train)}, later_s)], units=False)
    return added.update("trains", {"train": train}, **values) if values else added


def shift_trains(
    scenario: Scenario, by_min: float, *, trains: Iterable[str] | None = None
) -> Scenario:
    """Move all the times of some trains, by default all, later; or earlier if negative."""
    chosen, later_s = set(chosen_trains(scenario, trains)), seconds(by_min)
    return scenario.replace(
        **{
            table: [_later(row, later_s) if row.train in chosen else row for row in rows]
            for table, rows, fields in _train_tables(scenario)
            if fields == ["train"]
        }
    )


def repeat_trains(
    scenario: Scenario, *, every_min: float, copies: int, trains: Iterable[str] | None = None
) -> Scenario:
    """Add `copies` of some trains, by default all, at an interval: `IC+1`, `IC+2` and so on.

    Connections and meets among the chosen trains repeat too, and each round has its own units.
    """
    if not isinstance(copies, Integral) or copies < 0:
        raise InputError(f"copies is {copies!r}; give a whole number from 0")
    names = {
        train: copy_names(scenario, train, copies) for train in chosen_trains(scenario, trains)
    }
    rounds = [
        ({train: own[number] for train, own in names.items()}, seconds(every_min * (number + 1)))
        for number in range(copies)
    ]
    return with_copies(scenario, rounds, units=True)


def copy_names(scenario: Scenario, train: str, copies: int) -> list[str]:
    names = (f"{train}+{number}" for number in range(1, copies + len(scenario.trains) + 1))
    return [name for name in names if name not in scenario.plans][:copies]


def with_copies(scenario: Scenario, copies: Sequence[Copy], *, units: bool) -> Scenario:
    """Add, for each copy, the rows that speak only of its trains."""
    tables = {
        table: [
            _later(row, later_s).model_copy(update={f: names[getattr(row, f)] for f in fields})
            for names, later_s in copies
            for row in rows
            if all(getattr(row, field) in names for field in fields)
        ]
        for table, rows, fields in _train_tables(scenario)
        # A holdup is what happened to one train, not part of its plan.
        if table not in ("trains", "holdups")
    }
    trains = [train for copy in copies for train in _copied_trains(scenario, *copy, units=units)]
    return scenario.add(trains=trains, **tables)


def _copied_trains(
    scenario: Scenario, names: Mapping[str, str], later_s: int, *, units: bool
) -> Iterator[Row]:
    new_units: dict[str, str] = {}
    for train in scenario.trains:
        if name := names.get(train.train):
            unit = None
            if units and train.unit:
                unit = new_units.setdefault(train.unit, f"{train.unit} ({name})")
            own = {"train": name, "unit": unit, "stabled_before": False, "stabled_after": False}
            yield _later(train, later_s).model_copy(update=own)


def _train_tables(scenario: Scenario) -> Iterator[tuple[str, Any, list[str]]]:
    """The trains table and each that names trains, with its rows and the fields that do."""
    for table, model in row_models(Scenario).items():
        fields = [field for field, target in model.refers.items() if target == "trains"]
        if fields or table == "trains":
            yield table, getattr(scenario, table), fields or ["train"]


def _later(row: Any, later_s: int) -> Row:
    fields = [column.field for column in columns(row.__class__) if column.cell == TIME]
    times = {f: getattr(row, f) + later_s for f in fields if getattr(row, f) is not None}
    if min(times.values(), default=0) < 0:
        raise InputError(f"train {row.train!r} would run before 0:00; move it less far")
    return row.model_copy(update=times)
