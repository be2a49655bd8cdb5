"""A train run's sections, put in running order through the nodes' ports and transitions."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from cpmodel.formats.netzgrafik.document import Category, Document, End, Node, Section, Time, by_id

HOUR_MIN = 60
Port = tuple[int, int]  # a node's id and the port's


class Event(NamedTuple):
    """One of a section's four times."""

    section: Section
    end: End
    kind: str  # "Departure" or "Arrival"

    @property
    def key(self) -> str:
        return self.end + self.kind

    @property
    def name(self) -> str:
        return f"{self.section.id}.{self.key}"

    @property
    def drawn(self) -> Time:
        return getattr(self.section, f"{self.end}_{self.kind.lower()}")

    @property
    def port(self) -> Port:
        section, end = self.section, self.end
        return getattr(section, f"{end}_node_id"), getattr(section, f"{end}_port_id")

    @property
    def mirror(self) -> "Event":
        """The same place in the other direction."""
        return self._replace(kind="Arrival" if self.kind == "Departure" else "Departure")

    @property
    def symmetric(self) -> bool:
        return getattr(self.section, f"{self.end}_symmetry")


class Leg(NamedTuple):
    """A section in one direction."""

    departure: Event
    arrival: Event

    @property
    def run_min(self) -> float:
        section = self.departure.section
        backward = section.backward_travel_time if self.departure.end == "target" else None
        return (backward or section.travel_time).time

    @property
    def mirror(self) -> "Leg":
        return Leg(self.arrival.mirror, self.departure.mirror)


@dataclass(frozen=True)
class Course:
    """A connected part of a train run. `ways` holds its legs out and, if it returns, back."""

    name: str
    category: Category
    every_min: int
    offset_min: float
    ways: tuple[list[Leg], ...]


class Layout:
    """The file's courses, and what happens at each port."""

    def __init__(self, document: Document) -> None:
        self.nodes = by_id(document.nodes)
        self.leaving: dict[Port, Leg] = {}
        for section in document.trainrun_sections:
            leg = Leg(Event(section, "source", "Departure"), Event(section, "target", "Arrival"))
            self.leaving |= {leg.departure.port: leg, leg.arrival.port: leg.mirror}
        self.through: dict[Port, Port] = {}
        self.non_stop: set[Port] = set()
        for node in document.nodes:
            for transition in node.transitions:
                one, other = (node.id, transition.port1_id), (node.id, transition.port2_id)
                self.through |= {one: other, other: one}
                if transition.is_non_stop_transit:
                    self.non_stop |= {one, other}
        self.courses = list(self._courses(document))

    def node(self, event: Event) -> Node:
        return self.nodes[event.port[0]]

    def following(self, leg: Leg) -> Leg | None:
        port = self.through.get(leg.arrival.port)
        return self.leaving[port] if port else None

    def _courses(self, document: Document) -> Iterator[Course]:
        runs = by_id(document.trainruns)
        categories = by_id(document.metadata.trainrun_categories)
        frequencies = by_id(document.metadata.trainrun_frequencies)
        seen: set[int] = set()
        # Starting at a terminus leaves only rings to be started in the middle.
        for port in sorted(self.leaving, key=self.through.__contains__):
            out: list[Leg] = []
            leg: Leg | None = self.leaving[port]
            while leg and leg.departure.section.id not in seen:
                seen.add(leg.departure.section.id)
                out.append(leg)
                leg = self.following(leg)
            if not out:
                continue
            run = runs[out[0].departure.section.trainrun_id]
            ways = [out, [leg.mirror for leg in reversed(out)]]
            if run.direction == "one_way":
                ways = [max(ways, key=lambda w: sum(leg.departure.end == "source" for leg in w))]
            # The editor counts the hours from the direction that it gave the earlier start.
            ways.sort(key=lambda way: way[0].departure.drawn.consecutive_time or 0)
            category, frequency = categories[run.category_id], frequencies[run.frequency_id]
            name = f"{category.short_name} {run.name}".strip() or f"train run {run.id}"
            yield Course(name, category, frequency.frequency, frequency.offset, tuple(ways))


def events_of(way: list[Leg]) -> list[Event]:
    return [event for leg in way for event in leg]


def drawn_gap_min(first: Event, second: Event) -> float:
    return (second.drawn.time - first.drawn.time) % HOUR_MIN
