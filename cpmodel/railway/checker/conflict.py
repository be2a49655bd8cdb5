"""A broken rule, and the words in which it is told."""

from collections.abc import Iterable
from dataclasses import dataclass

from cpmodel.railway.cells import format_time


@dataclass(frozen=True, repr=False)
class Conflict:
    """One way in which a timetable breaks a `rule` of its scenario.

    `stations` holds one name for a station, the two ends for a section, and none if the conflict
    is about a whole train. Times are seconds from the first day's midnight.
    """

    rule: str
    message: str
    trains: tuple[str, ...]
    stations: tuple[str, ...] = ()
    start_s: int | None = None
    end_s: int | None = None

    @property
    def place(self) -> str:
        return "-".join(self.stations)

    def __str__(self) -> str:
        return self.message

    def __repr__(self) -> str:
        return f"<Conflict: {self.message}>"


def clock(time_s: int) -> str:
    """`8:05`, or `8:05:30` where the seconds matter."""
    return format_time(max(0, time_s)).removesuffix(":00")


def span(duration_s: int) -> str:
    """`3 min`, `45 s` or `2 min 30 s`."""
    minutes, seconds = divmod(abs(duration_s), 60)
    parts = [f"{minutes} min"] * (minutes > 0 or not seconds) + [f"{seconds} s"] * (seconds > 0)
    return "-" * (duration_s < 0) + " ".join(parts)


def count(number: int, noun: str) -> str:
    return f"one {noun}" if number == 1 else f"{number} {noun}s"


def listed(names: Iterable[str], most: int = 8) -> str:
    """`a, b and c`."""
    names = list(dict.fromkeys(names))
    if len(names) > most:
        names[most - 1 :] = [f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
