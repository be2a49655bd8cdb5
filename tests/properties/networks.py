"""Tiny random scenarios as plain tables. Times are a few seconds, so every second can be tried."""

import random
import warnings

import cpmodel as cm
from cpmodel.railway import Visit

#  A - B - C - D     At 36 km/h, 10 m take a second.
#       \- X -/
LENGTHS_M = {"AB": 30, "BC": 20, "CD": 20, "BX": 30, "XD": 20}
CORE = ("stops", "reversal", "run_times", "connections", "closures", "headways")
FURTHER = (
    *("routes", "track_closures", "slow_orders", "meets", "holdups", "penalties"),
    *("sidings", "activities", "supplements", "dynamics", "length", "blocks", "junction"),
    *("platforms", "units", "occupations"),
)


def draw(seed, rules):
    """The tables, with times and durations in seconds, and their scenario."""
    rng = random.Random(seed)
    while True:
        tables = _Draw(rng, {rule for rule in rules if rng.random() < 0.45}).tables
        try:
            with warnings.catch_warnings(action="ignore"):
                return tables, scenario_of(tables)
        except cm.InputError:
            continue


def scenario_of(tables):
    def cell(name, value):
        if name in ("departure", "arrival", "due", "start", "end"):
            return f"0:{value // 60:02}:{value % 60:02}"
        return value / 60 if name.endswith("_min") else value

    frames = {
        name: [{k: cell(k, v) for k, v in row.items() if v is not None} for row in rows]
        for name, rows in tables.items()
        if name != "settings"
    }
    return cm.Scenario.from_frames(**frames, settings=tables["settings"])


class _Draw:
    def __init__(self, rng, rules):
        self.rng, self.rules, self.pick = rng, rules, rng.choice
        self.tables = {
            "settings": {"objective": self.pick(["delay", "delay", "travel-time"])},
            "stations": [self.station(name) for name in "ABCDX"],
            "sections": [self.section(*item) for item in LENGTHS_M.items()],
            "train_types": [self.train_type(name) for name in ("fast", "slow")],
            "trains": [],
        }
        for number in range(self.pick([2, 3, 3])):
            self.train(f"T{number}")
        self.restrictions()

    def some(self, rule, chance=0.5, **choices):
        """Each of some columns, now and then, if their rule is in play."""
        if rule and rule not in self.rules:
            return {}
        return {k: self.pick(v) for k, v in choices.items() if self.rng.random() < chance}

    def add(self, rule, table, row, chance=0.7):
        if rule in self.rules and self.rng.random() < chance:
            self.tables.setdefault(table, []).append(row)

    def station(self, name):
        row = {"station": name, "tracks": self.pick([None, 1, 1, 2, 2, 2, 3])}
        if (row["tracks"] or 0) > 1:
            row |= self.some("sidings", siding_min=[2], yard_tracks=[1])
            row |= self.some("length", loop_m=[10])
        return row | self.some("junction", 0.3, junction=[True])

    def section(self, ends, length_m):
        row = {"from": ends[0], "to": ends[1], "length_km": length_m / 1000, "speed_kmh": 36}
        row |= self.some(None, 0.3, tracks=[2, 2, 3, 4], headway_min=[1, 2], clearance_min=[1, 2])
        row |= self.some("blocks", 0.3, setup_min=[1], release_min=[1])
        if self.rng.random() < 0.25:
            return row | {"working": "headway", "headway_min": self.pick([1, 2])}
        return row | self.some("blocks", blocks=[1, 2])

    def train_type(self, name):
        return (
            {"type": name, "speed_kmh": 36 if name == "fast" else 24}
            | self.some(None, 0.3, min_speed_kmh=[18])
            | self.some("supplements", start_min=[1, 2], stop_min=[1])
            | self.some("length", length_m=[5, 15])
            | self.some("dynamics", 0.6, acceleration_ms2=[2, 4])
            | {"braking_ms2": 4}
        )

    def train(self, name):
        trains = self.tables["trains"]
        origin, destination = self.pick(["AC", "CA", "AD", "DA", "BD", "DB", "AB", "CB"])
        row = {"train": name, "departure": self.rng.randint(0, 5), "weight": self.pick([1, 1, 2.5])}
        row |= {"type": self.pick(["fast", "fast", "slow"])} | self.some(None, 0.2, due=[8, 14])
        row |= self.some("platforms", 0.3, platform_before_min=[2], platform_after_min=[2])
        row |= self.some("platforms", 0.15, stabled_before=[True], stabled_after=[True])
        row |= self.some("dynamics", 0.15, entry_kmh=[18])
        if trains and self.some("units", unit=[True]):
            last = trains[-1]
            row |= {"unit": last.setdefault("unit", name), "departure": last["departure"] + 4}
            row |= self.some(None, turnaround_min=[1, 3])
            origin, destination = last["destination"], last["origin"]
        trains.append(row | {"origin": origin, "destination": destination})
        self.calls({"train": name}, origin + destination)

    def calls(self, train, ends):
        inner = {"AC": "B", "AD": "BC", "BD": "C"}.get("".join(sorted(ends)), "")
        if set(ends) == set("AB"):
            self.add("reversal", "stops", train | {"station": "C", "dwell_min": self.pick([0, 1])})
        if inner:
            stop = self.some(None, dwell_min=[1, 3], arrival=[5, 9], departure=[7, 10])
            stop |= self.some("activities", 0.2, passing=[True])
            self.add("stops", "stops", train | {"station": self.pick(inner)} | stop)
        if "D" in ends:
            self.add("routes", "routes", train | {"via": "X"})
        work = {"activity": self.pick(["crew", "yard", "yard"]), "mean_min": 3}
        self.add("activities", "activities", train | work | {"station": self.pick(inner + ends[0])})
        held = {self.pick(["arrival", "departure"]): self.rng.randint(4, 10)}
        self.add("holdups", "holdups", train | held | {"station": self.pick(inner + ends[0])}, 0.4)

    def restrictions(self):
        names = [row["train"] for row in self.tables["trains"]]
        for _ in range(2):
            one, other = self.rng.sample(names, 2)
            change = {"station": self.pick("BBC"), "transfer_min": self.pick([0, 1, 2])}
            self.add(
                "connections", "connections", {"from_train": one, "to_train": other} | change, 0.5
            )
            self.add("closures", "closures", self.ends() | self.period(), 0.5)
            self.add("track_closures", "closures", self.ends() | self.period() | {"track": 1})
        self.add("meets", "meets", {"train": one, "other_train": other, "station": self.pick("BC")})
        self.add("slow_orders", "slow_orders", self.ends() | self.period() | {"run_min": 5})
        run = {"run_min": self.pick([1, 4]), "max_run_min": self.pick([None, 6])}
        self.add(
            "run_times",
            "run_times",
            self.ends() | self.pick([{"train": one}, {"type": "slow"}]) | run,
        )
        pair = {"first_type": self.pick(["fast", "slow"]), "second_type": "fast"}
        self.add(
            "headways", "headways", pair | {"headway_min": 3, "clearance_min": self.pick([0, 3])}
        )
        self.add("penalties", "penalties", {"after_min": 2, "factor": 3})
        period = self.period() | self.some(None, 0.15, end=[None])
        self.add("occupations", "occupations", {"station": self.pick("ABC")} | period)

    def ends(self):
        return dict(zip(("from", "to"), self.pick(["AB", "BC", "CB", "CD"]), strict=True))

    def period(self):
        start = self.rng.randint(0, 8)
        return {"start": start, "end": start + self.rng.randint(1, 6)}


def shaken(timetable, rng):
    """The times of a timetable, with some trains moved by a second or two from some point on."""
    times = {}
    for train, run in timetable.runs.items():
        moments = [time for visit in run for time in (visit.start_s, visit.end_s)]
        if rng.random() < 0.5:
            first = rng.choice([0, 0, rng.randrange(2, len(moments) - 1)])
            shift = rng.choice([-2, -1, -1, 1, 1, 2])
            moments[first:] = [max(0, time + shift) for time in moments[first:]]
        times[train] = [(v.station, *moments[2 * i : 2 * i + 2]) for i, v in enumerate(run)]
    return times


def timetable_of(scenario, times):
    """A timetable that names no tracks and no speeds."""
    visits = (
        Visit(train=train, station=station, arrival=arrival, departure=departure)
        for train, run in times.items()
        for station, arrival, departure in run
    )
    return cm.Timetable(scenario, tuple(visits))
