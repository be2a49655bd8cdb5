"""What the searches on a line plan give back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import pandas as pd

from cpmodel.display import html_card, html_list, html_table
from cpmodel.engine.problem import Status
from cpmodel.periodic.lines.assignment import Formation, passes_over
from cpmodel.periodic.lines.plan import LinePlan
from cpmodel.periodic.lines.timetable import PeriodicTimetable
from cpmodel.searching.result import SearchResult
from cpmodel.wording import listed


class Failure(NamedTuple):
    """An assignment with no timetable: its cost, and the types of the lines to blame."""

    cost: float
    types: dict[str, str]
    reason: str


@dataclass(frozen=True, repr=False)
class PlanResult(SearchResult):
    """A line plan's timetable. `objective` is the passenger minutes of one period.

    If the plan is infeasible, `clash` says why.
    """

    plan: LinePlan
    status: Status
    seconds: float
    timetable: PeriodicTimetable | None = None
    objective: float | None = None
    bound: float | None = None
    first_seconds: float | None = None
    clash: tuple[str, ...] = ()

    _MINIMISED: ClassVar[str] = "passenger minutes"

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the plan leaves open in a way that flatters the result."""
        plan, lines = self.plan, self.plan.lines
        served = {name for out, _ in plan.runs.values() for name in out.stations}
        tracks = {row.station: row.tracks for row in plan.stations if row.station in served}
        ends = [line.route[end] for line in lines for end in (0, -1)]
        found = {
            "no limit on tracks at": [name for name, number in tracks.items() if not number],
            "no headway on": [section.name for section in plan.legs if not section.headway_min],
            "no time to turn on": [line.line for line in lines if not line.turnaround_min],
            "turning trains hold no track at": [name for name in ends if tracks[name]],
        }
        notes = (f"{what} {listed(names, 4)}" for what, names in found.items() if names)
        return (*notes, "stopping costs no time but the dwell")

    def lines(self) -> pd.DataFrame:
        """A row for each line: its type, the `trains` estimated, and the `trains_needed`."""
        timetable = self.timetable
        records = [
            (line, kind, self.plan.estimated_trains(line, kind), timetable.trains_needed(line))
            for line, kind in timetable.types.items()
        ] if timetable else []  # fmt: skip
        return pd.DataFrame(records, columns=["line", "type", "trains", "trains_needed"])

    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`."""
        summary = super().summary() | {
            "objective_name": self._MINIMISED,
            "period_min": self.plan.settings.period_min,
        }
        if self.timetable:
            summary |= {name: int(self.lines()[name].sum()) for name in ("trains", "trains_needed")}
        if self.clash:
            summary |= {"clash": list(self.clash)}
        return summary | {"assumptions": list(self.assumptions)}

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._headline()}>"

    def _repr_html_(self) -> str:
        table = html_table(self.lines()) if self.timetable else ""
        return html_card(self._headline(), table, html_list("Assumptions:", self.assumptions))

    def _headline(self) -> str:
        if self.status == "infeasible":
            return f"infeasible: {'; '.join(self.clash)}"
        if self.objective is None:
            return f"unknown, no timetable found in {self.seconds:.1f} s; allow a longer time_limit"
        costs = f"{self._MINIMISED} {self.objective:,.10g}, bound {self.bound:,.10g}"
        return f"{self.status}, {costs}, {self.seconds:.1f} s"


@dataclass(frozen=True, repr=False)
class CostResult(PlanResult):
    """The cheapest trains found for a line plan, with a timetable. `objective` is their cost."""

    _formations: Mapping[str, Formation] = field(default_factory=dict)
    _failures: tuple[Failure, ...] = ()

    _MINIMISED: ClassVar[str] = "cost"

    def lines(self) -> pd.DataFrame:
        """A row for each line. `cost` is for the `trains` estimated, not the `trains_needed`."""
        chosen = pd.DataFrame(self._formations.values(), columns=list(Formation._fields))
        lines = super().lines().join(chosen[["coaches", "cost", "seats"]])
        return lines[["line", "type", "coaches", "trains", "cost", "trains_needed", "seats"]]

    def fleet(self) -> pd.DataFrame:
        """A row for each train type: engines and coaches by the estimate, and in the timetable."""
        lines = self.lines()
        stock = {
            "type": lines["type"],
            "engines": lines["trains"],
            "coaches": lines["trains"] * lines["coaches"],
            "engines_needed": lines["trains_needed"],
            "coaches_needed": lines["trains_needed"] * lines["coaches"],
        }
        return pd.DataFrame(stock).groupby("type", as_index=False, sort=False).sum()

    def loads(self) -> pd.DataFrame:
        """A row for each section: its passengers against the seats of its lines."""
        records = []
        for section, load in self.plan.loads.items() if self._formations else ():
            passes = passes_over(self.plan, section)
            seats = sum(times * self._formations[line].seats for line, times in passes.items())
            records.append(
                (section.from_, section.to, load, seats, load / seats if seats else None)
            )
        return pd.DataFrame(records, columns=["from", "to", "passengers", "seats", "load_factor"])

    def failures(self) -> pd.DataFrame:
        """Cheaper assignments that have no timetable: a row for each reason, cheapest first."""
        records = [
            (cost, ", ".join(f"{line}: {kind}" for line, kind in types.items()), reason)
            for cost, types, reason in self._failures
        ]
        return pd.DataFrame(records, columns=["cost", "types", "reason"])

    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`."""
        tables = {"fleet": self.fleet(), "failures": self.failures()}
        return super().summary() | {name: t.to_dict("records") for name, t in tables.items()}
