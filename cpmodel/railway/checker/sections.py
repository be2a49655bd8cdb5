"""Trains in sections: which tracks each may take, and which pairs cannot share one."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from cpmodel.railway.checker.conflict import Conflict
from cpmodel.railway.checker.holds import Change, Crowd, Handover, Hold, Move, Option, Track
from cpmodel.railway.checker.journeys import Journey
from cpmodel.railway.plan import Block
from cpmodel.railway.rows import Closure, Section
from cpmodel.railway.scenario import Scenario
from cpmodel.railway.tables.schema import seconds
from cpmodel.wording import clock_time, count, span

Finding = Conflict | Crowd | Handover

# When a block is claimed and released, and the moves that do so at that very time, if any.
Claim = tuple[int, int, Move | None, Move | None]


class Passage(NamedTuple):
    """A train's run from `start` to the section's other end, with a claim on each block."""

    journey: Journey
    start: str
    enter_s: int
    leave_s: int
    claims: list[Claim]
    hold: Hold


def section_findings(scenario: Scenario, journeys: Sequence[Journey]) -> Iterator[Finding]:
    legs = defaultdict(list)
    for journey in journeys:
        for index, way in enumerate(pairwise(visit.station for visit in journey.visits)):
            if journey.times[index][1] <= journey.times[index + 1][0]:
                legs[way].append((journey, index))
    closures = defaultdict(list)
    for closure in scenario.closures:
        closures[closure.ends].append(closure)
    for section in scenario.sections:
        both_ways = legs[section.from_, section.to] + legs[section.to, section.from_]
        yield from _Line(scenario, section, closures[section.ends]).findings(both_ways)


class _Line:
    """The tracks of one section."""

    def __init__(self, scenario: Scenario, section: Section, closures: list[Closure]) -> None:
        self.scenario, self.section, self.closures = scenario, section, closures
        self.place, self.now_s = (section.from_, section.to), scenario.settings.now or 0
        self.setup_s, self.release_s = seconds(section.setup_min), seconds(section.release_min)
        self.options: dict[int, Option] = {
            number: (Track(self.place, f"track {number}"),)
            for number in range(1, section.tracks + 1)
        }
        numbers, each_way = list(self.options), math.ceil(section.tracks / 2)
        self.usual = {section.from_: numbers[:each_way], section.to: numbers[::-1][:each_way]}
        self.gaps_s: dict[tuple[str | None, str | None, bool], int] = {}

    def findings(self, legs: list[tuple[Journey, int]]) -> Iterator[Finding]:
        passages = []
        for journey, index in legs:
            passage = self._passage(journey, index)
            if conflict := self._offer_tracks(passage, index):
                yield conflict
            passages.append(passage)
        passages.sort(key=lambda passage: passage.hold.start_s)
        rows: list = [self.section, *self.scenario.headways]
        widest_s = max(seconds(max(r.headway_min or 0, r.clearance_min or 0)) for r in rows)
        for position, first in enumerate(passages):
            for later in range(position + 1, len(passages)):
                if passages[later].hold.start_s > first.hold.end_s + widest_s:
                    break
                yield from self._pair(first, passages[later])

    def _passage(self, journey: Journey, index: int) -> Passage:
        enter_s, leave_s = journey.times[index][1], journey.times[index + 1][0]
        claims = self._claims(journey, index, enter_s, leave_s)
        start_s, end_s = claims[0][0], claims[-1][1]
        if len(claims) > 1:
            start_s, end_s = min(claim[0] for claim in claims), max(claim[1] for claim in claims)
        hold = Hold(journey.train, journey.unit, start_s, end_s, ())
        return Passage(journey, journey.visits[index].station, enter_s, leave_s, claims, hold)

    def _claims(self, journey: Journey, index: int, enter_s: int, leave_s: int) -> list[Claim]:
        drive, service = journey.drives[index], journey.service
        blocks = drive.blocks if drive else (Block(),) * (self.section.blocks or 1)
        claims: list[Claim] = []
        for number, (offset_s, approach_s, tail_s) in enumerate(blocks, start=1):
            if number < len(blocks):
                clear_s, leaving = enter_s + blocks[number].enter_s, (service, index, number + 1)
            elif self._overhangs(journey, index + 1, leave_s + tail_s):
                clear_s, leaving, tail_s = journey.times[index + 1][1], (service, index + 1, 1), 0
            else:
                clear_s, leaving = leave_s, (service, index + 1, 0)
            before_s, after_s = self.setup_s + approach_s, tail_s + self.release_s
            moves = None if before_s else (service, index, number), None if after_s else leaving
            claims.append((enter_s + offset_s - before_s, clear_s + after_s, *moves))
        return claims

    def _overhangs(self, journey: Journey, index: int, tail_in_s: int) -> bool:
        """Whether the train stands at its next call with its tail in this section."""
        plan = journey.plan
        if plan is None or not plan.length_m or index == len(plan.legs):
            return False
        call = plan.calls[index]
        station, (arrival_s, departure_s) = (
            self.scenario.network.stations[call.station],
            journey.times[index],
        )
        if plan.length_m <= (station.loop_m or math.inf) or self.section.working != "block":
            return False
        yard, visit = station.track_kinds().get("yard", ()), journey.visits[index]
        if visit.track or visit.track_kind:
            in_yard = visit.track in yard or visit.track_kind == "yard"
        else:
            in_yard = bool(yard) and departure_s - arrival_s >= seconds(station.siding_min)
        return call.stop and not (call.yard_work or in_yard) and departure_s >= tail_in_s

    def _offer_tracks(self, passage: Passage, index: int) -> Conflict | None:
        """Fill in the tracks that a passage may take. If there is none, say why."""
        journey, hold, numbers = passage.journey, passage.hold, self.usual[passage.start]
        given, drive = journey.visits[index].section_track, journey.drives[index]
        run_s = drive.run_s if drive else passage.leave_s - passage.enter_s
        for row in self.closures:
            if (
                row.track in self.usual[passage.start]
                and row.start - run_s < passage.enter_s < row.end
            ):
                numbers = list(dict.fromkeys([*numbers, *self.options]))
        conflict = None
        if given in numbers:
            numbers = [given]
        elif given is not None:
            conflict = self._wrong_track(passage, given)
        shut = [c for c in self.closures if c.start < hold.end_s and hold.start_s < c.end]
        if shut and passage.enter_s >= self.now_s:
            closed = {row.track for row in shut}
            if None in closed or closed.issuperset(numbers):
                conflict = self._closed(
                    passage, next(c for c in shut if c.track in (None, *numbers))
                )
            else:
                numbers = [number for number in numbers if number not in closed]
        hold.options = tuple([self.options[number] for number in numbers])
        return conflict

    def _pair(self, first: Passage, second: Passage) -> Iterator[Finding]:
        shared = [option[0] for option in first.hold.options if option in second.hold.options]
        if not shared or first.hold.unit == second.hold.unit:
            return
        if second.enter_s < first.enter_s:
            first, second = second, first
        opposing = first.start != second.start
        key = first.journey.type, second.journey.type, opposing
        if key not in self.gaps_s:
            self.gaps_s[key] = self.scenario.gap_s(self.section, *key[:2], opposing=opposing)
        gap_s = self.gaps_s[key]
        blocks = list(zip(first.claims[:: -1 if opposing else 1], second.claims, strict=True))
        if self.section.working == "headway" and not opposing:
            behind_s = min(second.enter_s - first.enter_s, second.leave_s - first.leave_s)
        elif len(blocks) > 1 and second.enter_s < self.now_s and not opposing:
            # A timetable does not say at which signals trains under way were held.
            behind_s, blocks = (
                min(second.enter_s - first.enter_s, second.leave_s - first.leave_s),
                [],
            )
        else:
            behind_s = min(claimed[0] - released[1] for released, claimed in blocks)
        if behind_s < gap_s:
            conflict = self._too_close(first, second, behind_s, gap_s)
            yield from (Crowd(track, (first.hold, second.hold), conflict) for track in shared)
        elif behind_s == 0:
            for (_, released_s, _, freeing), (claimed_s, _, taking, _) in blocks:
                if released_s == claimed_s and freeing and taking:
                    left = Change(first.hold, None, -1), Change(first.hold, freeing, +1)
                    changes = *left, Change(second.hold, taking, -1)
                    yield from (Handover(track, claimed_s, changes) for track in shared)

    def _too_close(self, first: Passage, second: Passage, behind_s: int, gap_s: int) -> Conflict:
        one, other, name = first.journey.train, second.journey.train, self.section.name
        enters = f"{other} enters {name} at {clock_time(second.enter_s)}"
        short = f"{span(gap_s - behind_s)} too soon"
        if first.start != second.start:
            rule, why = "opposing", f"{short} after the opposing {one}, which leaves it at"
            if second.enter_s < first.leave_s:
                why = f"and would meet {one} head-on, which is in it until"
            message = f"{enters}, {why} {clock_time(first.leave_s)}"
        elif second.leave_s < first.leave_s:
            rule, message = "following", f"{enters}, behind {one}, and would overtake it there"
        else:
            rule = "following"
            there = f"from {clock_time(first.enter_s)} to {clock_time(first.leave_s)}"
            message = f"{enters}, {short} behind {one}, which is in it {there}"
        times = sorted((second.enter_s, min(first.leave_s, second.leave_s)))
        return Conflict(rule, message, (one, other), self.place, *times)

    def _wrong_track(self, passage: Passage, number: int) -> Conflict:
        why = f"that is not for trains from {passage.start}"
        if number not in self.options:
            why = f"the section has {count(self.section.tracks, 'track')}"
        message = (
            f"{passage.journey.train} enters track {number} of {self.section.name} at "
            f"{clock_time(passage.enter_s)}, but {why}"
        )
        times = passage.enter_s, passage.leave_s
        return Conflict("section track", message, (passage.journey.train,), self.place, *times)

    def _closed(self, passage: Passage, closure: Closure) -> Conflict:
        hold, what = passage.hold, f"track {closure.track}" if closure.track else "it"
        message = (
            f"{hold.train} holds {self.section.name} from {clock_time(hold.start_s)} to "
            f"{clock_time(hold.end_s)}, but {what} is closed from {clock_time(closure.start)} to "
            f"{clock_time(closure.end)}"
        )
        times = max(hold.start_s, closure.start), min(hold.end_s, closure.end)
        return Conflict("closure", message, (passage.journey.train,), self.place, *times)
