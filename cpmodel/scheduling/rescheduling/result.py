"""What rescheduling gives back."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from cpmodel.railway import Timetable
from cpmodel.railway.tables.cells import format_time
from cpmodel.scheduling.rescheduling.tracks import keyed
from cpmodel.scheduling.result import Result


@dataclass(frozen=True, repr=False, kw_only=True)
class Rescheduled(Result):
    """A result with the `previous` timetable and, if meets were pinned, the `unpinned` best."""

    previous: Timetable
    unpinned: Result | None = None

    @property
    def pin_cost(self) -> float | None:
        """What the pins add to the objective. It is exact if both results are optimal."""
        if self.unpinned is None or self.objective is None or self.unpinned.objective is None:
            return None
        return round(max(0.0, self.objective - self.unpinned.objective), 9)

    def changes(self) -> pd.DataFrame:
        """A row for each visit whose time differs from the previous timetable's, new or dropped.

        The time is the departure, or at the destination the arrival.
        """
        old = dict(keyed(self.previous))
        new = dict(keyed(self.timetable)) if self.timetable else old
        rows = []
        for key in new | old:
            was_s, is_s = (visits[key].end_s if key in visits else None for visits in (old, new))
            if was_s != is_s:
                shift_min = None if was_s is None or is_s is None else (is_s - was_s) / 60
                times = (None if t is None else format_time(t) for t in (was_s, is_s))
                rows.append((*key[:2], *times, shift_min))
        return pd.DataFrame(rows, columns=["train", "station", "old", "new", "shift_min"])

    def summary(self) -> dict[str, Any]:
        return super().summary() | ({"pin_cost": self.pin_cost} if self.unpinned else {})

    def _headline(self) -> str:
        if self.unpinned is None or self.pin_cost is None:
            return super()._headline()
        proved = self.status == self.unpinned.status == "optimal"
        return (
            f"{super()._headline()}; the pins cost {'' if proved else 'about '}{self.pin_cost:,.2f}"
        )
