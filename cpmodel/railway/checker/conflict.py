"""A broken rule."""

from dataclasses import dataclass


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
