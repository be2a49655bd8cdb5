"""Lines that run every period over a railway."""

from collections import defaultdict
from functools import cached_property
from itertools import pairwise

from cpmodel.periodic.lines import rows, validation
from cpmodel.periodic.lines.runs import Change, Pin, Run
from cpmodel.railway.network import Network
from cpmodel.railway.rows import Section, Station
from cpmodel.railway.tables.base import Tables
from cpmodel.railway.tables.schema import seconds
from cpmodel.railway.tables.sheet import Sheet


class LinePlan(Tables):
    """The tables of one periodic problem, checked against each other and frozen.

    Build one with `from_frames`, and get a changed copy with `replace`, `add` or `update`.
    Those, `to_frames` and the tables are its interface; the rest serves the solver and the checker.
    """

    stations: tuple[Station, ...]
    sections: tuple[Section, ...]
    lines: tuple[rows.Line, ...]
    train_types: tuple[rows.TrainType, ...] = ()
    run_times: tuple[rows.RunTime, ...] = ()
    transfers: tuple[rows.Transfer, ...] = ()
    fixed_times: tuple[rows.FixedTime, ...] = ()
    demand: tuple[rows.Demand, ...] = ()
    settings: rows.Settings

    @cached_property
    def network(self) -> Network:
        return Network(self.stations, self.sections)

    @property
    def period_s(self) -> int:
        return seconds(self.settings.period_min)

    @cached_property
    def types(self) -> dict[str, rows.TrainType]:
        """The train types by name. A plan that describes none has those it names, or just one."""
        named = [name for line in self.lines for name in line.types]
        named += [row.type for row in self.run_times if row.type]
        kinds = self.train_types or [rows.TrainType(type=name) for name in named or ["train"]]
        return {kind.type: kind for kind in kinds}

    @property
    def runs(self) -> dict[str, tuple[Run, Run]]:
        """Each line's two directions, by its name."""
        return self._resolved.runs

    @property
    def changes(self) -> list[Change]:
        return self._resolved.changes

    @property
    def pins(self) -> list[Pin]:
        return self._resolved.pins

    @property
    def loads(self) -> dict[Section, float]:
        """Passengers a period in the busier direction: each section's own, or else the demand's."""
        return self._resolved.loads

    @cached_property
    def legs(self) -> dict[Section, list[tuple[Run, int]]]:
        """Who runs over each section that has trains: runs, and the number of that leg."""
        legs = defaultdict(list)
        for runs in self.runs.values():
            for run in runs:
                for leg, section in enumerate(run.sections):
                    legs[section].append((run, leg))
        return dict(legs)

    @cached_property
    def tight_stations(self) -> dict[str, list[tuple[Run, int]]]:
        """The visits to each station that has fewer tracks than trains in a period."""
        visits = defaultdict(list)
        for runs in self.runs.values():
            for run in runs:
                for visit, station in enumerate(run.stations):
                    visits[station].append((run, visit))
        return {
            station: calls
            for station, calls in visits.items()
            if (tracks := self.network.stations[station].tracks)
            and tracks < sum(run.line.per_period for run, _ in calls)
        }

    @cached_property
    def riders(self) -> dict[Run, list[int]]:
        """Who is on board from each event of a run to the next, over all its trains of a period.

        A section's load is shared equally among its trains; without one, each carries one person.
        """
        per_train = {
            section: self.loads[section] * 2 / sum(run.line.per_period for run, _ in legs) or 1
            for section, legs in self.legs.items()
        }
        riders = {}
        for run in (run for runs in self.runs.values() for run in runs):
            moving = [max(1, round(per_train[s] * run.line.per_period)) for s in run.sections]
            later = (n for pair in pairwise(moving) for n in (min(pair), pair[1]))
            riders[run] = [moving[0], *later]
        return riders

    def types_of(self, line: str) -> tuple[str, ...]:
        """The train types that may run a line."""
        return tuple(self.runs[line][0].running_s)

    def cycle_s(self, line: str, kind: str) -> int:
        """The least round trip, with both turnarounds."""
        out, back = self.runs[line]
        return out.least_s(kind) + back.least_s(kind) + 2 * seconds(out.line.turnaround_min)

    def estimated_trains(self, line: str, kind: str) -> int:
        """The fewest trains that could work a line, which its cost is based on."""
        return -(-self.runs[line][0].line.per_period * self.cycle_s(line, kind) // self.period_s)

    @property
    def _resolved(self) -> validation.Resolved:
        return self.__dict__["_resolution"]

    def _check(self, sheets: dict[str, Sheet]) -> None:
        self.__dict__["_resolution"] = validation.check(self, sheets)
