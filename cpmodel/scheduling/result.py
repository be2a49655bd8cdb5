"""What a search for a timetable found."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from cpmodel.display import html_card, html_folds, html_list
from cpmodel.engine.problem import Status
from cpmodel.errors import InputError, unknown
from cpmodel.railway import Scenario, Timetable
from cpmodel.railway.energy import Energy
from cpmodel.railway.hazards import DEFAULTS_NOTE, has_hazards
from cpmodel.railway.objective import train_costs
from cpmodel.railway.rows import Objective
from cpmodel.railway.tables.cells import format_time
from cpmodel.scheduling.explaining.assumptions import flattering_defaults
from cpmodel.scheduling.explaining.meets import encounters
from cpmodel.scheduling.explaining.waits import find_waits
from cpmodel.scheduling.risk import Risk
from cpmodel.searching.result import SearchResult


class Milestone(NamedTuple):
    """The best objective and the proved bound, some seconds into a search."""

    seconds: float
    objective: float | None
    bound: float


@dataclass(frozen=True, repr=False, kw_only=True)
class Result(SearchResult):
    """`objective` and `bound` are in weighted minutes, of the measure named by `minimised`.

    The status is `optimal` (proved), `feasible`, `infeasible` (proved) or `unknown`. Only the
    first two come with a timetable and an objective. An infeasible result has a `clash`: rules
    that cannot all hold. With `clash_is_minimal`, it is proved that none of them can be left out.
    """

    scenario: Scenario
    minimised: Objective
    status: Status
    objective: float | None
    bound: float | None
    seconds: float
    timetable: Timetable | None
    history: tuple[Milestone, ...] = ()
    interrupted: bool = False
    energy: Energy | None = None
    risk: Risk | None = None
    clash: tuple[str, ...] = ()
    clash_is_minimal: bool = False

    @property
    def assumptions(self) -> tuple[str, ...]:
        """The defaults that flatter this result, each with the column that would replace it."""
        invented = self.risk and not has_hazards(self.scenario)
        return flattering_defaults(self.scenario) + ((DEFAULTS_NOTE,) if invented else ())

    def delays(self) -> pd.DataFrame:
        """A row for each train: its lateness at its destination, and its part of the objective."""
        rows = []
        if timetable := self.timetable:
            costs = train_costs(timetable, self.minimised)
            for name, run in timetable.runs.items():
                plan, arrival_s = self.scenario.plans[name], run[-1].start_s
                times = map(format_time, (run[0].end_s, arrival_s, plan.due_s))
                late_min = max(0, arrival_s - plan.due_s) / 60
                rows.append((name, plan.train.type, *times, late_min, plan.weight, costs[name]))
        names = ["train", "type", "departure", "arrival", "due", "delay_min", "weight", "cost"]
        return pd.DataFrame(rows, columns=names)

    def meets(self) -> pd.DataFrame:
        """A row for each meet and overtake: which `train` waits for which, where and how long."""
        rows = [
            (e.kind, e.station, format_time(e.time_s), e.train, e.other, e.wait_s / 60)
            for e in (encounters(self.timetable) if self.timetable else ())
        ]
        names = ["kind", "station", "time", "train", "waits_for", "wait_min"]
        return pd.DataFrame(rows, columns=names)

    def waits(self, train: str | None = None) -> pd.DataFrame:
        """A row for each wait of a train, or of all: where, how long, why and `caused_by` whom.

        `delay_min` is the part of `wait_min` that the train has not made up at its destination.
        """
        if train is not None and str(train) not in self.scenario.plans:
            raise InputError(unknown("train", str(train), self.scenario.plans))
        rows = [
            (w.train, w.place, format_time(w.start_s), w.wait_s / 60, w.delay_s / 60, *w.cause)
            for w in (find_waits(self.timetable) if self.timetable else ())
            if train is None or w.train == str(train)
        ]
        names = ["train", "place", "start", "wait_min", "delay_min", "caused_by", "reason"]
        return pd.DataFrame(rows, columns=names)

    def summary(self) -> dict[str, Any]:
        """The main figures, ready for JSON."""
        return super().summary() | {
            "minimised": self.minimised,
            "interrupted": self.interrupted,
            "trains": len(self.scenario.trains),
            "assumptions": list(self.assumptions),
            **({"clash": list(self.clash)} if self.clash else {}),
            **({"clash_is_minimal": self.clash_is_minimal} if self.clash else {}),
            **(self.energy.summary() if self.energy else {}),
            **(self.risk.summary() if self.risk else {}),
        }

    def __repr__(self) -> str:
        clash = "\n  ".join([f". {self._clash_title()}", *self.clash]) if self.clash else ""
        return f"<Result: {self._headline()}{clash}>"

    def _repr_html_(self) -> str:
        if not self.timetable:
            return html_card(self._headline(), html_list(self._clash_title(), self.clash))
        tables = {
            "Delay by train": self.delays().dropna(axis=1, how="all").round(2),
            "Meets and overtakes": self.meets().round(2),
            "Timetable": self.timetable.to_frame().round(2),
        }
        notes = html_list("Defaults that flatter this result:", self.assumptions)
        return html_card(self._headline(), html_folds(tables, open_first=True), notes)

    def _clash_title(self) -> str:
        caveat = "" if self.clash_is_minimal else " (time ran out, so fewer may clash too)"
        return f"These rules cannot all hold{caveat}:"

    def _headline(self) -> str:
        took = f"{self.seconds:.1f} s" + (", interrupted" if self.interrupted else "")
        if self.status == "infeasible":
            return f"infeasible, no timetable keeps every rule, {took}"
        if self.objective is None:
            return f"unknown, no timetable found in {took}; allow a longer time_limit"
        proof = "" if self.status == "optimal" else f", bound {self.bound:,.2f}, gap {self.gap:.1%}"
        measure = self.minimised + (" and energy" if self.energy and self.energy.cost else "")
        measure += " and risk" if self.risk else ""
        took += "".join(f"; {part}" for part in (self.energy, self.risk) if part)
        return f"{self.status}, {measure} {self.objective:,.2f} weighted min{proof}, {took}"


def require_result(result: object) -> None:
    if not isinstance(result, Result):
        raise InputError(f"give the Result of solve or reschedule, not a {type(result).__name__}")
