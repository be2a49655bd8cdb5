"""A railway and the trains that want to run on it."""

from functools import cached_property

from cpmodel.railway import completion, midnight, rows, validation
from cpmodel.railway.network import Network
from cpmodel.railway.plan import Plan
from cpmodel.railway.tables.base import Tables
from cpmodel.railway.tables.schema import seconds
from cpmodel.railway.tables.sheet import Sheet

_NO_TYPE = rows.TrainType(type="")


class Scenario(Tables):
    """The tables of one scheduling problem, checked against each other and frozen.

    Build one with `from_frames`, and get a changed copy with `replace`, `add` or `update`.
    Those, `to_frames` and the tables are its interface; the rest serves the solver and the checker.
    """

    stations: tuple[rows.Station, ...]
    sections: tuple[rows.Section, ...]
    trains: tuple[rows.Train, ...]
    train_types: tuple[rows.TrainType, ...] = ()
    stops: tuple[rows.Stop, ...] = ()
    run_times: tuple[rows.RunTime, ...] = ()
    connections: tuple[rows.Connection, ...] = ()
    closures: tuple[rows.Closure, ...] = ()
    headways: tuple[rows.Headway, ...] = ()
    routes: tuple[rows.Route, ...] = ()
    meets: tuple[rows.Meet, ...] = ()
    holdups: tuple[rows.Holdup, ...] = ()
    slow_orders: tuple[rows.SlowOrder, ...] = ()
    occupations: tuple[rows.Occupation, ...] = ()
    activities: tuple[rows.Activity, ...] = ()
    disturbances: tuple[rows.Disturbance, ...] = ()
    priorities: tuple[rows.Priority, ...] = ()
    penalties: tuple[rows.Penalty, ...] = ()
    profiles: tuple[rows.Profile, ...] = ()
    settings: rows.Settings = rows.Settings()

    @cached_property
    def network(self) -> Network:
        return Network(self.stations, self.sections)

    @property
    def alternatives(self) -> dict[str, tuple[Plan, ...]]:
        """For each train by its name, the plan of each of its routes, the usual one first."""
        return self.__dict__["_alternatives"]

    @cached_property
    def plans(self) -> dict[str, Plan]:
        """Each train's usual route, running times and times when alone, by its name."""
        return {train: plans[0] for train, plans in self.alternatives.items()}

    @cached_property
    def rosters(self) -> tuple[tuple[rows.Train, ...], ...]:
        """The trains of each unit in the order it works them. A train with no unit stands alone."""
        units: dict[object, list[rows.Train]] = {}
        for index, train in enumerate(self.trains):
            units.setdefault(train.unit or index, []).append(train)
        return tuple(tuple(sorted(unit, key=lambda t: t.departure)) for unit in units.values())

    def type_of(self, train: rows.Train) -> rows.TrainType:
        return next((row for row in self.train_types if row.type == train.type), _NO_TYPE)

    def gap_s(
        self, section: rows.Section, first: str | None, second: str | None, *, opposing: bool
    ) -> int:
        """The headway, or the clearance, between trains of two types on one track of a section."""
        field = "clearance_min" if opposing else "headway_min"
        for ends in section.ends, frozenset([None]):
            minutes = getattr(self._headways.get((first, second, ends)), field, None)
            if minutes is not None:
                return seconds(minutes)
        return seconds(getattr(section, field))

    @cached_property
    def _headways(self) -> dict[tuple[object, ...], rows.Headway]:
        return {(r.first_type, r.second_type, frozenset((r.from_, r.to))): r for r in self.headways}

    def _complete(self, sheets: dict[str, Sheet]) -> None:
        completion.complete(sheets)

    def _check(self, sheets: dict[str, Sheet]) -> None:
        self.__dict__["_alternatives"] = validation.check(self, sheets)
        if any(sheet.problems for sheet in sheets.values()):
            return
        # The day of a time that wraps depends on running times, so it is settled after planning.
        if midnight.roll_trains(self.plans, sheets["trains"], sheets["stops"]):
            rolled = {name: tuple(sheets[name].rows.values()) for name in ("trains", "stops")}
            Tables.__init__(self, **(dict(self._tables()) | rolled))
