"""A railway and the trains that want to run on it."""

from functools import cached_property

from cpmodel.railway import rows, validation
from cpmodel.railway.network import Network
from cpmodel.railway.plan import Plan
from cpmodel.railway.schema import seconds
from cpmodel.railway.sheet import Sheet
from cpmodel.railway.tables import Tables


class Scenario(Tables):
    """The tables of one scheduling problem, checked against each other and frozen.

    Build one with `from_frames`, and get a changed copy with `replace`, `add` or `update`.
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
    slow_orders: tuple[rows.SlowOrder, ...] = ()
    occupations: tuple[rows.Occupation, ...] = ()
    activities: tuple[rows.Activity, ...] = ()
    priorities: tuple[rows.Priority, ...] = ()
    penalties: tuple[rows.Penalty, ...] = ()
    profiles: tuple[rows.Profile, ...] = ()
    settings: rows.Settings = rows.Settings()

    @cached_property
    def network(self) -> Network:
        return Network(self.stations, self.sections)

    @property
    def plans(self) -> dict[str, Plan]:
        """Each train's route, running times and times when alone, by its name."""
        return self.__dict__["_plans"]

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
        validation.complete(sheets)

    def _check(self, sheets: dict[str, Sheet]) -> None:
        self.__dict__["_plans"] = validation.check(self, sheets)
