"""What docs/rules.md asks of one train, worked out afresh from the plain tables.

Only the running times of a train with dynamics are taken from the library.
"""

import math
from collections import namedtuple
from itertools import pairwise, permutations, product

PASSING = math.inf

Drive = namedtuple("Drive", "entry exit least most blocks")  # blocks: (offset, approach, tail)


class Railway:
    def __init__(self, tables, scenario):
        self.tables, self.scenario = tables, scenario
        self.stations = {row["station"]: row for row in tables["stations"]}
        self.sections = {ends(row): row for row in tables["sections"]}

    def rows(self, table, **where):
        return [row for row in self.tables.get(table, ()) if where.items() <= row.items()]

    def on(self, table, section):
        return [row for row in self.rows(table) if ends(row) == ends(section)]

    def way(self, points):
        def length(way):
            steps = [self.sections.get(frozenset(pair)) for pair in pairwise(way)]
            return sum(step["length_km"] if step else math.inf for step in steps)

        way = points[:1]
        for start, end in pairwise(points):
            middles = (m for size in range(3) for m in permutations(self.stations, size))
            way += min(([start, *middle, end] for middle in middles), key=length)[1:]
        return way

    def gap(self, section, first_type, second_type, opposing):
        column = "clearance_min" if opposing else "headway_min"
        rows = self.rows("headways", first_type=first_type, second_type=second_type)
        return (rows[0] if rows else section).get(column, 0)

    def tracks(self, name):
        """The kind of each of a station's tracks."""
        row = self.stations[name]
        yard = row.get("yard_tracks", 0)
        running = (row["tracks"] or 0) - yard
        main = 1 if "siding_min" in row or "loop_m" in row else running
        return ["main"] * main + ["siding"] * (running - main) + ["yard"] * yard

    def journeys(self, train):
        stops = self.rows("stops", train=train["train"])
        vias = [[stop["station"] for stop in stops]]
        vias += [[row["via"]] for row in self.rows("routes", train=train["train"])]
        ways = [self.way([train["origin"], *via, train["destination"]]) for via in vias]
        return [Journey(self, train, way, stops) for way in ways]


class Journey:
    """A train on one of its routes."""

    def __init__(self, railway, train, way, stops):
        self.railway, self.train, self.name, self.way = railway, train, train["train"], way
        (self.type,) = railway.rows("train_types", type=train["type"])
        self.length = self.type.get("length_m", 0)
        self.chooses = bool({"start_min", "stop_min", "acceleration_ms2"} & self.type.keys())
        self.sections = [railway.sections[frozenset(pair)] for pair in pairwise(way)]
        self.calls = [self._call(index, stops) for index in range(len(way))]
        self.drives = [list(self._drives(index)) for index in range(len(way) - 1)]

    def fits(self, index):
        return self.length <= self.railway.stations[self.way[index]].get("loop_m", math.inf)

    def may_stand(self, index):
        junction = self.railway.stations[self.way[index]].get("junction")
        return self.calls[index]["stop"] or (self.fits(index) and not junction)

    def arrival_alone(self):
        times = {self.drives[0][0].entry: self.calls[0]["departure"]}
        for call, drives in zip(self.calls[1:], self.drives, strict=True):
            before, times = times, {}
            for drive in (drive for drive in drives if drive.entry in before):
                time = max(before[drive.entry] + drive.least + call["dwell"], call["departure"])
                times[drive.exit] = min(time, times.get(drive.exit, math.inf))
        return min(times.values())

    def _call(self, index, stops):
        here, inner = self.way[index], 0 < index < len(self.way) - 1
        first_visit = self.way.index(here) == index
        call = {"stop": not inner, "dwell": 0, "departure": 0, "due": None, "yard": False}
        for stop in (stop for stop in stops if stop["station"] == here and inner):
            call["dwell"] = stop.get("dwell_min", 0)
            call["stop"] = not stop.get("passing") or call["dwell"] > 0
            if not stop.get("passing"):
                call |= {"departure": stop.get("departure", 0), "due": stop.get("arrival")}
        if index == 0:
            call["departure"] = self.train["departure"]
        mine = {"train": self.name, "station": here}
        for work in self.railway.rows("activities", **mine) if first_visit else ():
            if index == 0:
                call["departure"] += work["mean_min"]
            elif inner:
                call["dwell"] = max(call["dwell"], work["mean_min"])
                call |= {"stop": True, "yard": work["activity"] == "yard"}
        (held,) = self.railway.rows("holdups", **mine) * first_visit or [{}]
        return call | {
            "held": (held.get("arrival", 0), held.get("departure", held.get("arrival", 0)))
        }

    def _speeds(self, index):
        if not self.chooses:
            return [None]
        if self.calls[index]["stop"]:
            return [PASSING if index == 0 and "entry_kmh" in self.train else 0]
        return [0, PASSING] if self.may_stand(index) else [PASSING]

    def _drives(self, index):
        if "acceleration_ms2" in self.type:
            plans = self.railway.scenario.alternatives[self.name]
            (plan,) = (plan for plan in plans if list(plan.stations) == self.way)
            yield from (Drive(*drive) for drive in plan.legs[index].drives)
            return
        section = self.sections[index]
        metres, count = round(section["length_km"] * 1000), section.get("blocks", 1)
        least = math.ceil(metres * 36 / (self.type["speed_kmh"] * 10))
        most = max(least, metres * 36 // (self.type.get("min_speed_kmh", math.inf) * 10))
        for row in self.railway.on("run_times", section):
            if self.name == row.get("train") or self.type["type"] == row.get("type"):
                least, most = row["run_min"], row["max_run_min"] or row["run_min"]
        tail = math.ceil(self.length * least / metres)
        for entry, end in product(self._speeds(index), self._speeds(index + 1)):
            lost = (entry == 0) * self.type.get("start_min", 0) + (end == 0) * self.type.get(
                "stop_min", 0
            )
            tails = [tail] * (count - 1) + [0 if end == 0 else tail]
            blocks = tuple(((least + lost) * k // count, 0, tails[k]) for k in range(count))
            yield Drive(entry, end, least + lost, most + lost, blocks)


def ends(row):
    return frozenset((row["from"], row["to"]))
