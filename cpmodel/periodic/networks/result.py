"""What a search of a periodic network gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from cpmodel.display import html_card, html_list, html_table
from cpmodel.engine.problem import Status
from cpmodel.periodic.networks.network import Activity, Network
from cpmodel.searching.result import SearchResult


@dataclass(frozen=True, repr=False)
class NetworkResult(SearchResult):
    """A time for each event, from 0 up to the period. `objective` is the weighted slack.

    If the network is infeasible, `clash` and `clashing_rules` cannot hold together, and
    `clash_is_minimal` says that there was time to prove that each member is needed for that.
    """

    network: Network
    status: Status
    seconds: float
    times: Mapping[str, int] = field(default_factory=dict)
    objective: float | None = None
    bound: float | None = None
    first_seconds: float | None = None
    clash: tuple[Activity, ...] = ()
    clashing_rules: tuple[str, ...] = ()
    clash_is_minimal: bool = False

    @property
    def weighted_duration(self) -> float | None:
        """The objective plus the weighted lower bounds: passengers' whole travel time."""
        return None if self.objective is None else self.network.weighted_duration(self.times)

    def to_frame(self) -> pd.DataFrame:
        """A row for each event: event, time."""
        return pd.DataFrame(self.times.items(), columns=["event", "time"])

    def activities(self) -> pd.DataFrame:
        """A row for each activity, with its duration and slack in this timetable."""
        timed = self.network.activities if self.times else ()
        frame = pd.DataFrame(timed, columns=list(Activity._fields))
        slack = [activity.slack(self.times, self.network.period) for activity in timed]
        return frame.assign(duration=frame["lower"] + slack, slack=slack)

    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`."""
        summary = super().summary() | {
            "objective_name": "weighted slack",
            "weighted_slack": self.objective,
            "weighted_duration": self.weighted_duration,
            "period": self.network.period,
        }
        if self.status == "infeasible":
            clash = [*map(str, self.clash), *self.clashing_rules]
            summary |= {"clash": clash, "clash_is_minimal": self.clash_is_minimal}
        return summary

    def __repr__(self) -> str:
        return f"<NetworkResult: {self._headline()}>"

    def _repr_html_(self) -> str:
        table = html_table(self.to_frame()) if self.times else ""
        clash = html_list("These cannot all hold:", (*self.clash, *self.clashing_rules))
        return html_card(self._headline(), table, clash)

    def _headline(self) -> str:
        if self.status == "infeasible":
            return f"infeasible, a clash of {len(self.clash) + len(self.clashing_rules)}"
        if self.objective is None:
            return f"no timetable found in {self.seconds:.1f} s"
        costs = f"weighted slack {self.objective:,.10g}, bound {self.bound:,.10g}"
        return f"{self.status}, {costs}, {self.seconds:.1f} s"
