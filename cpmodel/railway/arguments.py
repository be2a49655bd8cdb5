"""What a user passes to a study or a figure, checked: timetables, trains and times."""

from collections.abc import Iterable

from cpmodel.errors import InputError, unknown
from cpmodel.railway.scenario import Scenario
from cpmodel.railway.tables.cells import parse_time
from cpmodel.railway.timetable import Timetable


def require_timetable(timetable: object, name: str = "timetable") -> Timetable:
    if not isinstance(timetable, Timetable):
        raise InputError(
            f"{name} is {'None' if timetable is None else 'a ' + type(timetable).__name__}; "
            "give a Timetable, such as the `.timetable` of a result that found one"
        )
    return timetable


def chosen_trains(scenario: Scenario, trains: Iterable[str] | None) -> list[str]:
    if trains is None:
        return list(scenario.plans)
    names = [trains] if isinstance(trains, str) else list(dict.fromkeys(map(str, trains)))
    if strange := [name for name in names if name not in scenario.plans]:
        raise InputError(unknown("train", name, scenario.plans) for name in strange)
    return names


def time_s(cell: object, name: str) -> int:
    try:
        time = parse_time(cell)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    if not isinstance(time, int):
        raise InputError(f"{name}: write H:MM from the first day's midnight, without a date")
    return time


def window_s(start: object, end: object) -> tuple[int, int]:
    start_s, end_s = time_s(start, "start"), time_s(end, "end")
    if end_s <= start_s:
        raise InputError("end is not after start; write 25:10 for 1:10 the next morning")
    return start_s, end_s
