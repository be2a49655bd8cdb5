"""Station and section tracks as the engine's resources, and what blocks them besides trains."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from cpmodel.engine.problem import Operation, Resource, Separation, Train, Use
from cpmodel.limits import MAX_HORIZON_S
from cpmodel.railway import Scenario
from cpmodel.railway.rows import Closure, Section, Station, TrackKind

# When a track that is held for good is freed. No train may arrive so late.
FOREVER_S = MAX_HORIZON_S


class Place(NamedTuple):
    """What a resource is: some `tracks` of a station, its spur, or a block of a section's track."""

    stations: tuple[str, ...]  # a station, or the two ends of a section
    tracks: range  # empty for a spur
    block: int = 0


class Pool(NamedTuple):
    """Station tracks that serve every train alike."""

    resource: int
    kinds: tuple[TrackKind, ...]


# Who uses a section's track: the station it comes from and its type, or None for a closure.
User = tuple[str, str | None] | None


class Tracks:
    """Makes each resource when an operation first asks for it."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._index: dict[Place, int] = {}
        self._users: dict[int, dict[User, int]] = {}
        self._pools: dict[str, list[Pool]] = {}
        self._paired_types = {t for r in scenario.headways for t in (r.first_type, r.second_type)}
        self._occupied = {row.station for row in scenario.occupations}
        plans = [plan for plans in scenario.alternatives.values() for plan in plans]
        calls = {(c.station, c.yard_work, c.speeds_kmh[-1]) for plan in plans for c in plan.calls}
        self._yard_work = {station for station, yard_work, _ in calls if yard_work}
        self._passed_at_speed = {station for station, _, speed_kmh in calls if speed_kmh}

    @property
    def places(self) -> tuple[Place, ...]:
        return tuple(self._index)

    def pools(self, station: Station) -> list[Pool]:
        """A station's running and yard tracks; nothing if it has no limit."""
        if station.station not in self._pools:
            self._pools[station.station] = [
                Pool(self._resource(Place((station.station,), numbers)), kinds)
                for kinds, numbers in self._alike(station)
            ]
        return self._pools[station.station]

    def spur(self, station: Station) -> Pool:
        return Pool(self._resource(Place((station.station,), range(0))), ("spur",))

    def block(self, section: Section, track: int, block: int, user: User) -> tuple[int, int]:
        """The resource of a block, counted from the section's `from`, and the user's kind there."""
        place = Place((section.from_, section.to), range(track, track + 1), block)
        resource = self._resource(place)
        if user and user[1] not in self._paired_types:
            user = (user[0], None)
        users = self._users.setdefault(resource, {})
        return resource, users.setdefault(user, len(users))

    def resources(self) -> tuple[Resource, ...]:
        return tuple(
            Resource(self._name(place), len(place.tracks) or 1, self._separations(place))
            for place in self._index
        )

    def obstructions(self) -> Iterator[Train]:
        """Closures and occupied tracks, each as a train that cannot be moved."""
        for section, track, rows in self._closed_tracks():
            blocks = (self.block(section, track, b, None) for b in range(section.blocks or 1))
            uses = tuple(Use(resource, kind=kind) for resource, kind in blocks)
            for start_s, end_s in _merged((row.start, row.end) for row in rows):
                yield _fixed(f"the closure of {section.name}", start_s, end_s, uses)
        for row in self._scenario.occupations:
            for pool in self.pools(self._scenario.network.stations[row.station]):
                if row.track_kind in pool.kinds:
                    name, uses = f"the occupation of {row.station}", (Use(pool.resource),)
                    yield from [_fixed(name, row.start, row.end or FOREVER_S, uses)] * row.tracks

    def _resource(self, place: Place) -> int:
        return self._index.setdefault(place, len(self._index))

    def _alike(self, station: Station) -> list[tuple[tuple[TrackKind, ...], range]]:
        """Kinds of track stay together unless a rule tells them apart: fewer choices to search."""
        name = station.station
        all_apart = bool(station.loop_m) or name in self._occupied
        main_apart = all_apart or bool(station.siding_min) or name in self._passed_at_speed
        yard_apart = all_apart or name in self._yard_work
        groups: list[tuple[tuple[TrackKind, ...], range]] = []
        for kind, numbers in station.track_kinds().items():
            if not groups or (main_apart and len(groups) == 1) or (yard_apart and kind == "yard"):
                groups.append(((kind,), numbers))
            else:
                kinds, before = groups.pop()
                groups.append(((*kinds, kind), range(before.start, numbers.stop)))
        return groups

    def _closed_tracks(self) -> Iterator[tuple[Section, int, list[Closure]]]:
        for section in self._scenario.sections if self._scenario.closures else ():
            rows = [row for row in self._scenario.closures if row.ends == section.ends]
            for track in range(1, section.tracks + 1):
                if closing := [row for row in rows if row.track in (None, track)]:
                    yield section, track, closing

    def _separations(self, place: Place) -> tuple[tuple[Separation, ...], ...]:
        if not (users := self._users.get(self._index[place])):
            return ()
        section = self._scenario.network.neighbours[place.stations[0]][place.stations[1]]

        def separation(first: User, second: User) -> Separation:
            if first is None or second is None:
                return Separation()
            opposing = first[0] != second[0]
            gap_s = self._scenario.gap_s(section, first[1], second[1], opposing=opposing)
            return Separation(gap_s, following=not opposing and section.working == "headway")

        table = tuple(tuple(separation(first, second) for second in users) for first in users)
        return table if any(each.gap_s for row in table for each in row) else ()

    def _name(self, place: Place) -> str:
        network = self._scenario.network
        if len(place.stations) == 2:
            section = network.neighbours[place.stations[0]][place.stations[1]]
            block = f"block {place.block + 1} of " if (section.blocks or 1) > 1 else ""
            track = f"track {place.tracks[0]} of " if section.tracks > 1 else ""
            return f"{block}{track}section {section.name}"
        station, count = place.stations[0], len(place.tracks)
        if count == 0:
            return f"the spur at {station}"
        if count == network.stations[station].tracks:
            return f"the {'one track' if count == 1 else f'{count} tracks'} at {station}"
        if count == 1:
            return f"track {place.tracks[0]} at {station}"
        return f"tracks {place.tracks[0]} to {place.tracks[-1]} at {station}"


def _merged(periods: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """Closures that overlap are one, or they would conflict with each other."""
    merged: list[tuple[int, int]] = []
    for start_s, end_s in sorted(periods):
        if merged and start_s <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], end_s))
        else:
            merged.append((start_s, end_s))
    return merged


def _fixed(name: str, start_s: int, end_s: int, uses: tuple[Use, ...]) -> Train:
    length_s = end_s - start_s
    before = Operation((1,), max_s=0, earliest_s=start_s, latest_s=start_s)
    during = Operation((2,), length_s, length_s, start_s, start_s, uses)
    return Train(name, (before, during, Operation(earliest_s=end_s, latest_s=end_s)))
