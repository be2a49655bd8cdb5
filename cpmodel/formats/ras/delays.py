"""The random delays, written `LogN(a, b)` in hours, and the two ways to read that."""

import math
import re
from typing import Literal, NamedTuple

from cpmodel.formats.ras.sheets import DELAYS, Sheets
from cpmodel.railway.tables.cells import parse_id

Reading = Literal["mean-sd", "log"]

_ACTIVITIES = {"CREW_AVAIL": "crew", "LOCO_AVAIL": "locomotive", "YARD_AVAIL": "yard"}
_LOG_N = re.compile(r"LogN\s*\(\s*(-?\d*\.?\d+)\s*,\s*(\d*\.?\d+)\s*\)", re.IGNORECASE)


class LogN(NamedTuple):
    a: float
    b: float

    def mean_and_sd_min(self, reading: Reading) -> tuple[float, float]:
        """`mean-sd` takes a and b as they are; `log` as the mean and variance of the logarithm."""
        if reading == "mean-sd":
            return 60 * self.a, 60 * self.b
        mean_min = 60 * math.exp(self.a + self.b / 2)
        return mean_min, mean_min * math.sqrt(math.expm1(self.b))


def read_delays(sheets: Sheets) -> dict[str, LogN]:
    """The distribution of each activity."""
    delays = {}
    records = sheets.records(DELAYS, {}, {"Column name": parse_id, "Description": str})
    written = {name: (row, text) for row, name, text in records}
    for name, activity in _ACTIVITIES.items():
        row, text = written.get(name, (None, None))
        if (match := _LOG_N.search(text or "")) and max(map(float, match.groups())) <= 100:
            delays[activity] = LogN(float(match[1]), float(match[2]))
        else:
            reason = f"describe {name} in hours, as in 'X ~ LogN(0.5, 0.25)'"
            sheets.reject(DELAYS, row, "Description", reason)
    return delays
