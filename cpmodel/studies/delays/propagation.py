"""How a timetable stands up to random delays, with every train keeping its place in the order."""

import zlib
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cpmodel.display import html_card, html_folds, html_list
from cpmodel.engine.risk.knock_on import OWN, Slacks
from cpmodel.errors import InputError
from cpmodel.railway import Timetable
from cpmodel.railway.arguments import require_timetable
from cpmodel.railway.hazards import DEFAULTS_NOTE, Law, has_hazards
from cpmodel.railway.rows import Objective
from cpmodel.scheduling.risk import Source, sources
from cpmodel.searching.options import check_options
from cpmodel.studies.delays.draws import check_runs
from cpmodel.studies.delays.replaying import Replay, Wait

RUNS_AT_ONCE = 2000

Seconds = NDArray[np.float32]


@dataclass(frozen=True, repr=False, kw_only=True)
class Robustness:
    """Delays are minutes behind the timetable, and costs are weighted minutes of its objective.

    `trains` and `places` have the mean primary and knock-on delay of each. `meets` has each wait
    of one train for another that passed on any delay, the worst first. `delays` (at each train's
    destination) and `costs` have a row for each draw.
    """

    planned_cost: float
    threshold_min: float
    trains: pd.DataFrame
    places: pd.DataFrame
    meets: pd.DataFrame
    delays: pd.DataFrame
    costs: pd.Series
    assumptions: tuple[str, ...]

    @property
    def punctuality(self) -> float:
        """The share of arrivals that are at most `threshold_min` late."""
        return float(self.trains.punctuality.mean())

    @property
    def expected_cost(self) -> float:
        return float(self.costs.mean())

    @property
    def cost_error(self) -> float:
        """The standard error of `expected_cost`."""
        return float(self.costs.std() / np.sqrt(len(self.costs)))

    def __repr__(self) -> str:
        return (
            f"<Robustness: {self.punctuality:.1%} of trains within {self.threshold_min:g} min, "
            f"expected cost {self.expected_cost:,.1f} ± {self.cost_error:,.1f} weighted min "
            f"against {self.planned_cost:,.1f} planned, in {len(self.costs):,} draws>"
        )

    def _repr_html_(self) -> str:
        tables = {"Fragile meets": self.meets, "By train": self.trains, "By place": self.places}
        folds = html_folds({title: frame.round(2) for title, frame in tables.items()})
        return html_card(repr(self)[1:-1], html_list("Assumptions:", self.assumptions), folds)


def robustness(
    timetable: Timetable,
    *,
    runs: int = 10_000,
    threshold_min: float = 5,
    objective: Objective | None = None,
    seed: int = 0,
) -> Robustness:
    """Draw the scenario's disturbances and random activities, and let the delays spread.

    Trains keep their routes and orders, never run ahead of the timetable, and catch up where it
    has slack. With one `seed`, all timetables of a scenario meet the same delays.
    """
    scenario = require_timetable(timetable).scenario
    check_options(seed=seed, objective=objective)
    check_runs(runs)
    if not (isinstance(threshold_min, int | float | np.number) and threshold_min >= 0):
        raise InputError(f"threshold_min must be minutes from 0, not {threshold_min!r}")
    replay = Replay(timetable, objective)
    spread, arrivals = _Spread(replay, seed), replay.arrivals()
    late_s, costs = [], []
    for first in range(0, runs, RUNS_AT_ONCE):
        all_late_s = spread.draw(min(RUNS_AT_ONCE, runs - first))
        late_s.append(all_late_s[list(arrivals.values())].T)
        costs.append(_costs(replay, all_late_s))
    delays = pd.DataFrame(np.concatenate(late_s, dtype=float) / 60, columns=list(arrivals))
    losses = spread.losses(runs)
    places = losses.groupby("place", sort=False)[["primary_min", "knock_on_min"]].sum()
    return Robustness(
        planned_cost=float(_costs(replay, np.zeros((len(replay.plan.time_s), 1), np.float32))[0]),
        threshold_min=threshold_min,
        trains=_by_train(delays, losses, threshold_min),
        places=places.sort_values("knock_on_min", ascending=False, kind="stable").reset_index(),
        meets=spread.meets(runs),
        delays=delays.rename_axis(index="draw", columns="train"),
        costs=pd.Series(np.concatenate(costs), name="cost").rename_axis("draw"),
        assumptions=() if has_hazards(scenario) else (DEFAULTS_NOTE,),
    )


class _Strike(NamedTuple):
    """A hazard as it meets one event. A late start has slack of its own."""

    law: Law
    random: np.random.Generator
    slack_s: int | None
    where: tuple[str, str]  # the train and the place


class _Spread:
    """Works through the events in order, for many draws at once, and keeps the totals."""

    def __init__(self, replay: Replay, seed: int) -> None:
        self._replay, self._slacks = replay, Slacks.of(replay.plan)
        first, second, slack_s, resource = (column.tolist() for column in self._slacks)
        self._waits = list(map(replay.wait, first, second, resource))
        self._own: dict[int, tuple[int, int]] = {}
        self._others: dict[int, list[int]] = {event: [] for event in second}
        for arc, event in enumerate(second):
            if resource[arc] == OWN and self._waits[arc] is None:
                self._own[event] = first[arc], slack_s[arc]
            else:
                self._others[event].append(arc)
        self._strikes: dict[int, list[_Strike]] = defaultdict(list)
        for source in sources(replay.translation):
            self._add(source, seed)
        self._primary_s: dict[tuple[str, str], float] = defaultdict(float)
        self._passed_s, self._passes = np.zeros((2, len(second)))

    def draw(self, count: int) -> Seconds:
        """How late each event is, in each of `count` draws."""
        late_s = np.zeros((len(self._replay.plan.time_s), count), np.float32)
        for event, arcs in self._others.items():
            late_s[event] = self._alone(event, late_s)
            if arcs:
                self._hold_up(late_s, event, arcs)
        return late_s

    def losses(self, runs: int) -> pd.DataFrame:
        """The mean minutes that a train loses at a place, in one row or several."""
        rows = [(*where, lost_s, 0.0) for where, lost_s in self._primary_s.items()]
        waits = zip(self._waits, self._passed_s, strict=True)
        rows += [(wait.train, wait.place, 0.0, lost_s) for wait, lost_s in waits if wait and lost_s]
        means = [(train, place, a / 60 / runs, b / 60 / runs) for train, place, a, b in rows]
        return pd.DataFrame(means, columns=["train", "place", "primary_min", "knock_on_min"])

    def meets(self, runs: int) -> pd.DataFrame:
        figures = self._slacks.slack_s / 60, self._passes / runs, self._passed_s / 60 / runs
        rows = [(*w, *row) for w, *row in zip(self._waits, *figures, strict=True) if w and row[1]]
        merged = {"slack_min": "min", "probability": "max", "knock_on_min": "sum"}
        table = pd.DataFrame(rows, columns=[*Wait._fields, *merged])
        table = table.groupby(list(Wait._fields), as_index=False, sort=False).agg(merged)
        return table.sort_values("knock_on_min", ascending=False, kind="stable", ignore_index=True)

    def _add(self, source: Source, seed: int) -> None:
        plan, (train, at, index, _) = self._replay.plan, source.name
        if (event := self._replay.event(source.train, source.operation)) is None:
            return
        random = np.random.default_rng([seed, zlib.crc32(repr(source.name).encode())])
        slack_s = None if source.ready_s is None else int(plan.time_s[event]) - source.ready_s
        struck = plan.real(np.array([event + (slack_s is None)])).item()
        place = self._replay.place(train, index, section=at == "section")
        self._strikes[struck].append(_Strike(source.law, random, slack_s, (train, place)))

    def _alone(self, event: int, late_s: Seconds) -> NDArray[np.float64]:
        """How late the event would be if no other train were in the way."""
        count = late_s.shape[1]
        onward_s, start_s, start_slack_s = np.zeros(count), np.zeros(count), 0
        if event in self._own:
            before, slack_s = self._own[event]
            onward_s += late_s[before] - slack_s
        for strike in self._strikes.get(event, ()):
            lost_s = strike.law.draw(strike.random, count)
            self._primary_s[strike.where] += np.maximum(lost_s, 0).sum()
            if strike.slack_s is None:
                onward_s += lost_s
            else:
                start_s, start_slack_s = start_s + lost_s, strike.slack_s
        return np.maximum(np.maximum(onward_s, start_s - start_slack_s), 0)

    def _hold_up(self, late_s: Seconds, event: int, arcs: list[int]) -> None:
        """Wait for other trains, and blame the last of them."""
        pushed_s = late_s[self._slacks.first[arcs]] - self._slacks.slack_s[arcs, None].astype("f4")
        lost_s = pushed_s.max(axis=0) - late_s[event]
        held = np.flatnonzero(lost_s > 0)
        blamed = pushed_s[:, held].argmax(axis=0)
        self._passed_s[arcs] += np.bincount(blamed, lost_s[held], len(arcs))
        self._passes[arcs] += np.bincount(blamed, minlength=len(arcs))
        late_s[event, held] += lost_s[held]


def _costs(replay: Replay, late_s: Seconds) -> NDArray[np.float64]:
    plan, costs = replay.plan, replay.layout.costs
    costs = costs[plan.operation[costs["event"]] == costs["operation"]]
    planned_s = plan.time_s[costs["event"]] - costs["threshold_s"]
    paid_s = np.maximum(0, planned_s[:, None] + late_s[costs["event"]])
    return costs["per_s"] @ paid_s / float(replay.translation.costs.scale) / 60


def _by_train(delays: pd.DataFrame, losses: pd.DataFrame, threshold_min: float) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            "punctuality": (delays <= threshold_min).mean(),
            "mean_delay_min": delays.mean(),
            "p90_delay_min": delays.quantile(0.9),
        }
    )
    lost = losses.groupby("train")[["primary_min", "knock_on_min"]].sum().astype(float)
    table = table.join(lost).fillna(0.0)
    table["recovered_min"] = table.primary_min + table.knock_on_min - table.mean_delay_min
    return table.rename_axis("train").reset_index()
