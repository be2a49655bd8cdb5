"""The trains that each line could have, what they cost, and the limits on them together."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from cpmodel.errors import InputError
from cpmodel.periodic.lines.limits import Choice, Limit
from cpmodel.periodic.lines.placing import Clash
from cpmodel.periodic.lines.plan import LinePlan
from cpmodel.periodic.lines.track_rules import Budget, budgets, section_rule
from cpmodel.railway.rows import Section

SEAT_PARTS = 1000  # seats and passengers need not be whole
COST_PARTS = 10**6
EXACT_FLOAT = 2**52
MOST_COACHES = 1000


class Formation(NamedTuple):
    """The trains of one line."""

    type: str
    coaches: int  # in each train
    trains: int  # by the estimate
    seats: float  # each way in a period
    cost: float


class Assignments:
    """The relaxation of the least-cost problem: every rule but those of the timetable."""

    def __init__(self, plan: LinePlan) -> None:
        _check_data(plan)
        self.plan = plan
        self.options = {line: list(_formations(plan, line)) for line in plan.runs}
        everything = sum(option.cost for options in self.options.values() for option in options)
        self.scale = min(COST_PARTS, 10 ** math.floor(math.log10(EXACT_FLOAT / (everything + 1))))
        self.costs = self._weights(plan.runs, lambda _, option: round(option.cost * self.scale))
        self.limits = [self._seat_limit(s, load) for s, load in plan.loads.items() if load]
        self.limits += self._stock_limits()

    def formations(self, choice: Choice) -> dict[str, Formation]:
        return {line: options[choice[line]] for line, options in self.options.items()}

    def forbid(self, name: str, types: Mapping[str, Iterable[str]]) -> Limit:
        """The limit that not all of these lines have one of the types listed for them."""
        weights = self._weights(types, lambda line, option: option.type in types[line])
        return Limit(name, weights, len(weights) - 1, learned=True)

    def lessons(self, clash: Clash) -> list[Limit]:
        """The limits that a clash proves: its own, and the time on its sections."""
        types = clash.types.items()
        choosy = {line: kinds for line, kinds in types if kinds != self.plan.types_of(line)}
        sections = [section for section in self.plan.legs if section_rule(section) in clash.rules]
        times = [self._time_limit(b) for section in sections for b in budgets(self.plan, section)]
        return [self.forbid(clash.message, choosy), *times]

    def _time_limit(self, budget: Budget) -> Limit:
        def need_s(line: str, option: Formation) -> int:
            legs = [(run, leg) for run, leg in budget.legs if run.name == line]
            return sum(budget.need_s(run, leg, option.type) for run, leg in legs)

        weights = self._weights((run.name for run, _ in budget.legs), need_s)
        name = f"too little time for the trains on {budget.section.name}"
        return Limit(name, weights, budget.time_s, learned=True)

    def _seat_limit(self, section: Section, load: float) -> Limit:
        passes = passes_over(self.plan, section)
        weights = self._weights(
            passes, lambda n, option: -round(passes[n] * option.seats * SEAT_PARTS)
        )
        most = -sum(int(vector.min()) for vector in weights.values()) / SEAT_PARTS
        name = (
            f"{section.name} needs {load:.10g} seats, and its lines can offer {most:.10g} at most"
        )
        return Limit(name, weights, -round(load * SEAT_PARTS))

    def _stock_limits(self) -> Iterator[Limit]:
        for name, kind in self.plan.types.items():
            for what, most in (
                ("engines", kind.available_engines),
                ("coaches", kind.available_coaches),
            ):
                if most is not None:
                    yield self._stock_limit(name, what, most)

    def _stock_limit(self, kind: str, what: str, most: int) -> Limit:
        def used(_: str, option: Formation) -> int:
            return (
                (option.type == kind) * option.trains * (1 if what == "engines" else option.coaches)
            )

        lines = [line for line in self.options if kind in self.plan.types_of(line)]
        return Limit(f"too few {what} of type {kind} ({most})", self._weights(lines, used), most)

    def _weights(
        self, lines: Iterable[str], weigh: Callable[[str, Formation], int]
    ) -> dict[str, np.ndarray]:
        return {
            n: np.array([weigh(n, option) for option in self.options[n]], np.int64) for n in lines
        }


def passes_over(plan: LinePlan, section: Section) -> Counter[str]:
    """How often each line's round trip passes over a section in each direction."""
    return Counter(run.name for run, _ in plan.legs.get(section, ()) if run.direction == 0)


def _formations(plan: LinePlan, line: str) -> Iterator[Formation]:
    run = plan.runs[line][0]
    per_period = run.line.per_period
    km = per_period * math.fsum(section.length_km or 0 for section in run.sections)
    load = max(plan.loads[section] for section in run.sections)
    for name in plan.types_of(line):
        kind, trains = plan.types[name], plan.estimated_trains(line, name)
        seats = per_period * (kind.seats_per_coach or 0)
        ample = max(kind.min_coaches, math.ceil(load / seats) if load else 0)
        for coaches in range(kind.min_coaches, min(ample, kind.max_coaches or ample) + 1):
            cost = trains * (kind.engine_cost + coaches * kind.coach_cost)
            cost += km * (kind.engine_km_cost + coaches * kind.coach_km_cost)
            yield Formation(name, coaches, trains, coaches * seats, round(cost, 6))


def _check_data(plan: LinePlan) -> None:
    """Refuse a plan that can be timed but not costed."""
    if not plan.train_types:
        raise InputError("train_types: the table is missing; give each type's seats and costs")
    problems = []
    for line, (run, _) in plan.runs.items():
        load = max(plan.loads[section] for section in run.sections)
        unmeasured = [section.name for section in run.sections if section.length_km is None]
        for kind in map(plan.types.__getitem__, plan.types_of(line)):
            place = f"train_types, type {kind.type!r}"
            if load and kind.seats_per_coach is None:
                problems.append(f"{place}, column seats_per_coach: is blank; fill it in")
            elif min(load / (kind.seats_per_coach or 1), kind.max_coaches or load) > MOST_COACHES:
                problems.append(f"{place}, column max_coaches: make it {MOST_COACHES} or less")
            if kind.engine_km_cost or kind.coach_km_cost:
                need = "is blank, but trains have costs by the km; fill it in"
                problems += [f"sections, {name}, column length_km: {need}" for name in unmeasured]
    if problems:
        raise InputError(dict.fromkeys(problems))
