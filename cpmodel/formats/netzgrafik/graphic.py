"""Reading a Netzgrafik, solving it, and writing its times back."""

import copy
import math
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import pandas as pd

from cpmodel.errors import InputError, warn
from cpmodel.formats.io.files import PathLike, read_json
from cpmodel.formats.io.output import output_file, write_json
from cpmodel.formats.netzgrafik.courses import HOUR_MIN, Event, Layout, drawn_gap_min
from cpmodel.formats.netzgrafik.document import parse
from cpmodel.formats.netzgrafik.translation import ASSUMPTIONS, Symmetry, Translation
from cpmodel.periodic.networks.result import NetworkResult
from cpmodel.periodic.networks.solver import solve_network

_HALF_SECOND_MIN = 1 / 120


class Netzgrafik:
    """A network graphic and its periodic `network`, which counts time in `ticks_per_min`.

    `contradictions` lists the sections whose drawn minutes do not fit their own travel time.
    """

    assumptions = ASSUMPTIONS

    def __init__(self, content: Any, name: str) -> None:
        self._content = content
        self._layout = Layout(parse(content, name))
        translation = Translation(self._layout)
        self.network = translation.network
        self.ticks_per_min = translation.ticks_per_min
        self.contradictions = tuple(_contradictions(self._layout))

    def __repr__(self) -> str:
        layout = self._layout
        return f"<Netzgrafik: {len(layout.nodes)} nodes, {len(layout.courses)} train runs>"

    def solve(
        self, *, time_limit: float = 60, workers: int | None = None, seed: int = 0
    ) -> NetworkResult:
        """Solve `network`, keeping the symmetry that the file asks for. Costs are in minutes."""
        symmetry = Symmetry(self._layout, self.network.period)
        return solve_network(
            self.network, time_limit=time_limit, workers=workers, seed=seed, rules=symmetry
        )

    def events(self, result: NetworkResult) -> pd.DataFrame:
        """A row for each departure and arrival in running order, in minutes of the period."""
        return pd.DataFrame(
            {
                "event": event.name,
                "time": minute % (self.network.period // self.ticks_per_min),
                "train_run": name,
                "node": self._layout.node(event).name,
                "kind": event.kind.lower(),
                "drawn": event.drawn.time,
                "locked": event.drawn.lock,
                "moved_min": round((minute - event.drawn.time + 30) % HOUR_MIN - 30, 2),
            }
            for name, event, minute in self._running_minutes(result)
        )

    def _running_minutes(self, result: NetworkResult) -> Iterator[tuple[str, Event, float]]:
        """Each event's time, counted on from its train's start without wrapping."""
        if not result.times or result.network != self.network:
            raise InputError("the result holds no timetable for this Netzgrafik; solve it first")
        times, period = result.times, self.network.period
        for course in self._layout.courses:
            repeat = math.lcm(course.every_min, HOUR_MIN) * self.ticks_per_min
            ticks = 0
            for way in course.ways:
                ticks += (times[way[0].departure.name] - ticks) % repeat
                for leg, following in pairwise([*way, way[-1]]):
                    yield course.name, leg.departure, ticks / self.ticks_per_min
                    ticks += round(leg.run_min * self.ticks_per_min)
                    yield course.name, leg.arrival, ticks / self.ticks_per_min
                    if following is not leg:
                        ticks += (
                            times[following.departure.name] - times[leg.arrival.name]
                        ) % period

    def _retimed(self, result: NetworkResult) -> Any:
        content = copy.deepcopy(self._content)
        sections = {int(section["id"]): section for section in content["trainrunSections"]}
        minutes = {event: minute for _, event, minute in self._running_minutes(result)}
        for event, minute in minutes.items():
            section = sections[event.section.id]
            _set_time(section[event.key], minute)
            if event.mirror not in minutes:
                if event.symmetric:
                    _set_time(section[event.mirror.key], -minute % HOUR_MIN)
            elif round(minute + minutes[event.mirror], 4) % HOUR_MIN:
                section[f"{event.end}Symmetry"] = False
        return content


def read_netzgrafik(path: PathLike) -> Netzgrafik:
    """Read a file exported from Netzgrafik-Editor. Warns of sections that contradict themselves."""
    name = Path(path).name
    graphic = Netzgrafik(read_json(path), name)
    for contradiction in graphic.contradictions:
        warn(f"{name}, {contradiction}; the travel time is used")
    return graphic


def write_netzgrafik(graphic: Netzgrafik, result: NetworkResult, path: PathLike) -> None:
    """Write the file as it was read, but with the result's times."""
    with output_file(path) as scratch:
        write_json(graphic._retimed(result), scratch)


def _set_time(time: dict[str, Any], minute: float) -> None:
    exact = int(minute) if minute.is_integer() else minute
    time |= {"time": round(exact % HOUR_MIN, 9), "consecutiveTime": exact}
    if time.get("warning"):
        time["warning"] = None


def _contradictions(layout: Layout) -> Iterator[str]:
    reported = set()
    for course in layout.courses:
        for leg in (leg for way in course.ways for leg in way):
            error_min = abs((drawn_gap_min(*leg) - leg.run_min + 30) % HOUR_MIN - 30)
            if (
                error_min > _HALF_SECOND_MIN
                and (section := leg.departure.section.id) not in reported
            ):
                reported.add(section)
                start, end = (
                    f"{layout.node(event).name} at :{event.drawn.time:02g}" for event in leg
                )
                yield (
                    f"section {section}: {course.name} leaves {start} and reaches {end}, "
                    f"but its travel time is {leg.run_min:g} minutes"
                )
