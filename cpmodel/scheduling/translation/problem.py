"""A scenario as the engine's problem, and the way between solutions and timetables."""

from collections.abc import Iterator
from typing import Any

from cpmodel import engine
from cpmodel.engine.problem import Link, Problem, Solution
from cpmodel.errors import InputError
from cpmodel.limits import MAX_HORIZON_DAYS, MAX_HORIZON_S
from cpmodel.railway import Scenario, Timetable, Visit
from cpmodel.railway.rows import Connection, Meet, Objective
from cpmodel.railway.tables.schema import seconds
from cpmodel.scheduling.translation.costs import Costs
from cpmodel.scheduling.translation.graph import Course, Graph
from cpmodel.scheduling.translation.numbering import with_all_tracks
from cpmodel.scheduling.translation.steps import AtStation, OnSection, Steps
from cpmodel.scheduling.translation.tracks import Tracks


class Translation:
    """The engine's first trains are the scenario's rosters; closures and occupations follow.

    `steps[train][operation]` says what an operation stands for, `places[resource]` a resource,
    and `link_rows[link]` a link.
    For a train by its name, `engine_train` is its index and `courses` has its routes' operations.
    """

    def __init__(self, scenario: Scenario, objective: Objective | None = None) -> None:
        self.scenario = scenario
        self.costs = Costs(scenario, objective or scenario.settings.objective)
        tracks = Tracks(scenario)
        steps = Steps(scenario, tracks)
        graphs = [
            Graph([scenario.alternatives[train.train] for train in roster], steps, self.costs)
            for roster in scenario.rosters
        ]
        self.steps = [graph.steps for graph in graphs]
        self.courses = {name: own for graph in graphs for name, own in graph.courses.items()}
        self.engine_train = {name: i for i, graph in enumerate(graphs) for name in graph.courses}
        trains = (*(graph.train for graph in graphs), *tracks.obstructions())
        links = list(self._links())
        self.problem = Problem(trains, tracks.resources(), tuple(link for link, _ in links))
        self.link_rows = [row for _, row in links]
        self.places = tracks.places

    def course(self, timetable: Timetable, train: str) -> Course | None:
        """The route that a train takes in a timetable, if it is there and takes one of its own."""
        stations = tuple(visit.station for visit in timetable.runs.get(train, ()))
        return next((c for c in self.courses[train] if c.plan.stations == stations), None)

    def timetable(self, solution: Solution) -> Timetable:
        """A solution in railway terms. It has not been through the checker."""
        tracks = engine.assign_tracks(self.problem, solution)
        runs: dict[str, list[dict[str, Any]]] = {train: [] for train in self.scenario.plans}
        standing: dict[int, dict[str, Any]] = {}
        for time_s, train, operation in solution.events:
            step = self.steps[train][operation] if train < len(self.steps) else None
            if step and time_s > MAX_HORIZON_S:
                raise InputError(
                    f"train {step.train!r} would run after more than {MAX_HORIZON_DAYS} days; "
                    "shorten the closures and waits that hold it up"
                )
            if isinstance(step, AtStation):
                position = tracks[train, operation, step.pool.resource] if step.pool else 0
                standing[train] = self._stand(step, position)
                if runs[step.train]:
                    runs[step.train].append(standing[train] | {"arrival": time_s})
            elif isinstance(step, OnSection) and step.block == 0:
                run = runs[step.train]
                run += [] if run else [dict(standing[train])]
                run[-1].update(departure=time_s, section_track=step.track)
                if self.scenario.type_of(self.scenario.plans[step.train].train).has_dynamics:
                    run[-1]["speed_kmh"] = step.drive.entry_kmh
        visits = (Visit(train=train, **visit) for train, run in runs.items() for visit in run)
        return with_all_tracks(Timetable(self.scenario, tuple(visits)))

    def _stand(self, step: AtStation, position: int) -> dict[str, Any]:
        """The columns of a visit that say where the train is."""
        if step.pool is None:
            return {"station": step.station}
        if not (numbers := self.places[step.pool.resource].tracks):
            return {"station": step.station, "track_kind": "spur"}
        kinds = self.scenario.network.stations[step.station].track_kinds()
        kind = next(kind for kind in kinds if numbers[position] in kinds[kind])
        shown = kind if len(kinds) > 1 else None
        return {"station": step.station, "track": numbers[position], "track_kind": shown}

    def _links(self) -> Iterator[tuple[Link, Connection | Meet]]:
        for row in self.scenario.connections:
            arriving, leaving = (row.from_train, row.from_visit), (row.to_train, row.to_visit)
            for link in self._link(arriving, leaving, row.station, seconds(row.transfer_min)):
                yield link, row
        for meet in self.scenario.meets:
            one, other = (meet.train, None), (meet.other_train, None)
            for pair in (one, other), (other, one):
                yield from ((link, meet) for link in self._link(*pair, meet.station, 0))

    def _link(
        self,
        arriving: tuple[str, int | None],
        leaving: tuple[str, int | None],
        station: str,
        lag_s: int,
    ) -> Iterator[Link]:
        """One train leaves a station some time after another arrives, if both ever do."""
        arrivals = self._operations(*arriving, station, leaving=False)
        departures = self._operations(*leaving, station, leaving=True)
        if arrivals and departures:
            first, second = self.engine_train[arriving[0]], self.engine_train[leaving[0]]
            yield Link(first, arrivals, second, departures, lag_s)

    def _operations(
        self, train: str, visit: int | None, station: str, *, leaving: bool
    ) -> tuple[int, ...]:
        operations: set[int] = set()
        for course in self.courses[train]:
            if (call := course.plan.find(station, visit, leaving=leaving)) is not None:
                operations.update(course.departures(call) if leaving else course.arrivals(call))
        return tuple(sorted(operations))
