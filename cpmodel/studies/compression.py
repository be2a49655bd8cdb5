"""How much of each section's capacity a timetable uses, by compression as in UIC leaflet 406."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from cpmodel.display import html_card, html_table
from cpmodel.errors import InputError
from cpmodel.railway import Scenario, Timetable, rows
from cpmodel.railway.arguments import require_timetable, time_s
from cpmodel.railway.blocking import blocking_times
from cpmodel.railway.tables.cells import format_time


class Passage(NamedTuple):
    """A train on a section's track. All times but `enter_s` count from when it enters."""

    enter_s: int
    run_s: int
    start: str
    type: str | None
    holds_s: list[tuple[int, int]]  # each block's blocking time, from the section's `from` end


@dataclass(frozen=True, repr=False)
class Compression:
    """`table` has a row for each section, about its busiest track, for the time studied."""

    table: pd.DataFrame
    start: str
    end: str

    @property
    def bottleneck(self) -> tuple[str, str]:
        """The two ends of the section with the highest occupancy."""
        busiest = self.table.iloc[self.table.occupancy_percent.argmax()]
        return busiest["from"], busiest["to"]

    def __repr__(self) -> str:
        return (
            f"<Compression: the bottleneck is {' - '.join(self.bottleneck)}, occupied for "
            f"{self.table.occupancy_percent.max():.1f}% of {self.start} to {self.end}>"
        )

    def _repr_html_(self) -> str:
        table = html_table(self.table.round(1))
        return html_card(repr(self)[1:-1], table)


def compress(
    timetable: Timetable, *, start: str | None = None, end: str | None = None
) -> Compression:
    """Push the trains on each track as close as the rules allow, keeping their order and speed.

    A track is occupied from the first train's entry until that train could enter again behind
    the last. Trains count if they enter from `start` until before `end`; by default, from the
    first departure to the last arrival.
    """
    visits = require_timetable(timetable).visits
    start_s = min(v.end_s for v in visits) if start is None else time_s(start, "start")
    end_s = max(v.start_s for v in visits) if end is None else time_s(end, "end")
    if end_s <= start_s:
        raise InputError("end is not after start; write 25:10 for 1:10 the next morning")
    passages, table = _passages(timetable), []
    for section in timetable.scenario.sections:
        loads = []
        for track in range(1, section.tracks + 1):
            trains = sorted(p for p in passages[section, track] if start_s <= p.enter_s < end_s)
            loads.append((_occupied_s(timetable.scenario, section, trains), track, len(trains)))
        occupied_s, track, count = max(loads, key=lambda load: load[0])
        percent = 100 * occupied_s / (end_s - start_s)
        table.append((section.from_, section.to, track, count, occupied_s / 60, percent))
    names = ["from", "to", "track", "trains", "occupied_min", "occupancy_percent"]
    return Compression(pd.DataFrame(table, columns=names), format_time(start_s), format_time(end_s))


def _passages(timetable: Timetable) -> dict[tuple[rows.Section, int], list[Passage]]:
    if astray := [train for train in timetable.runs if timetable.plan(train) is None]:
        raise InputError(
            f"train {train!r} does not follow its route; give a row for each station it passes"
            for train in astray
        )
    passages, holds = defaultdict(list), iter(blocking_times(timetable))
    for train, run in timetable.runs.items():
        kind = timetable.scenario.plans[train].train.type
        for near, far in pairwise(run):
            section = timetable.scenario.network.neighbours[near.station][far.station]
            own = [next(holds)]
            while own[-1].far < 1:
                own.append(next(holds))
            holds_s = [(hold.start_s - near.end_s, hold.end_s - near.end_s) for hold in own]
            holds_s *= (section.blocks or 1) // len(own)
            forwards = near.station == section.from_
            usual = section.tracks_from(near.station)[0 if forwards else -1]
            run_s, holds_s = far.start_s - near.end_s, holds_s if forwards else holds_s[::-1]
            passage = Passage(near.end_s, run_s, near.station, kind, holds_s)
            passages[section, near.section_track or usual].append(passage)
    return passages


def _occupied_s(scenario: Scenario, section: rows.Section, trains: Sequence[Passage]) -> int:
    # With headways by type, a train further ahead may bind: keep the last of each sort.
    last: dict[tuple[str, str | None], tuple[int, Passage]] = {}
    enter_s = 0
    for train in (*trains, *trains[:1]):
        gaps = (at_s + _headway_s(scenario, section, ahead, train) for at_s, ahead in last.values())
        enter_s = max(gaps, default=0)
        last[train.start, train.type] = enter_s, train
    return enter_s


def _headway_s(scenario: Scenario, section: rows.Section, first: Passage, second: Passage) -> int:
    """The least time from one train's entry to the next one's."""
    opposing = first.start != second.start
    gap_s = scenario.gap_s(section, first.type, second.type, opposing=opposing)
    if section.working == "headway" and not opposing:
        return gap_s + max(0, first.run_s - second.run_s)
    blocks = zip(first.holds_s, second.holds_s, strict=True)
    return gap_s + max(freed_s - claimed_s for (_, freed_s), (claimed_s, _) in blocks)
