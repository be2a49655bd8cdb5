"""Every stage that a unit may go through next: a stay on one station track, or a run in a block."""

import math
from collections import namedtuple
from functools import cache

from tests.properties.journeys import ends

# `track` is (station, number) or (section ends, number, block). `runs` is (direction, type).
Claim = namedtuple("Claim", "track lead release runs", defaults=(0, 0, None))
Stage = namedtuple(
    "Stage",
    "service journey call block drive claims least most earliest latest",
    defaults=(None, None, (), 0, math.inf, 0, math.inf),
)
START, DONE = Stage(0, None, -1), Stage(math.inf, None, -1)


class Unit:
    """The trains that one unit works. A stage with a `block` is in the section after its `call`."""

    def __init__(self, railway, trains):
        self.railway, self.trains = railway, trains
        self.services = [railway.journeys(train) for train in trains]
        self.after = cache(lambda stage, time: list(self._after(stage, time)))

    def _after(self, stage, time):
        journey = stage.journey
        if stage is START:
            yield from self._origins(self.services[0][0])
        elif stage.block is not None:
            if stage.block + 1 < len(stage.drive.blocks):
                yield self._block(stage, stage.block + 1, stage.claims[0].track[1], time)
            else:
                yield from self._stays(stage)
        elif stage.call == 0:
            for route in self.services[stage.service]:
                yield from self._departures(stage._replace(journey=route), time)
        elif stage.call < len(journey.sections):
            yield from self._departures(stage, time)
        elif stage.service + 1 < len(self.trains):
            yield from self._after(Stage(stage.service + 1, None, 0), time)
        elif not journey.train.get("stabled_after"):
            yield DONE

    def _origins(self, journey):
        stay = Stage(0, journey, 0)
        for _, claims in self._tracks(journey, 0, journey.drives[0][0].entry, journey.length):
            if journey.train.get("stabled_before"):
                yield stay._replace(claims=claims, earliest=-1, latest=-1)
            else:
                lead = journey.train.get("platform_before_min", 0)
                claims = tuple(claim._replace(lead=lead) for claim in claims)
                yield stay._replace(claims=claims, most=0, earliest=journey.calls[0]["departure"])

    def _tracks(self, journey, index, speed, length):
        name = journey.way[index]
        kinds = self.railway.tracks(name)
        if journey.calls[index]["yard"]:
            allowed = {"yard"} if "yard" in kinds else {"spur"}
        elif not kinds:
            return [("main", ())]
        elif speed:
            allowed = {"main"}
        else:
            too_long = length > self.railway.stations[name].get("loop_m", math.inf)
            allowed = {"main", "yard"} if too_long else {"main", "siding", "yard"}
        return [(k, (Claim((name, n)),)) for n, k in enumerate([*kinds, "spur"]) if k in allowed]

    def _stays(self, run):
        journey, index, speed = run.journey, run.call + 1, run.drive.exit
        call, station = journey.calls[index], self.railway.stations[journey.way[index]]
        stay = Stage(run.service, journey, index, drive=speed, earliest=call["held"][0])
        if index == len(journey.sections):
            yield from self._ends(stay)
            return
        section = journey.sections[run.call]
        tail = run.drive.blocks[-1][2] if station.get("junction") else 0
        for kind, claims in self._tracks(journey, index, speed, journey.length):
            claims = tuple(claim._replace(release=tail) for claim in claims)
            least = max(call["dwell"], speed == 0 and not call["stop"])
            if kind in ("siding", "yard"):
                least = max(least, station.get("siding_min", 0))
            if (
                kind == "main"
                and call["stop"]
                and not journey.fits(index)
                and "working" not in section
            ):
                claims += (run.claims[0]._replace(lead=0, release=section.get("release_min", 0)),)
            most = math.inf if journey.may_stand(index) and not speed else 0
            if least <= most:
                yield stay._replace(claims=claims, least=least, most=most)

    def _ends(self, stay):
        train, length = stay.journey.train, stay.journey.length
        release = train.get("platform_after_min", 0)
        if stay.service + 1 < len(self.trains):
            onward = self.services[stay.service + 1][0]
            platforms = release + onward.train.get("platform_before_min", 0)
            stay = stay._replace(least=max(platforms, onward.train.get("turnaround_min", 0)))
            release, length = 0, max(length, onward.length)
        elif not train.get("stabled_after"):
            stay = stay._replace(most=0)
        for _, claims in self._tracks(stay.journey, stay.call, 0, length):
            yield stay._replace(claims=tuple(claim._replace(release=release) for claim in claims))

    def _departures(self, stay, time):
        journey, index = stay.journey, stay.call
        call, section = journey.calls[index], journey.sections[index]
        earliest = max(call["departure"], call["held"][1])
        if time < earliest or (index == 0 and "entry_kmh" in journey.train and time > earliest):
            return
        count = section.get("tracks", 1)
        own = {1: [1], 2: [1], 3: [1, 2], 4: [1, 2]}[count]
        if journey.way[index] != section["from"]:
            own = [count + 1 - track for track in own]
        closures = [row for row in self.railway.on("closures", section) if row.get("track") in own]
        orders = self.railway.on("slow_orders", section)
        slow = max(
            (row["run_min"] for row in orders if row["start"] <= time < row["end"]), default=0
        )
        for drive in journey.drives[index]:
            if index == 0 or drive.entry == stay.drive:
                diverted = any(row["start"] - drive.least < time < row["end"] for row in closures)
                drive = drive._replace(least=max(drive.least, slow), most=max(drive.most, slow))
                for track in range(1, count + 1) if diverted else own:
                    yield self._block(Stage(stay.service, journey, index, 0, drive), 0, track, time)

    def _block(self, run, block, track, time):
        journey, drive = run.journey, run.drive
        section, last = journey.sections[run.call], len(drive.blocks) - 1
        offset, approach, tail = drive.blocks[block]
        forward = journey.way[run.call] == section["from"]
        claim = Claim(
            (ends(section), track, block if forward else last - block),
            approach + section.get("setup_min", 0),
            tail + section.get("release_min", 0),
            (forward, journey.train["type"]),
        )
        least, most = drive.least - offset, drive.most - offset
        if block < last:
            least = most = drive.blocks[block + 1][0] - offset
        return run._replace(block=block, claims=(claim,), least=least, most=most)


class Occupation:
    """A station track that is out of use for a time, as a unit that only stands."""

    def __init__(self, railway, row):
        length = (row["end"] or math.inf) - row["start"]
        stay = Stage(
            0, None, 0, least=length, most=length, earliest=row["start"], latest=row["start"]
        )
        kinds = enumerate(railway.tracks(row["station"]))
        self.stays = [
            stay._replace(claims=(Claim((row["station"], n)),)) for n, k in kinds if k == "main"
        ]

    def after(self, stage, time):
        return self.stays if stage is START else [DONE]
