"""A feed's stops as stations: platforms join their parent, or their namesake nearby."""

import math
import re
from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

from cpmodel.formats.gtfs.feed import Feed, Record
from cpmodel.railway.tables import cells

EARTH_RADIUS_M = 6_371_000
SAME_STATION_M = 800

_PLATFORM = re.compile(
    r"[\s,-]+\(?((north|south|east|west|in|out)bound( platform)?|[NSEW]B"
    r"|(platform|track|gleis|spoor|voie|quai|binario|spår) \w{1,3})\)?$",
    re.IGNORECASE,
)


class Place(NamedTuple):
    name: str
    latitude: float | None
    longitude: float | None

    def metres_to(self, other: "Place") -> float | None:
        """The distance in a straight line, if both places have coordinates."""
        degrees = [d for d in (*self[1:], *other[1:]) if isinstance(d, float)]
        if len(degrees) < 4:
            return None
        north, east, other_north, other_east = map(math.radians, degrees)
        across = math.cos(north) * math.cos(other_north) * math.sin((east - other_east) / 2) ** 2
        half_chord = math.sqrt(math.sin((north - other_north) / 2) ** 2 + across)
        return 2 * EARTH_RADIUS_M * math.asin(min(half_chord, 1))


def stations_of(feed: Feed, stop_ids: Collection[str]) -> dict[str, Place]:
    """The station of each of these stops that the feed defines. No two share a name."""
    optional = ["stop_name", "stop_lat", "stop_lon", "parent_station"]
    stops = {stop["stop_id"]: stop for stop in feed.records("stops", ["stop_id"], optional)}
    namesakes: dict[str, dict[Place, str]] = {}
    places = {}
    for stop_id in (stop_id for stop_id in stops if stop_id in stop_ids):
        top_id, place = _top(feed, stops, stop_id)
        known = namesakes.setdefault(place.name.casefold(), {})
        near = (other for other in known if (place.metres_to(other) or 0) < SAME_STATION_M)
        places[stop_id] = next(near, place)
        known.setdefault(places[stop_id], top_id)
    uses = Counter(place.name.casefold() for place in set(places.values()))
    names = {
        place: f"{place.name} ({top_id})" if uses[name] > 1 else place.name
        for name, known in namesakes.items()
        for place, top_id in known.items()
    }
    return {stop_id: place._replace(name=names[place]) for stop_id, place in places.items()}


def _top(feed: Feed, stops: dict[str, Record], stop_id: str) -> tuple[str, Place]:
    """A stop's topmost parent. What that leaves blank comes from below."""
    chain = [stops[stop_id]]
    while (parent := stops.get(chain[0]["parent_station"])) and parent not in chain:
        chain.insert(0, parent)
    named = next((stop for stop in chain if stop["stop_name"]), chain[0])
    name = feed.value(named, "stop_name" if named["stop_name"] else "stop_id", cells.parse_id)
    placed = next((stop for stop in chain if stop["stop_lat"] and stop["stop_lon"]), chain[0])
    north, east = (feed.value(placed, c, cells.parse_number) for c in ("stop_lat", "stop_lon"))
    if north is None or east is None or abs(north) > 90 or abs(east) > 180 or north == east == 0:
        north = east = None
    return chain[0]["stop_id"], Place(_PLATFORM.sub("", name or "") or name, north, east)
