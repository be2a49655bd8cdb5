"""Travel times by Monte Carlo, with the trains dispatched anew in each draw."""

import gc
import math
import pickle
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd

from cpmodel.display import html_card, html_table
from cpmodel.engine import Clock
from cpmodel.errors import InputError, InputWarning, warn
from cpmodel.railway import Scenario
from cpmodel.railway.hazards import has_hazards
from cpmodel.railway.rows import Objective
from cpmodel.railway.tables.cells import format_time
from cpmodel.scheduling.solver import search
from cpmodel.scheduling.translation import Translation
from cpmodel.searching.options import check_options
from cpmodel.searching.progress import screen
from cpmodel.studies.batches.jobs import run_jobs
from cpmodel.studies.batches.processes import Failure
from cpmodel.studies.delays.draws import check_runs, drawn

PERCENTILES = (10, 50, 90)

Outcome = tuple[dict[str, Any], dict[str, int]]
"""A draw's figures, and each train's arrival."""


@dataclass(frozen=True, repr=False, kw_only=True)
class Estimate:
    """`draws` tells how each draw was solved. `samples` has a row for each that found a timetable:
    the minutes from each train's booked departure to its arrival.
    """

    scenario: Scenario
    draws: pd.DataFrame
    samples: pd.DataFrame
    seconds: float

    def travel_times(self) -> pd.DataFrame:
        """A row for each train: its mean and percentiles, then the standard error of each."""
        figures = {"mean_min": self.samples.mean()}
        errors = {"mean_error_min": self.samples.sem()}
        for percent in PERCENTILES:
            figures[f"p{percent}_min"] = self.samples.quantile(percent / 100)
            errors[f"p{percent}_error_min"] = _percentile_error(self.samples, percent / 100)
        return pd.DataFrame(figures | errors).rename_axis("train").reset_index()

    def arrivals(self) -> pd.DataFrame:
        """The same figures as clock times, with the share of draws in which a train is on time."""
        table, plans = self.travel_times().set_index("train"), self.scenario.plans
        departure_s = pd.Series({train: plan.departure_s for train, plan in plans.items()})
        due_s = pd.Series({train: plan.due_s for train, plan in plans.items()})
        times_s = {"departure": departure_s, "due": due_s} | {
            name: departure_s + 60 * table[f"{name}_min"]
            for name in ("mean", *(f"p{percent}" for percent in PERCENTILES))
        }
        clock = pd.DataFrame(times_s).map(lambda s: format_time(round(s)), na_action="ignore")
        clock["on_time"] = ((60 * self.samples).round() <= due_s - departure_s).mean()
        return clock.join(table.filter(like="_error_")).rename_axis("train").reset_index()

    def summary(self) -> dict[str, Any]:
        """The main figures, ready for JSON. The objective and the bound are means of the draws."""
        statuses, solved = Counter(self.draws.status), self.draws.loc[self.samples.index]
        if len(statuses) == 1 and statuses.keys() <= {"optimal", "infeasible"}:
            (status,) = statuses
        else:
            status = "feasible" if len(solved) else "unknown"
        means = {
            n: float(solved[n].mean()) if len(solved) else None for n in ("objective", "bound")
        }
        return {
            "status": status,
            **means,
            "seconds": round(self.seconds, 3),
            "trains": len(self.scenario.trains),
            "runs": len(self.draws),
            "runs_used": len(solved),
            "runs_proved": statuses["optimal"],
            "interrupted": "interrupted" in statuses,
        }

    def __repr__(self) -> str:
        summary = self.summary()
        return (
            f"<Estimate: {summary['trains']} trains in {summary['runs_used']} of {summary['runs']} "
            f"draws, {summary['runs_proved']} proved optimal, {self.seconds:.1f} s>"
        )

    def _repr_html_(self) -> str:
        table = html_table(self.travel_times().round(1))
        return html_card(repr(self)[1:-1], table)


def estimate(
    scenario: Scenario,
    *,
    runs: int = 100,
    objective: Objective | None = None,
    time_limit: float = 60,
    workers: int | None = None,
    seed: int = 0,
    client: Any = None,
    progress: bool = True,
) -> Estimate:
    """Draw the scenario's random activities and disturbances `runs` times, and solve each draw.

    Args:
        time_limit: The seconds of search that all draws share equally. They are counted in work,
            so a `seed` gives the same estimate on any machine and any number of cores.
        workers: How many draws run at once; by default, one for each core.
        client: A Dask client to run the draws on, in place of this machine.

    Ctrl-C returns the draws that have ended.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"estimate takes a Scenario, not a {type(scenario).__name__}")
    check_options(time_limit=time_limit, workers=workers, seed=seed, objective=objective)
    check_runs(runs)
    started, distinct = time.monotonic(), runs if has_hazards(scenario) else 1
    if not has_hazards(scenario):
        warn(
            "nothing is random, so all draws are alike; give activities an sd_min, or disturbances"
        )
    dispatch = partial(_dispatch, pickle.dumps(scenario), objective, time_limit / distinct, seed)
    answers = run_jobs(dispatch, range(distinct), workers=workers, client=client)
    outcomes: list[Outcome] = [({"status": "interrupted"}, {})] * distinct
    show = (screen() if progress else None) or (lambda text: None)
    with closing(answers), suppress(KeyboardInterrupt):
        for ended, (draw, answer) in enumerate(answers, 1):
            if isinstance(answer, Failure):
                answer = {"status": "failed", "error": answer.message}, {}
            outcomes[draw] = answer
            show(f"{ended} of {distinct} draws in {time.monotonic() - started:.0f} s")
    show("")
    return _gathered(scenario, outcomes * (runs // distinct), time.monotonic() - started)


_loaded = lru_cache(1)(pickle.loads)  # A process serves many draws of one scenario.


def _dispatch(
    scenario: bytes, objective: Objective | None, limit_s: float, seed: int, draw: int
) -> Outcome:
    with _rare_collections(), warnings.catch_warnings(action="ignore", category=InputWarning):
        fixed = drawn(_loaded(scenario), np.random.default_rng([seed, draw]))
        translation, clock = Translation(fixed, objective), Clock(limit_s)
        result = search(translation, clock, progress=False, repeatable=True, seed=seed)
        runs = result.timetable.runs if result.timetable else {}
        figures = {name: getattr(result, name) for name in ("status", "objective", "bound")}
        return figures, {train: run[-1].start_s for train, run in runs.items()}


@contextmanager
def _rare_collections() -> Iterator[None]:
    """Looking for garbage among a large draw's small objects would take half of its time."""
    thresholds = gc.get_threshold()
    gc.set_threshold(1_000_000)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def _gathered(scenario: Scenario, outcomes: list[Outcome], seconds: float) -> Estimate:
    columns = ["status", "objective", "bound", "error"]
    draws = pd.DataFrame([figures for figures, _ in outcomes], columns=columns).rename_axis("draw")
    minutes = {
        draw: [(arrivals[name] - plan.departure_s) / 60 for name, plan in scenario.plans.items()]
        for draw, (_, arrivals) in enumerate(outcomes)
        if arrivals
    }
    samples = pd.DataFrame(list(minutes.values()), list(minutes), list(scenario.plans), float)
    lost = draws[draws.status.isin(["infeasible", "unknown", "failed"])]
    if len(lost):
        reasons = ", ".join(lost.status.where(lost.error.isna(), lost.error).unique()[:3])
        warn(f"{len(lost)} of {len(draws)} draws have no timetable and are left out: {reasons}")
    samples = samples.rename_axis(index="draw", columns="train")
    return Estimate(scenario=scenario, draws=draws, samples=samples, seconds=seconds)


def _percentile_error(samples: pd.DataFrame, share: float) -> pd.Series:
    """From the ranks that bound it with 95% confidence, whatever the distribution."""
    if len(samples) < 2:
        return samples.sem()
    rank_error = math.sqrt(share * (1 - share) / len(samples))
    low, high = max(0, share - 2 * rank_error), min(1, share + 2 * rank_error)
    return (samples.quantile(high) - samples.quantile(low)) * rank_error / (high - low)
