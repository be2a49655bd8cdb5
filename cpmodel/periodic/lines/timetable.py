"""The times of a line plan's trains in one period."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from cpmodel.display import html_table
from cpmodel.periodic.lines import rollout
from cpmodel.periodic.lines.plan import LinePlan
from cpmodel.periodic.lines.runs import Change, Event, Run, Timing, least_wait_s
from cpmodel.railway import Timetable


class Trip(NamedTuple):
    """One train of the period, in one direction."""

    run: Run
    train: int
    type: str
    times_s: tuple[int, ...]  # of its events; it starts within the period, and they do not wrap

    @property
    def visits(self) -> Iterator[tuple[str, int, int]]:
        """Each station with the arrival and the departure, which are equal at the two ends."""
        run, times_s = self.run, self.times_s
        for visit, station in enumerate(run.stations):
            yield station, times_s[run.arrival(visit)], times_s[run.departure(visit)]


@dataclass(frozen=True, repr=False)
class PeriodicTimetable:
    """A train type for each line, and times that recur every period."""

    plan: LinePlan
    timings: Mapping[str, Timing]

    @property
    def types(self) -> dict[str, str]:
        """Each line's train type."""
        return {line: self.timings[line].type for line in self.plan.runs}

    @property
    def trips(self) -> list[Trip]:
        trips = []
        for line, runs in self.plan.runs.items():
            kind, times_s, _ = self.timings[line]
            for run in runs:
                for train, offset_s in enumerate(run.offsets_s):
                    shifted = tuple(time_s + offset_s for time_s in times_s[run.direction])
                    trips.append(Trip(run, train, kind, shifted))
        return trips

    @property
    def passenger_minutes(self) -> float:
        """The time that passengers spend in a period, on board and changing."""
        spent_s = sum(change.passengers * self.transfer_s(change) for change in self.plan.changes)
        for run, riders in self.plan.riders.items():
            times_s = self.timings[run.name].times_s[run.direction]
            spent_s += sum(n * (times_s[e + 1] - times_s[e]) for e, n in enumerate(riders))
        return spent_s / 60

    def time_s(self, event: Event) -> int:
        return self.timings[event.run.name].times_s[event.run.direction][event.number]

    def transfer_s(self, change: Change) -> int:
        """The time of the best connection between any trains of a transfer's two lines."""
        gap_s = self.time_s(change.departure) - self.time_s(change.arrival)
        return least_wait_s(gap_s, change.window_s[0], change.shifts_s, self.plan.period_s)

    def trains_needed(self, line: str) -> int:
        """The trains that a line ties up in these times, if each stays on its line."""
        out, back = self.timings[line].times_s
        run = self.plan.runs[line][0]
        spare_s = (
            end[-1] + run.least_turn_s - start[0] for end, start in ((out, back), (back, out))
        )
        # Each turn puts the departure back off by a whole number of the line's intervals.
        return sum(-(-(run.line.per_period * s + run.jitter) // run.period_s) for s in spare_s)

    def to_frame(self) -> pd.DataFrame:
        """A row for each visit of each train of the period. Times are minutes of the period."""
        records = []
        for trip in self.trips:
            run, last = trip.run, len(trip.run.sections)
            for visit, (station, arrival_s, departure_s) in enumerate(trip.visits):
                arrival = self._minute(arrival_s) if visit else None
                departure = self._minute(departure_s) if visit < last else None
                who = run.name, trip.type, rollout.HEADINGS[run.direction], trip.train + 1
                records.append((*who, station, arrival, departure, visit in run.stops))
        names = "line type direction train station arrival_min departure_min stop"
        return pd.DataFrame(records, columns=names.split())

    def events(self) -> pd.DataFrame:
        """A row for each arrival and departure. `time` is its minute of the period."""
        records = []
        for run, train, _, times_s in self.trips:
            for event, time_s in enumerate(times_s):
                visit, what = (event + 1) // 2, "arrival" if event % 2 else "departure"
                station, heading = run.stations[visit], rollout.HEADINGS[run.direction]
                again = run.stations[: visit + 1].count(station)
                name = f"{run.name} {heading} {train + 1} {what} {station}"
                name += f" ({again})" * (again > 1)
                when = self._minute(time_s), time_s % run.period_s
                records.append((name, *when, run.name, heading, train + 1, station, what))
        names = "event time time_s line direction train station kind"
        return pd.DataFrame(records, columns=names.split())

    def transfers(self) -> pd.DataFrame:
        """A row for each transfer and pair of directions, with the minutes it takes."""
        records = [
            (
                *(change.row.from_line, change.row.to_line, change.row.station),
                *(change.arrival.run.stations[0], change.departure.run.stations[-1]),
                *(change.passengers, round(self.transfer_s(change) / 60, 4)),
            )
            for change in self.plan.changes
        ]
        names = "from_line to_line station coming_from going_to passengers transfer_min"
        return pd.DataFrame(records, columns=names.split())

    def roll_out(self, start: str = "6:00", end: str = "22:00") -> Timetable:
        """An ordinary timetable of the trains that set out from `start` until before `end`.

        Its `scenario` books them at these times, with the transfers as connections.
        """
        return rollout.roll_out(self, *rollout.window_s(start, end))

    def __repr__(self) -> str:
        period = f"{self.plan.settings.period_min:g} min"
        return f"<PeriodicTimetable: {len(self.timings)} lines, every {period}>"

    def _repr_html_(self) -> str:
        return html_table(self.to_frame().round(2))

    def _minute(self, time_s: int) -> float:
        return round(time_s % self.plan.period_s / 60, 4)
