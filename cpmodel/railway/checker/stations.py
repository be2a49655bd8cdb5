"""Trains at stations: which tracks each may take, and when too many want the same."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from operator import attrgetter
from typing import NamedTuple

from cpmodel.limits import MAX_HORIZON_S
from cpmodel.railway.checker.conflict import Conflict
from cpmodel.railway.checker.holds import Change, Crowd, Handover, Hold, Option, Track
from cpmodel.railway.checker.journeys import Journey
from cpmodel.railway.checker.sections import Finding
from cpmodel.railway.rows import Station
from cpmodel.railway.scenario import Scenario
from cpmodel.railway.tables.schema import seconds
from cpmodel.wording import clock_time, span

FOR_GOOD_S = 10 * MAX_HORIZON_S
NOUNS = {"main": "main track", "siding": "siding", "yard": "yard track", "spur": "spur"}


class Stay(NamedTuple):
    """A hold on a track of one of `kinds`, perhaps on the one with this `number`."""

    hold: Hold
    kinds: tuple[str, ...]
    number: int | None = None


def station_findings(scenario: Scenario, journeys: Sequence[Journey]) -> Iterator[Finding]:
    yards = {name: _Yard(row) for name, row in scenario.network.stations.items()}
    for before, journey in zip([None, *journeys], journeys, strict=False):
        for index, visit in enumerate(journey.visits):
            if yard := yards.get(visit.station):
                turns = index == 0 and before is not None and _turns(before, journey)
                if conflict := yard.add(journey, index, turns):
                    yield conflict
    for row in scenario.occupations:
        for _ in range(row.tracks if yards[row.station].kinds else 0):
            hold = Hold(None, object(), row.start, row.end or FOR_GOOD_S, ())
            yards[row.station].stays.append(Stay(hold, (row.track_kind,)))
    for yard in yards.values():
        yield from _crowds(yard.holds())


def _turns(before: Journey, after: Journey) -> bool:
    """Whether one unit works both, and keeps its track in between."""
    return (
        (before.unit, before.service + 1) == (after.unit, after.service)
        and before.visits[-1].station == after.visits[0].station
        and before.times[-1][0] <= after.times[0][1]
    )


class _Yard:
    """The tracks of one station, and the stays on them."""

    def __init__(self, station: Station) -> None:
        self.station = station
        self.kinds: dict[str, range] = {str(k): v for k, v in station.track_kinds().items()}
        self.every_kind = tuple(self.kinds) or ("main",)
        self.stays: list[Stay] = []

    def add(self, journey: Journey, index: int, turns: bool) -> Conflict | None:
        visit, hold = journey.visits[index], self._hold(journey, index)
        barred = self._barred(journey, index)
        kinds: tuple[str, ...] = self.every_kind
        if barred:
            kinds = tuple(kind for kind in (*kinds, "spur") if kind not in barred)
        stay, fault = Stay(hold, kinds), None
        if visit.track is not None or visit.track_kind is not None:
            stay, fault = self._as_given(stay, visit.track, visit.track_kind, barred)
        if turns:
            stay, fault = self._joined(self.stays.pop(), stay, fault)
        self.stays.append(stay)
        if fault is None:
            return None
        arrival_s, departure_s = journey.times[index]
        message = f"{journey.train} is at {visit.station} at {clock_time(arrival_s)}, {fault}"
        place = (visit.station,)
        return Conflict("track", message, (journey.train,), place, arrival_s, departure_s)

    def holds(self) -> list[Hold]:
        """The holds, with options. Tracks are told apart only if some stay names one."""
        place, numbers = (self.station.station,), [stay.number for stay in self.stays]
        pools = {kind: Track(place, NOUNS[kind], len(own)) for kind, own in self.kinds.items()}
        whole = Track(place, "track", self.station.tracks or 0)
        shared = {
            kind: (whole, pool) if len(pools) > 1 else (whole,) for kind, pool in pools.items()
        }
        spur = Track(place, "spur")
        any_numbered, all_numbered = any(numbers), all(numbers)

        @cache
        def track(number: int) -> Track:
            return Track(place, f"track {number}", numbered=True)

        @cache
        def options(kinds: tuple[str, ...], number: int | None) -> tuple[Option, ...]:
            if kinds == ("spur",):
                return ((spur,),)
            if number is not None:
                return ((*(() if all_numbered else shared.get(kinds[0], ())), track(number)),)
            if any_numbered:
                return tuple((*shared[k], track(n)) for k in kinds for n in self.kinds.get(k, ()))
            return tuple(shared[kind] for kind in kinds if kind in shared)

        for hold, kinds, number in self.stays:
            hold.options = options(kinds, number)
        return [stay.hold for stay in self.stays if stay.hold.options]

    def _hold(self, journey: Journey, index: int) -> Hold:
        arrival_s, departure_s = journey.times[index]
        moves = (journey.service, index, 0), (journey.service, index, 1)
        hold = Hold(journey.train, journey.unit, arrival_s, max(arrival_s, departure_s), (), *moves)
        if journey.plan is None:
            return hold
        train, before_s, after_s = journey.plan.train, 0, 0
        if index == 0:
            stabled = train.stabled_before and journey.service == 0
            before_s = arrival_s + 1 if stabled else seconds(train.platform_before_min)
        elif index == len(journey.drives):
            after_s = FOR_GOOD_S if train.stabled_after else seconds(train.platform_after_min)
        elif self.station.junction and (drive := journey.drives[index - 1]):
            after_s = drive.blocks[-1].tail_s
        if before_s:
            hold.start_s, hold.taken_by = hold.start_s - before_s, None
        if after_s:
            hold.end_s, hold.freed_by = hold.end_s + after_s, None
        return hold

    def _barred(self, journey: Journey, index: int) -> dict[str, str]:
        """The kinds of track that a visit may not take, and why; nothing if all are alike."""
        plan, station = journey.plan, self.station
        if plan is None or (len(self.kinds) < 2 and not plan.calls[index].yard_work):
            return {}
        call, (arrival_s, departure_s) = plan.calls[index], journey.times[index]
        if call.yard_work:
            needed = "yard" if "yard" in self.kinds else "spur"
            barred = dict.fromkeys(NOUNS, f"its yard work needs the {NOUNS[needed]}")
            del barred[needed]
            return barred
        barred = {"spur": "it has no work there"}
        if 0 < index < len(plan.legs) and departure_s - arrival_s < seconds(station.siding_min):
            why = f"there it must stand for {span(seconds(station.siding_min))}"
            barred |= {"siding": why, "yard": why}
        if call.speeds_kmh != (None,) and not call.stop and arrival_s == departure_s:
            barred |= dict.fromkeys(("siding", "yard"), "it can pass only on a main track")
        if plan.length_m > (station.loop_m or math.inf):
            barred["siding"] = f"it is {plan.length_m:g} m long and the loop {station.loop_m:g} m"
        return barred

    def _as_given(
        self, stay: Stay, number: int | None, kind: str | None, barred: dict[str, str]
    ) -> tuple[Stay, str | None]:
        """Narrow a stay to the track that the timetable names, or say why it cannot be."""
        if kind == "spur":
            number = None
        elif number is not None and self.kinds:
            actual = next((name for name, own in self.kinds.items() if number in own), None)
            if actual is None:
                return stay, f"on track {number}, but the station has only {self.station.tracks}"
            if kind not in (None, actual):
                return stay, f"on track {number}, which is not a {NOUNS[str(kind)]}"
            kind = actual
        kind = kind or "main"
        if kind not in stay.kinds:
            why = barred.get(kind, "it cannot take one there")
            return stay, f"on a {NOUNS[kind]}, but {why}"
        return Stay(stay.hold, (kind,), number), None

    def _joined(self, arrived: Stay, leaving: Stay, fault: str | None) -> tuple[Stay, str | None]:
        """One stay for a unit between two services."""
        hold = leaving.hold
        hold.start_s, hold.taken_by = arrived.hold.start_s, arrived.hold.taken_by
        kinds = tuple(kind for kind in leaving.kinds if kind in arrived.kinds)
        number = leaving.number or arrived.number
        if not kinds or arrived.number not in (None, number):
            return leaving, f"on another track than its unit arrived on as {arrived.hold.train}"
        return Stay(hold, kinds, number), fault


def _crowds(holds: list[Hold]) -> Iterator[Crowd | Handover]:
    by_track = defaultdict(list)
    for hold in sorted(holds, key=attrgetter("start_s")):
        for track in hold.tracks:
            by_track[track].append(hold)
    for track, users in by_track.items():
        for time_s, touching in _busy_seconds(users, track.capacity):
            staying = tuple(hold for hold in touching if hold.end_s > time_s)
            standing = tuple(hold for hold in staying if hold.start_s < time_s)
            passing = [(*standing, h) for h in touching if h.start_s == h.end_s == time_s]
            for together in [staying] * (len(staying) > len(standing)) + passing:
                if len(together) > track.capacity:
                    yield Crowd(track, together)
            # A claim that no move makes can wait until all the second's moves are over.
            moving = [hold for hold in touching if hold.start_s < time_s or hold.taken_by]
            if len(moving) > track.capacity and len(staying) < len(touching):
                yield Handover(track, time_s, tuple(_changes(moving, time_s)))


def _busy_seconds(holds: list[Hold], capacity: int) -> Iterator[tuple[int, list[Hold]]]:
    """Each second in which a hold starts and more than `capacity` are there at some point."""
    touching: list[Hold] = []
    for hold, following in zip(holds, [*holds[1:], None], strict=True):
        time_s = hold.start_s
        touching.append(hold)
        if len(touching) > capacity and (following is None or following.start_s > time_s):
            touching = [
                h for h in touching if h.end_s > time_s or (h.end_s == time_s and h.freed_by)
            ]
            if len(touching) > capacity:
                yield time_s, touching.copy()


def _changes(holds: list[Hold], time_s: int) -> Iterator[Change]:
    for hold in holds:
        yield Change(hold, hold.taken_by if hold.start_s == time_s else None, -1)
        if hold.end_s == time_s:
            yield Change(hold, hold.freed_by, +1)
