"""A Netzgrafik as a periodic network. An event is a train run's first train in the period."""

import math
from collections import defaultdict
from collections.abc import Mapping
from itertools import combinations, pairwise

from cpmodel.errors import InputError
from cpmodel.formats.netzgrafik.courses import (
    HOUR_MIN,
    Course,
    Event,
    Layout,
    Leg,
    drawn_gap_min,
    events_of,
)
from cpmodel.formats.netzgrafik.document import DAY_MIN
from cpmodel.periodic.networks.network import Activity, Network
from cpmodel.periodic.networks.offsets import OffsetModel

CLOCK = "clock"
SPARE_DWELL_MIN = 5
# What a minute costs. The file has no passenger counts. A lock yields to little but a conflict.
LOCK_WEIGHT, WAIT_WEIGHT, TURNAROUND_WEIGHT = 1000, 2, 1

ASSUMPTIONS = (
    "travel times are kept as they are, and win over the minutes drawn at a section's ends",
    "a section has one track each way, and a node as many as it needs",
    "trains overtake within a section only where their travel times leave no other way",
    "a train keeps its category's section and node headways clear behind it",
    f"a stop lasts from the node's dwell time to {SPARE_DWELL_MIN} minutes more, or as drawn",
    "all train runs run at once, whatever their time category",
    f"a minute costs {LOCK_WEIGHT} off a locked time, {WAIT_WEIGHT} at a stop or connection, "
    f"and {TURNAROUND_WEIGHT} in a turnaround",
)


class Symmetry:
    """A train leaves a node as long after minute 0 as its opposite number arrives before it."""

    def __init__(self, layout: Layout, period: int) -> None:
        self._period = period
        self.lines = [
            [event.name for way in course.ways for event in events_of(way)]
            for course in layout.courses
        ]
        self._courses = [
            (course.name, [event for event in events_of(course.ways[0]) if event.symmetric])
            for course in layout.courses
            if len(course.ways) == 2
        ]

    def add_to(self, model: OffsetModel) -> None:
        for name, events in self._courses:
            rule = model.rule(f"{name} is symmetric about minute 0")
            for event in events[:1]:
                both = model.time(event.name) + model.time(event.mirror.name)
                model.cp.add(both == self._period * model.cp.new_bool_var("")).only_enforce_if(rule)
            for first, second in pairwise(events):
                back = model.between(second.mirror.name, first.mirror.name)
                model.cp.add(model.between(first.name, second.name) == back).only_enforce_if(rule)

    def hold(self, times: Mapping[str, int]) -> bool:
        return not any(
            (times[event.name] + times[event.mirror.name]) % self._period
            for _, events in self._courses
            for event in events
        )


class Translation:
    """Times count in the coarsest ticks that make the file's minutes whole, down to a second."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.period_min = math.lcm(HOUR_MIN, *(course.every_min for course in layout.courses))
        if self.period_min > DAY_MIN:
            raise InputError(
                f"the frequencies repeat only every {self.period_min:,} minutes; "
                "use ones that fit into a day together"
            )
        # The first pass, in seconds, only finds the tick.
        self.ticks_per_min, self._common_s = 60, 60
        self._translate()
        self.ticks_per_min = 60 // self._common_s
        self._translate()
        events = [event.name for c in layout.courses for way in c.ways for event in events_of(way)]
        events += [CLOCK, *(event for activity in self._activities for event in activity[:2])]
        self.network = Network(
            self._period, self._activities, events=dict.fromkeys(events), anchor=CLOCK
        )

    def _translate(self) -> None:
        self._period = self._ticks(self.period_min)
        self._activities: list[Activity] = []
        tracks: dict[tuple[int, int], list[tuple[Course, Leg]]] = defaultdict(list)
        for course in self._layout.courses:
            for way in course.ways:
                self._run(course, way)
                for leg in way:
                    tracks[leg.departure.port[0], leg.arrival.port[0]].append((course, leg))
            self._keep_hour(course)
            self._keep_locks(course)
        for users in tracks.values():
            for one, other in combinations(users, 2):
                self._separate(*one, *other)
        self._connect({leg.departure.port: c for users in tracks.values() for c, leg in users})

    def _ticks(self, minutes: float) -> int:
        ticks = round(minutes * self.ticks_per_min)
        self._common_s = math.gcd(self._common_s, ticks)
        return ticks

    def _add(
        self, source: str, target: str, lower: int, span: int, name: str, weight: float = 0
    ) -> None:
        per_tick = weight / self.ticks_per_min
        self._activities.append(Activity(source, target, lower, lower + span, per_tick, name))

    def _run(self, course: Course, way: list[Leg]) -> None:
        layout = self._layout
        for leg in way:
            start, end = layout.node(leg.departure), layout.node(leg.arrival)
            name = f"{course.name} runs from {start.name} to {end.name}"
            self._add(leg.departure.name, leg.arrival.name, self._ticks(leg.run_min), 0, name)
            if following := layout.following(leg):
                least, span = self._dwell(course, leg.arrival, following.departure)
                # A ring need not close within the period: the train goes on as a later one.
                arrival = leg.arrival.name
                if leg is way[-1]:
                    arrival = self._any_train(leg.arrival, course.every_min)
                name = f"{course.name} at {end.name}"
                self._add(arrival, following.departure.name, least, span, name, WAIT_WEIGHT)
            elif len(course.ways) == 2:
                self._add(
                    self._any_train(leg.arrival, course.every_min),
                    leg.arrival.mirror.name,
                    self._ticks(course.category.minimal_turnaround_time),
                    self._period - 1,
                    f"{course.name} turns at {end.name}",
                    TURNAROUND_WEIGHT,
                )

    def _dwell(self, course: Course, arrival: Event, departure: Event) -> tuple[int, int]:
        if arrival.port in self._layout.non_stop:
            return 0, 0
        dwells = self._layout.node(arrival).trainrun_category_haltezeiten
        dwell = dwells.get(course.category.fach_category)
        least_min = dwell.haltezeit if dwell else 0
        spare_min = max(SPARE_DWELL_MIN, drawn_gap_min(arrival, departure) - least_min)
        return self._ticks(least_min), self._ticks(spare_min)

    def _any_train(self, event: Event, every_min: int) -> str:
        """A new event that follows `event` by any multiple of `every_min`."""
        if every_min == self.period_min:
            return event.name
        repeat, every = f"{event.name}+{len(self._activities)}", self._ticks(every_min)
        for lower in range(0, self._period, every):
            self._add(event.name, repeat, lower, self._period - every, f"every {every_min} minutes")
        return repeat

    def _keep_hour(self, course: Course) -> None:
        """The editor takes the hour of a rarer train from its frequency, not from its times."""
        if HOUR_MIN % course.every_min:
            first, hour = course.ways[0][0].departure.name, self._ticks(HOUR_MIN)
            name = f"{course.name} starts in its hour"
            self._add(CLOCK, first, self._ticks(course.offset_min), hour - 1, name)

    def _keep_locks(self, course: Course) -> None:
        """Price the distance from each locked time: both wait for an event at the later of them."""
        minute = course.offset_min
        for number, way in enumerate(course.ways):
            minute += (way[0].departure.drawn.time - minute) % HOUR_MIN
            previous = way[0].departure
            for leg in way:
                minute += drawn_gap_min(previous, leg.departure)
                late_min = (drawn_gap_min(*leg) - leg.run_min + 30) % HOUR_MIN - 30
                for event, at in zip(leg, (minute, minute + leg.run_min + late_min), strict=True):
                    mirrored = event.symmetric and len(course.ways) == 2
                    locked = event.drawn.lock or (mirrored and event.mirror.drawn.lock)
                    if locked and not (mirrored and number):
                        self._lock(course, event, at)
                minute, previous = at, leg.arrival
            minute = -minute // HOUR_MIN * HOUR_MIN

    def _lock(self, course: Course, event: Event, minute: float) -> None:
        drawn, later = f"{event.name} as drawn", f"{event.name} or as drawn"
        name = f"{course.name} is locked at {self._layout.node(event).name}"
        self._add(CLOCK, drawn, self._ticks(minute), 0, name)
        for source in (drawn, event.name):
            self._add(source, later, 0, self._period - 1, name, LOCK_WEIGHT)

    def _separate(self, course: Course, leg: Leg, other_course: Course, other: Leg) -> None:
        """Keep every train of one course clear of every train of the other, at both ends."""
        places = " to ".join(self._layout.node(event).name for event in leg)
        name = f"headway of {course.name} and {other_course.name} from {places}"
        every = self._ticks(math.gcd(course.every_min, other_course.every_min))
        lost = self._ticks(leg.run_min) - self._ticks(other.run_min)
        # How far the other's departure must lie behind or ahead, for the entry and for the exit.
        gaps = [
            (self._headway(course, own) + shift, self._headway(other_course, its) - shift)
            for own, its, shift in zip(leg, other, (0, lost), strict=True)
        ]
        in_order = max(behind for behind, _ in gaps), max(ahead for _, ahead in gaps)
        source, target = leg.departure.name, other.departure.name
        for behind, ahead in [in_order] if sum(in_order) <= every else gaps:
            if behind + ahead > every:
                self._add(source, source, 1, 0, f"no room for the {name}")
                continue
            for shift in range(0, self._period, every):
                self._add(source, target, behind + shift, self._period - behind - ahead, name)

    def _headway(self, course: Course, event: Event) -> int:
        category, passes = course.category, event.port in self._layout.non_stop
        at_node = category.node_headway_non_stop if passes else category.node_headway_stop
        return self._ticks(max(category.section_headway, at_node))

    def _connect(self, leaving: Mapping[tuple[int, int], Course]) -> None:
        """A connection joins two ports, and serves passengers both ways."""
        legs = self._layout.leaving
        for node in self._layout.nodes.values():
            for connection in node.connections:
                ports = (node.id, connection.port1_id), (node.id, connection.port2_id)
                for come, go in (ports, ports[::-1]):
                    arriving = legs[come].mirror
                    feeder, onward = leaving.get(arriving.departure.port), leaving.get(go)
                    if feeder and onward:
                        every_min = math.gcd(feeder.every_min, onward.every_min)
                        self._add(
                            self._any_train(arriving.arrival, every_min),
                            legs[go].departure.name,
                            self._ticks(node.connection_time),
                            self._period - 1,
                            f"change from {feeder.name} to {onward.name} at {node.name}",
                            WAIT_WEIGHT,
                        )
