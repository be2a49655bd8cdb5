"""A scenario's hazards on the engine's operations, and the risk that they bring to a result."""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

from cpmodel.engine.risk.knock_on import Setback
from cpmodel.errors import InputError
from cpmodel.railway.hazards import Hazard, Law, hazards, typical_delays
from cpmodel.railway.tables.schema import seconds
from cpmodel.scheduling.translation import AtStation, Course, OnSection, Translation

MAX_RISK = 1000


@dataclass(frozen=True, kw_only=True)
class Risk:
    """The objective is `planned` + `weight` * `expected_rise`, all in weighted minutes.

    `expected_rise` is what random delays add to the planned cost, taken one at a time.
    """

    weight: float
    planned: float
    expected_rise: float

    def summary(self) -> dict[str, float]:
        """The main figures, ready for JSON."""
        return {"risk": self.weight, "planned": self.planned, "expected_rise": self.expected_rise}

    def __str__(self) -> str:
        return f"planned {self.planned:,.2f} + {self.weight:g} * risk {self.expected_rise:,.2f}"


class Source(NamedTuple):
    """A hazard on one operation, which lasts longer or, with `ready_s`, starts later than that."""

    train: int
    operation: int
    ready_s: int | None
    law: Law
    name: tuple[str, str, int, int | None]  # the same in every timetable of the scenario


def sources(translation: Translation) -> list[Source]:
    found: dict[tuple[int, int, str, int | None], Source] = {}
    for train, routes in hazards(translation.scenario).items():
        for course, own in zip(translation.courses[train], routes, strict=True):
            for hazard in own:
                # Routes share the operations before they part and after they join.
                for source in _on_course(translation, course, hazard):
                    found.setdefault((*source[:2], hazard.at, hazard.row), source)
    return list(found.values())


def setbacks(translation: Translation) -> list[Setback]:
    """The sample of single delays that a risk-aware search prices."""
    return [
        Setback(source.train, source.operation, source.ready_s, delay_s, chance)
        for source in sources(translation)
        for delay_s, chance in typical_delays(source.law)
    ]


def check_risk(risk: float, *, paced: bool = False) -> None:
    if not (isinstance(risk, Real) and 0 <= risk <= MAX_RISK):
        raise InputError(f"risk must be a weight from 0 to {MAX_RISK}, such as 1, not {risk!r}")
    if risk and paced:
        raise InputError(
            "pacing would use up the buffers of risk; give pace and energy_cost, or risk"
        )


def _on_course(translation: Translation, course: Course, hazard: Hazard) -> Iterator[Source]:
    plan, (at, index, law, row) = course.plan, hazard
    train = translation.engine_train[plan.train.train]
    name = plan.train.train, at, index, row
    for op in course.arrivals(index) if at == "stop" else course.departures(index):
        step = translation.steps[train][op]
        if at == "origin":
            yield Source(train, op, plan.alone[0][1], law, name)
        elif isinstance(step, OnSection):
            yield Source(train, op + len(step.drive.blocks) - 1, None, law, name)
        elif isinstance(step, AtStation) and row is None and _in_siding(step):
            # The stand that a siding asks for overlaps the activities.
            least_s = seconds(translation.scenario.network.stations[step.station].siding_min)
            floor_s, planned_s = max(law.floor_s, least_s), max(law.planned_s, least_s)
            yield Source(train, op, None, law._replace(floor_s=floor_s, planned_s=planned_s), name)
        else:
            yield Source(train, op, None, law, name)


def _in_siding(step: AtStation) -> bool:
    return step.pool is not None and step.pool.kinds[0] in ("siding", "yard")
