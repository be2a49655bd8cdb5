"""Section loads from origin-destination demand."""

from collections import defaultdict
from collections.abc import Sequence

from cpmodel.periodic.lines.rows import Demand
from cpmodel.railway.network import Network, shortest_ways
from cpmodel.railway.rows import Section, Station


class Flows(Network):
    """Passengers on each step from a station to the next, who all take the shortest way."""

    def __init__(
        self, stations: Sequence[Station], sections: Sequence[Section], demand: Sequence[Demand]
    ) -> None:
        super().__init__(stations, sections)
        self.riding: dict[tuple[str, str], float] = defaultdict(float)
        self.stranded: set[tuple[str, str]] = set()
        journeys: dict[str, dict[str, float]] = defaultdict(dict)
        for row in demand:
            journeys[row.from_][row.to] = row.passengers
            journeys[row.to].setdefault(row.from_, row.passengers)
        for origin, bound_for in journeys.items():
            self._send(origin, bound_for)

    def load(self, section: Section) -> float:
        """Passengers in the busier direction."""
        ends = section.from_, section.to
        return round(max(self.riding[ends], self.riding[ends[::-1]]), 6)

    def _send(self, origin: str, bound_for: dict[str, float]) -> None:
        before = shortest_ways(origin, self._steps)
        for destination, passengers in bound_for.items():
            if passengers and destination not in before:
                self.stranded.add((origin, destination))
        # Trace everyone back a step at a time; they split evenly where ways are equally short.
        while bound_for:
            earlier: dict[str, float] = defaultdict(float)
            for station, passengers in bound_for.items():
                for previous in before.get(station, ()):
                    share = passengers / len(before[station])
                    self.riding[previous, station] += share
                    earlier[previous] += share
            bound_for = earlier
