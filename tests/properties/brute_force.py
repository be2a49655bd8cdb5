"""The best timetable of a tiny scenario, by trying every move of every train in every second.

Tracks are numbered and moves are made one at a time, so the order within a second is exact. Once
every time in the tables has passed, states repeat, so infeasibility is proved too.
"""

import heapq
import math
from collections import namedtuple
from itertools import count

from tests.properties.journeys import Railway
from tests.properties.stages import DONE, START, Occupation, Unit

# No time in the tables, and no due time, is later than this.
SETTLED = 45
# No headway or transfer is longer than this.
MEMORY = 3
LONGEST_APPROACH = 2

# A unit's use of a track, with times counted from now. `left` is None while it is there.
Use = namedtuple("Use", "unit claim entered left closes")
State = namedtuple("State", "time stages ages uses arrived owed")


class TooBigError(Exception):
    pass


class BruteForce:
    """With `times`, a list of (station, arrival, departure) by train, it runs only those."""

    def __init__(self, tables, scenario, times=None, most_states=math.inf):
        self.railway, self.times, self.most_states = Railway(tables, scenario), times, most_states
        rosters = {}
        for train in tables["trains"]:
            rosters.setdefault(train.get("unit", train["train"] + "'s own"), []).append(train)
        self.units = [Unit(self.railway, trains) for trains in rosters.values()]
        self.trains = len(self.units)
        occupations = (Occupation(self.railway, row) for row in self.railway.rows("occupations"))
        self.units += [each for each in occupations if each.stays]
        self.links = list(self._links())
        self.reach = {p: self._reach(p) for p in (*self.railway.stations, *self.railway.sections)}
        self._rates = {}

    def least_cost(self):
        """In weighted minutes, or None if there is no timetable."""
        size = len(self.units)
        start = State(-1, (START,) * size, (0,) * size, frozenset(), frozenset(), frozenset())
        queue, seen, order = [(0, 0, 0, start)], set(), count()
        while queue:
            _, _, cost, state = heapq.heappop(queue)
            if state in seen:
                continue
            seen.add(state)
            if len(seen) > self.most_states:
                raise TooBigError
            if self._is_over(state):
                return cost / 60
            steps = [(0, moved) for unit in range(size) for moved in self._moves(state, unit)]
            if later := self._tick(state):
                steps.append((self._cost(state, state.time, 1), later))
            for step, after in steps:
                if after not in seen:
                    least = cost + step + self._cost(after, after.time, None)
                    heapq.heappush(queue, (least, -next(order), cost + step, after))
        return None

    def _is_over(self, state):
        def rests(unit, stage):
            if stage in (START, DONE) or unit >= self.trains:
                return stage is not START and (stage is DONE or stage.least == math.inf)
            last = stage.service + 1 == len(self.units[unit].trains)
            return last and stage.call == len(stage.journey.sections) and stage.most > 0

        return not state.owed and all(rests(*item) for item in enumerate(state.stages))

    def _tick(self, state):
        """The next second, unless some move has to be made in this one."""
        ages = []
        for unit, (stage, age) in enumerate(zip(state.stages, state.ages, strict=True)):
            if stage is START:
                if all(state.time >= each.latest for each in self.units[unit].after(stage, 0)):
                    return None
            elif age >= stage.most:
                return None
            waits_for_good = stage.least == math.inf or (
                stage.most == math.inf and age >= stage.least
            )
            ages.append(age + (not waits_for_good))
        if state.owed or (self.times and self._misses_a_move(state)):
            return None
        uses = frozenset(filter(None, map(self._aged, state.uses)))
        arrived = frozenset((link, min(age + 1, MEMORY)) for link, age in state.arrived)
        time = state.time + 1 if self.times else min(state.time + 1, SETTLED)
        return State(time, state.stages, tuple(ages), uses, arrived, state.owed)

    def _aged(self, use):
        entered = use.entered and max(use.entered - 1, -MEMORY - 1)
        if use.left is None:
            return use._replace(entered=entered)
        return self._remembered(use._replace(entered=entered, left=use.left - 1))

    def _remembered(self, use):
        """A use that has ended, as long as it could hold up another."""
        matters = use.left + use.claim.release + self.reach[use.claim.track[0]] > 0
        return use._replace(closes=math.inf) if matters else None

    def _reach(self, place):
        """The longest gap and lead at a station or in a section."""
        if place in self.railway.stations:
            trains = self.railway.rows("trains", origin=place)
            return max((row.get("platform_before_min", 0) for row in trains), default=0)
        section = self.railway.sections[place]
        rows = [section, *self.railway.rows("headways")]
        gap = max(row.get(name, 0) for row in rows for name in ("headway_min", "clearance_min"))
        return gap + section.get("setup_min", 0) + ("blocks" in section) * LONGEST_APPROACH

    def _moves(self, state, unit):
        stage, time = state.stages[unit], state.time
        if stage is DONE or state.ages[unit] < stage.least:
            return
        held = [use for use in state.uses if use.unit == unit and use.left is None]
        if not all(self._may_leave(use, state) for use in held):
            return
        ended = (self._remembered(use._replace(left=0)) for use in held)
        uses = state.uses.difference(held).union(filter(None, ended))
        tried = set()
        for onward in self.units[unit].after(stage, time):
            if not onward.earliest <= time <= onward.latest or not self._on_time(onward, time):
                continue
            if all(self._is_free(claim, unit, uses) for claim in onward.claims):
                if (alike := self._alike(onward, uses)) in tried:
                    continue
                tried.add(alike)
                taken = uses.union(self._use(unit, claim, time) for claim in onward.claims)
                stages = (*state.stages[:unit], onward, *state.stages[unit + 1 :])
                ages = (*state.ages[:unit], 0, *state.ages[unit + 1 :])
                if linked := self._linked(State(time, stages, ages, taken, *state[4:]), onward):
                    yield linked

    def _alike(self, stage, uses):
        """Unused station tracks of one kind need only be tried once."""
        if stage.block is not None or not stage.claims:
            return stage
        station, number = track = stage.claims[0].track
        used = any(use.claim.track == track for use in uses)
        return stage if used else [*self.railway.tracks(station), "spur"][number]

    def _use(self, unit, claim, time):
        """`entered` counts from -1, and only under headway working."""
        if claim.runs is None:
            return Use(unit, claim, None, None, math.inf)
        section = self.railway.sections[claim.track[0]]
        closures = [
            row["start"]
            for row in self.railway.on("closures", section)
            if row.get("track", claim.track[1]) == claim.track[1] and time - claim.lead < row["end"]
        ]
        return Use(
            unit, claim, -1 if "working" in section else None, None, min([math.inf, *closures])
        )

    def _ahead(self, claim, unit, uses):
        """The other units' uses of a track, the gap behind each, and whether it is followed."""
        for use in uses:
            if use.claim.track == claim.track and use.unit != unit:
                if claim.runs is None:
                    yield use, 0, False
                    continue
                (direction, first), (same, second) = use.claim.runs, claim.runs
                section = self.railway.sections[claim.track[0]]
                gap = self.railway.gap(section, first, second, opposing=direction != same)
                yield use, gap, direction == same and "working" in section

    def _is_free(self, claim, unit, uses):
        return all(
            use.entered + 1 + gap <= 0
            if follows
            else use.left is not None and use.left + use.claim.release + gap <= -claim.lead
            for use, gap, follows in self._ahead(claim, unit, uses)
        )

    def _may_leave(self, own, state):
        if state.time + own.claim.release > own.closes:
            return False
        for use, gap, follows in self._ahead(own.claim, own.unit, state.uses):
            if follows and use.left is not None and use.left + gap > 0:
                return False
            if follows and use.left is None and state.ages[use.unit] > state.ages[own.unit]:
                return False
        return True

    def _links(self):
        for row in self.railway.rows("connections"):
            yield row["from_train"], row["to_train"], row["station"], row["transfer_min"]
        for row in self.railway.rows("meets"):
            pair = row["train"], row["other_train"]
            for first, second in pair, pair[::-1]:
                (train,) = self.railway.rows("trains", train=first)
                if row["station"] in self.railway.journeys(train)[0].way[1:]:
                    yield first, second, row["station"], 0

    def _linked(self, state, stage):
        """Links bind times only: a train may leave first if the other comes in the same second."""
        journey = stage.journey
        for link in self.links if journey else ():
            first, second, station, lag = link
            if journey.way[stage.call] != station:
                continue
            arrives = (
                stage.block is None and stage.call and station not in journey.way[1 : stage.call]
            )
            if journey.name == first and arrives:
                state = state._replace(
                    arrived=state.arrived | {(link, 0)}, owed=state.owed - {link}
                )
            if (
                journey.name == second
                and stage.block == 0
                and station not in journey.way[: stage.call]
            ):
                age = dict(state.arrived).get(link)
                if (age or 0) < lag:
                    return None
                state = state._replace(owed=state.owed | {link}) if age is None else state
        return state

    def _on_time(self, stage, time):
        if not self.times or not stage.journey or stage.block or stage.call == 0 != stage.block:
            return True
        run = self.times[stage.journey.name]
        on_route = [visit[0] for visit in run] == stage.journey.way
        return on_route and run[stage.call][1 if stage.block is None else 2] == time

    def _misses_a_move(self, state):
        """Whether the given times have more departures and arrivals by now than were made."""
        for unit, stage in zip(self.units[: self.trains], state.stages, strict=False):
            for service, train in enumerate(unit.trains):
                moves = [time for visit in self.times[train["train"]] for time in visit[1:]][1:-1]
                made = max(0, 2 * stage.call + (stage.block is not None)) * (
                    service == stage.service
                )
                if service >= stage.service and any(time <= state.time for time in moves[made:]):
                    return True
        return False

    def _cost(self, state, time, seconds):
        """The cost of some more seconds; with None, of those that each arrival needs at least."""
        total = 0
        for unit in range(0 if self.times else self.trains):
            for due, weight, to_go in self._pending(unit, state.stages[unit]):
                until = time + (max(0, to_go - state.ages[unit]) if seconds is None else seconds)
                total += weight * (max(0, until - due) - max(0, time - due))
        return total

    def _pending(self, unit, stage):
        """Each cost still to come: when it starts, its rate, and the least time to get there."""
        if (unit, stage) not in self._rates:
            self._rates[unit, stage] = rates = []
            for service, journeys in enumerate(self.units[unit].services):
                under_way = service == stage.service and (stage.call > 0 or stage.block is not None)
                journey, here = (stage.journey, stage.call) if under_way else (journeys[0], 0)
                for call, due, weight in self._dues(journey, journeys[0]):
                    if service >= stage.service and call > here:
                        legs = journey.drives[here + (stage.block is not None) : call] * under_way
                        to_go = sum(min(drive.least for drive in drives) for drives in legs)
                        rates.append((due, weight, to_go + stage.least * under_way))
        return self._rates[unit, stage]

    def _dues(self, journey, usual):
        train, last = journey.train, len(journey.sections)
        if self.railway.tables["settings"]["objective"] == "travel-time":
            yield last, train["departure"], train["weight"]
            return
        dues = {index: call["due"] for index, call in enumerate(journey.calls) if call["due"]}
        for call, due in (dues | {last: train.get("due", usual.arrival_alone())}).items():
            yield call, due, train["weight"]
            for row in self.railway.rows("penalties"):
                yield call, due + row["after_min"], train["weight"] * (row["factor"] - 1)
