"""The operations of one call and of one leg: each way in which a train may do it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from cpmodel.engine.problem import Cost, Operation, Use
from cpmodel.railway import Scenario
from cpmodel.railway.blocking import overhangs
from cpmodel.railway.plan import Call, Drive, Plan, Speed
from cpmodel.railway.rows import Station
from cpmodel.railway.tables.schema import seconds
from cpmodel.scheduling.translation.tracks import FOREVER_S, Pool, Tracks
from cpmodel.scheduling.translation.windows import Window, Windows


class AtStation(NamedTuple):
    """What an operation stands for. Its first use, if the station has a limit, is its `pool`."""

    train: str
    station: str
    speed_kmh: Speed
    pool: Pool | None


class OnSection(NamedTuple):
    """What an operation stands for. Blocks count from 0 in the order the train meets them."""

    train: str
    start: str
    end: str
    track: int
    block: int
    drive: Drive


# None stands for the time before a train's start or after its end.
Step = AtStation | OnSection | None


class Arrival(NamedTuple):
    """What a leg hands on to the next call."""

    speed_kmh: Speed
    tail_s: int = 0  # at a junction
    overhang: Use | None = None


class Steps:
    def __init__(self, scenario: Scenario, tracks: Tracks) -> None:
        self._scenario = scenario
        self._stations = scenario.network.stations
        self._tracks = tracks
        self._windows = Windows(scenario)
        held_for_good = any(train.stabled_after for train in scenario.trains) or any(
            row.end is None for row in scenario.occupations
        )
        self._last_s = FOREVER_S - 1 if held_for_good else None

    def origin(self, plan: Plan) -> Iterator[tuple[Operation, Step]]:
        call, train = plan.calls[0], plan.train
        speed_kmh = call.speeds_kmh[0]
        for pool in self._pools(call, speed_kmh, plan.length_m):
            if train.stabled_before:
                # The lead puts it there before anything else that happens at 0:00.
                operation = Operation(latest_s=0, uses=_hold(pool, lead_s=1))
            else:
                uses = _hold(pool, lead_s=seconds(train.platform_before_min))
                operation = Operation(max_s=0, earliest_s=plan.alone[0][1], uses=uses)
            yield operation, AtStation(train.train, call.station, speed_kmh, pool)

    def call(
        self, plan: Plan, index: int, arrival: Arrival, costs: tuple[Cost, ...]
    ) -> Iterator[tuple[Operation, Step]]:
        """A station on the way."""
        call, (speed_kmh, tail_s, overhang) = plan.calls[index], arrival
        station = self._stations[call.station]
        may_stand = not speed_kmh and (call.stop or station.lets_wait(plan.length_m))
        # A whole second tells a stand that has no dwell from a pass.
        dwell_s = max(call.dwell_s, int(speed_kmh == 0 and not call.stop))
        for pool in self._pools(call, speed_kmh, plan.length_m):
            least_s, uses = dwell_s, _hold(pool, release_s=tail_s)
            if pool and pool.kinds[0] in ("siding", "yard"):
                least_s = max(dwell_s, seconds(station.siding_min))
            elif overhang:
                uses += (overhang,)
            if may_stand or least_s == 0:
                most_s = None if may_stand else 0
                operation = Operation((), least_s, most_s, call.held_s[0], None, uses, costs)
                yield operation, AtStation(plan.train.train, call.station, speed_kmh, pool)

    def destination(
        self, plan: Plan, onward: Plan | None, costs: tuple[Cost, ...]
    ) -> Iterator[tuple[Operation, Step]]:
        """The end of a train, which is also the origin of the one its unit works `onward`."""
        call, train = plan.calls[-1], plan.train
        after_s, least_s = seconds(train.platform_after_min), 0
        if onward:
            platform_s = after_s + seconds(onward.train.platform_before_min)
            least_s = max(platform_s, seconds(onward.train.turnaround_min))
        stays = onward or train.stabled_after
        for pool in self._pools(call, 0, max(plan.length_m, onward.length_m if onward else 0)):
            uses = _hold(pool, release_s=0 if stays else after_s)
            most_s = None if stays else 0
            operation = Operation((), least_s, most_s, call.held_s[0], self._last_s, uses, costs)
            yield operation, AtStation(train.train, call.station, call.speeds_kmh[0], pool)

    def leg(
        self, plan: Plan, index: int, drive: Drive
    ) -> Iterator[tuple[list[tuple[Operation, Step]], Arrival]]:
        """For each track and time of entry, an operation for each block."""
        call, section = plan.calls[index], plan.legs[index].section
        ready_s = max(call.earliest_s or 0, call.held_s[1])
        earliest_s = max(plan.alone[0][1], ready_s)
        latest_s = earliest_s if index == 0 and plan.train.entry_kmh else math.inf
        tail_s = drive.blocks[-1].tail_s if self._stations[plan.stations[index + 1]].junction else 0
        sticks_out = plan.length_m and overhangs(self._scenario.network, plan, index + 1)
        for track, first_s, last_s, least_s in self._windows.of(section, call.station, drive.run_s):
            if max(earliest_s, first_s) <= min(latest_s, last_s):
                first_s = max(ready_s, first_s)
                window = Window(track, first_s, min(latest_s, last_s), least_s)
                chain = self._blocks(plan, index, drive, window)
                overhang = None
                if sticks_out:
                    release_s = seconds(section.release_min)
                    overhang = chain[-1][0].uses[0]._replace(lead_s=0, release_s=release_s)
                yield chain, Arrival(drive.exit_kmh, tail_s, overhang)

    def _blocks(
        self, plan: Plan, index: int, drive: Drive, window: Window
    ) -> list[tuple[Operation, Step]]:
        section, (start, end) = plan.legs[index].section, plan.stations[index : index + 2]
        setup_s, release_s = seconds(section.setup_min), seconds(section.release_min)
        earliest_s, latest_s = window.first_s, None
        if window.last_s < math.inf:
            latest_s = int(window.last_s)
        last, chain = len(drive.blocks) - 1, []
        for number, (enter_s, approach_s, tail_s) in enumerate(drive.blocks):
            if number < last:
                min_s = max_s = drive.blocks[number + 1].enter_s - enter_s
            else:
                min_s = max(drive.run_s, window.least_s) - enter_s
                max_s = max(drive.max_run_s, window.least_s) - enter_s
            block = number if start == section.from_ else last - number
            user = (start, plan.train.type)
            resource, kind = self._tracks.block(section, window.track, block, user)
            uses = (Use(resource, tail_s + release_s, approach_s + setup_s, kind),)
            step: Step = OnSection(plan.train.train, start, end, window.track, number, drive)
            chain.append((Operation((), min_s, max_s, earliest_s, latest_s, uses), step))
            earliest_s, latest_s = 0, None
        return chain

    def _pools(self, call: Call, speed_kmh: Speed, length_m: float) -> list[Pool | None]:
        station = self._stations[call.station]
        pools = self._tracks.pools(station)
        if call.yard_work:
            return [pools[-1] if station.yard_tracks else self._tracks.spur(station)]
        return [pool for pool in pools if _serves(pool, station, speed_kmh, length_m)] or [None]


def _serves(pool: Pool, station: Station, speed_kmh: Speed, length_m: float) -> bool:
    if "main" in pool.kinds:
        return True
    return not speed_kmh and ("siding" not in pool.kinds or station.fits(length_m))


def _hold(pool: Pool | None, *, lead_s: int = 0, release_s: int = 0) -> tuple[Use, ...]:
    return (Use(pool.resource, release_s, lead_s),) if pool else ()
