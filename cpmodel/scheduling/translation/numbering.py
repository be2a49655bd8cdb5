"""Track numbers at the stations that have no limit, which the engine leaves out."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from cpmodel.railway import Timetable
from cpmodel.railway.tables.schema import seconds


class _Stay(NamedTuple):
    """A unit on a track. Between two of its trains it covers a visit of each."""

    start_s: float
    end_s: float
    station: str
    visits: tuple[tuple[str, int], ...]


def with_all_tracks(timetable: Timetable) -> Timetable:
    """Give each train at such a station the lowest number that is free for all of its stay."""
    free_after_s: dict[str, list[float]] = defaultdict(list)
    runs = {train: list(run) for train, run in timetable.runs.items()}
    for start_s, end_s, station, visits in sorted(_stays(timetable)):
        tracks = free_after_s[station]
        track = next((n for n, free_s in enumerate(tracks) if free_s < start_s), len(tracks))
        tracks[track : track + 1] = [end_s]
        for train, index in visits:
            runs[train][index] = runs[train][index].model_copy(update={"track": track + 1})
    return Timetable(timetable.scenario, tuple(visit for run in runs.values() for visit in run))


def _stays(timetable: Timetable) -> Iterator[_Stay]:
    stations = timetable.scenario.network.stations
    for roster in timetable.scenario.rosters:
        stays: list[_Stay] = []
        for train in roster:
            for index, visit in enumerate(timetable.runs[train.train]):
                if stations[visit.station].tracks is None and visit.track_kind is None:
                    start_s, end_s = _held_s(timetable, train.train, index)
                    visits: tuple[tuple[str, int], ...] = ((train.train, index),)
                    if index == 0 and train is not roster[0]:
                        arrived = stays.pop()
                        start_s, visits = arrived.start_s, arrived.visits + visits
                    stays.append(_Stay(start_s, end_s, visit.station, visits))
        yield from stays


def _held_s(timetable: Timetable, name: str, index: int) -> tuple[float, float]:
    train, run = timetable.scenario.plans[name].train, timetable.runs[name]
    visit = run[index]
    before_s = after_s = 0.0
    if index == 0:
        before_s = math.inf if train.stabled_before else seconds(train.platform_before_min)
    elif index == len(run) - 1:
        after_s = math.inf if train.stabled_after else seconds(train.platform_after_min)
    elif timetable.scenario.network.stations[visit.station].junction:
        drive = timetable.drives(name)[index - 1]
        after_s = drive.blocks[-1].tail_s if drive else 0
    return visit.start_s - before_s, visit.end_s + after_s
