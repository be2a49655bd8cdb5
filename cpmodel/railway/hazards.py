"""What may delay each train: its disturbances, and its activities that take a random time."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpmodel.railway.plan import Plan
from cpmodel.railway.rows import Activity, Disturbance
from cpmodel.railway.scenario import Scenario

DEFAULTS = (
    Disturbance(at="origin", probability=0.2, mean_min=5, distribution="exponential"),
    Disturbance(at="section", probability=0.02, mean_min=3, distribution="exponential"),
)
DEFAULTS_NOTE = (
    "the delays are invented: 20% of trains start late by 5 min on average, and 2% of runs over a "
    "section lose 3 min; give a disturbances table"
)
# Narrower towards the tail, where the knock-on is.
_SLICES = (0, 0.45, 0.75, 0.93, 1)


class Spread(NamedTuple):
    """A random time: lognormal, fixed if `sd_s` is 0, or exponential if it is None."""

    mean_s: float
    sd_s: float | None

    def draw(self, random: np.random.Generator, count: int) -> NDArray[np.float64]:
        if self.sd_s is None:
            return random.exponential(self.mean_s, count)
        if not (self.sd_s and self.mean_s):
            return np.full(count, self.mean_s)
        variance = math.log1p((self.sd_s / self.mean_s) ** 2)
        return random.lognormal(math.log(self.mean_s) - variance / 2, math.sqrt(variance), count)


class Law(NamedTuple):
    """With some `probability`, the longest of `spreads` and `floor_s` replaces `planned_s`."""

    spreads: tuple[Spread, ...]
    probability: float = 1
    floor_s: int = 0
    planned_s: int = 0

    def draw(self, random: np.random.Generator, count: int) -> NDArray[np.float64]:
        """The whole seconds lost in each of `count` draws; below zero, gained."""
        lost_s, struck = np.zeros(count), np.flatnonzero(random.random(count) < self.probability)
        longest_s = np.max([spread.draw(random, len(struck)) for spread in self.spreads], axis=0)
        lost_s[struck] = np.maximum(longest_s.round(), self.floor_s) - self.planned_s
        return lost_s


class Hazard(NamedTuple):
    """A random delay to a plan: at a `call`, or on the leg that leaves it."""

    at: Literal["origin", "section", "stop"]
    call: int
    law: Law
    row: int | None  # of the disturbances; None for the activities


def spread_of(row: Activity | Disturbance) -> Spread:
    return Spread(60 * row.mean_min, None if row.distribution == "exponential" else 60 * row.sd_min)


def is_random(row: Activity) -> bool:
    return bool(row.mean_min) and spread_of(row).sd_s != 0


def has_hazards(scenario: Scenario) -> bool:
    return bool(scenario.disturbances) or any(map(is_random, scenario.activities))


def hazards(scenario: Scenario) -> dict[str, list[list[Hazard]]]:
    """For each train, those of each of its routes. A scenario that gives none has the defaults."""
    rows = scenario.disturbances if has_hazards(scenario) else DEFAULTS
    random: dict[str, list[Activity]] = {}
    for row in filter(is_random, scenario.activities):
        random.setdefault(row.train, []).append(row)
    instant = [
        row.model_copy(update={"mean_min": 0, "sd_min": 0}) if is_random(row) else row
        for row in scenario.activities
    ]
    quickest = scenario.replace(activities=instant) if random else scenario
    return {
        train: [
            [*disturbances(plan, rows), *_activities(plan, quick, random.get(train, []))]
            for plan, quick in zip(plans, quickest.alternatives[train], strict=True)
        ]
        for train, plans in scenario.alternatives.items()
    }


def disturbances(plan: Plan, rows: Sequence[Disturbance]) -> Iterator[Hazard]:
    for number, row in enumerate(rows):
        if row.train in (None, plan.train.train) and row.type in (None, plan.train.type):
            law = Law((spread_of(row),), row.probability)
            yield from (Hazard(row.at, index, law, number) for index in _places(plan, row))


@lru_cache(4096)
def typical_delays(law: Law) -> list[tuple[int, float]]:
    """A few delays in seconds, each with its chance: the means of slices of the distribution."""
    count = 20_000
    lost_s = np.sort(law._replace(probability=1).draw(np.random.default_rng(0), count))
    lost_s = lost_s[lost_s > 0]
    chances: dict[int, float] = {}
    for low, high in pairwise(round(share * len(lost_s)) for share in _SLICES):
        if high > low and law.probability:
            delay_s = round(lost_s[low:high].mean())
            chances[delay_s] = chances.get(delay_s, 0) + law.probability * (high - low) / count
    return list(chances.items())


def _places(plan: Plan, row: Disturbance) -> list[int]:
    if row.at == "section":
        ends = {row.from_, row.to}
        return [i for i, leg in enumerate(plan.legs) if not row.to or leg.section.ends == ends]
    calls = [0] if row.at == "origin" else range(1, len(plan.legs))
    return [i for i in calls if plan.calls[i].stop and row.station in (None, plan.stations[i])]


def _activities(plan: Plan, quickest: Plan, rows: list[Activity]) -> Iterator[Hazard]:
    """Activities at one call overlap, so they are one hazard."""
    spreads: dict[int, list[Spread]] = {}
    for row in rows:
        index = plan.find(row.station or plan.train.origin, row.visit, leaving=True)
        if index is not None:
            spreads.setdefault(index, []).append(spread_of(row))
    for index, own in spreads.items():
        floor_s, planned_s = (
            each.calls[index].dwell_s if index else each.alone[0][1] - each.departure_s
            for each in (quickest, plan)
        )
        law = Law(tuple(own), 1, floor_s, planned_s)
        yield Hazard("stop" if index else "origin", index, law, None)
