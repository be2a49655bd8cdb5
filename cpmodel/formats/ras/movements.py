"""The trains' planned movements, repaired where the network leaves only one reading."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from difflib import get_close_matches
from itertools import pairwise

from cpmodel.errors import unknown
from cpmodel.formats.ras.sheets import MOVEMENTS, Repair, Sheets, count, one_of, positive
from cpmodel.railway.network import Network, RouteError
from cpmodel.railway.tables.cells import parse_date, parse_flag, parse_id, parse_time

_REQUIRED = {
    "DATE": parse_date,
    "TRAIN_CD": parse_id,
    "TRAIN_PRTY": one_of("S", "L"),
    "STATION": parse_id,
    "STN_TYPE": one_of("Origin", "Int", "Stop", "Dest"),
    "ORDER_#": count,
}
_OPTIONAL = {
    "TO_STN": parse_id,
    "DEP_DIR": one_of("E", "W"),
    "PLAN_ARR_TM": parse_time,
    "PLAN_DEP_TM": parse_time,
    "MAX_SPD": positive,
    "WORK_ORDR_FLG": parse_flag,
    "CREW_CHG_FLG": parse_flag,
}


@dataclass
class Movement:
    """A train at a station: one row of the sheet."""

    row: int
    day: date
    train: str
    priority: str
    station: str
    kind: str
    order: int
    next_station: str | None = None
    direction: str | None = None
    arrival: int | datetime | None = None
    departure: int | datetime | None = None
    speed_kmh: float | None = None
    work: bool | None = None
    crew_change: bool | None = None

    @property
    def arrival_s(self) -> int:
        return self._from_midnight_s(self.arrival)

    @property
    def departure_s(self) -> int:
        return self._from_midnight_s(self.departure)

    def _from_midnight_s(self, moment: int | datetime | None) -> int:
        if isinstance(moment, datetime):
            return round((moment - datetime.combine(self.day, time())).total_seconds())
        return moment or 0


Run = list[Movement]


def read_runs(sheets: Sheets, network: Network) -> list[Run]:
    """Each train of each day, with a movement at every station that it passes."""
    by_code: dict[tuple[date, str], Run] = defaultdict(list)
    for record in sheets.records(MOVEMENTS, _REQUIRED, _OPTIONAL):
        movement = Movement(*record)
        by_code[movement.day, movement.train].append(movement)
    if not by_code:
        sheets.reject(MOVEMENTS, None, "", "it lists no trains")
    sheets.raise_problems()
    mender = _Mender(sheets, network)
    taken = set(by_code)
    runs = [mender.mended(run) for rows in by_code.values() for run in mender.split(rows, taken)]
    sheets.raise_problems()
    return runs


class _Mender:
    def __init__(self, sheets: Sheets, network: Network) -> None:
        self._sheets = sheets
        self._network = network

    def split(self, rows: Run, taken: set[tuple[date, str]]) -> Iterator[Run]:
        """A code with several origins in a day is several trains; later ones get a suffix."""
        if sum(row.kind == "Origin" for row in rows) <= 1:
            yield sorted(rows, key=lambda row: row.order)
            return
        starts = [index for index, row in enumerate(rows) if row.kind == "Origin" or index == 0]
        first, *others = (rows[start:end] for start, end in pairwise([*starts, len(rows)]))
        yield first
        day, code, suffix = first[0].day, first[0].train, 2
        for run in others:
            while (day, name := f"{code}-{suffix}") in taken:
                suffix += 1
            taken.add((day, name))
            for row in run:
                self._report(row, "TRAIN_CD", code, name, "another train of the day has this code")
                row.train = name
            yield run

    def mended(self, run: Run) -> Run:
        if self._is_whole(run) and self._mend_names(run):
            run = self._with_skipped(self._merged(run))
            self._mend_directions(run)
        return run

    def _is_whole(self, run: Run) -> bool:
        faults = []
        for index, row in enumerate(run):
            first, last = index == 0, index == len(run) - 1
            if (row.kind == "Origin", row.kind == "Dest") != (first, last):
                faults.append((row, "STN_TYPE", "a train runs from one Origin to one Dest"))
            elif row.arrival is None and row.kind in ("Stop", "Dest"):
                faults.append((row, "PLAN_ARR_TM", "is blank; fill it in"))
            elif row.departure is None and row.kind in ("Origin", "Stop"):
                faults.append((row, "PLAN_DEP_TM", "is blank; fill it in"))
            elif row.departure is not None and row.departure_s < row.arrival_s:
                faults.append((row, "PLAN_DEP_TM", "is before the arrival, or before DATE"))
        for row, column, reason in faults:
            self._sheets.reject(MOVEMENTS, row.row, column, reason)
        return not faults

    def _mend_names(self, run: Run) -> bool:
        """Whether every station is now a known one."""
        known = self._network.stations
        for index, row in enumerate(run):
            around = [other.station for other in run[max(0, index - 1) : index + 2]]
            del around[min(index, 1)]
            if meant := self._meant(row.station, around):
                reason = f"{meant} is the station beside {' and '.join(around)}"
                if index and run[index - 1].next_station == row.station:
                    self._report(run[index - 1], "TO_STN", row.station, meant, reason)
                self._report(row, "STATION", row.station, meant, reason)
                row.station = meant
            elif row.station not in known:
                reason = unknown("station", row.station, known)
                self._sheets.reject(MOVEMENTS, row.row, "STATION", reason)
        return all(row.station in known for row in run)

    def _meant(self, name: str, around: list[str]) -> str | None:
        """The one station that fits, if `name` adjoins neither of the stations around it."""
        beside = [set(self._network.neighbours.get(other, ())) for other in around]
        fitting = set.intersection(*beside)
        if any(name in stations for stations in beside):
            return None
        if len(around) == 1:
            # At either end, a known station may just be further off.
            alike = [] if name in self._network.stations else get_close_matches(name, fitting)
            return alike[0] if len(alike) == 1 else None
        return fitting.pop() if len(fitting) == 1 and around[0] != around[1] else None

    def _merged(self, run: Run) -> Run:
        """Rows that lead from a station to itself are one visit."""
        merged = run[:1]
        for row in run[1:]:
            kept = merged[-1]
            if row.station != kept.station:
                merged.append(row)
                continue
            self._report(row, "STATION", row.station, "", f"one visit with row {kept.row}")
            kept.work, kept.crew_change = kept.work or row.work, kept.crew_change or row.crew_change
            if row.kind == "Stop" or kept.kind == "Int":
                kept.departure = row.departure
            if row.kind == "Dest" or kept.kind == "Int":
                kept.kind, kept.arrival = row.kind, row.arrival
        if len(merged) == 1:
            self._sheets.reject(MOVEMENTS, run[0].row, "STATION", "the train never leaves it")
        return merged

    def _with_skipped(self, run: Run) -> Run:
        whole = run[:1]
        for here, there in pairwise(run):
            try:
                skipped = self._network.way(here.station, there.station)[1:-1]
            except RouteError:
                reason = f"no one way leads here from {here.station!r}; add the rows between"
                self._sheets.reject(MOVEMENTS, there.row, "STATION", reason)
                continue
            if skipped:
                reason = f"the way to {there.station} is through {', '.join(skipped)}"
                self._report(here, "TO_STN", there.station, skipped[0], reason)
            same = here.row, here.day, here.train, here.priority
            whole += [*(Movement(*same, name, "Int", here.order) for name in skipped), there]
        return whole

    def _mend_directions(self, run: Run) -> None:
        heading = None
        for row, ahead in zip(run, [*run[1:], None], strict=True):
            if ahead and (section := self._network.section(row.station, ahead.station)):
                heading = "E" if section.from_ == row.station else "W"
            if heading and row.direction not in (heading, None):
                reason = "the order of its stations says so"
                self._report(row, "DEP_DIR", row.direction or "", heading, reason)

    def _report(self, row: Movement, column: str, original: str, meant: str, reason: str) -> None:
        reason = f"train {row.train} on {row.day}: {reason}"
        self._sheets.repairs.append(Repair(MOVEMENTS, row.row, column, original, meant, reason))
