"""What a timetable costs, in weighted minutes."""

from typing import NamedTuple

from cpmodel.railway.plan import Plan
from cpmodel.railway.rows import Objective
from cpmodel.railway.timetable import Timetable


class Term(NamedTuple):
    """Each minute by which the arrival at a call is after `after_s` costs `weight`."""

    call: int
    after_s: int
    weight: float


def cost_terms(plan: Plan, objective: Objective) -> list[Term]:
    last = len(plan.legs)
    if objective == "travel-time":
        return [Term(last, plan.departure_s, plan.weight)]
    dues = {i: call.due_s for i, call in enumerate(plan.calls) if call.due_s is not None}
    return [
        Term(call, due_s + penalty.after_s, plan.weight * penalty.rise)
        for call, due_s in (dues | {last: plan.due_s}).items()
        for penalty in plan.penalties
    ]


def train_costs(timetable: Timetable, objective: Objective) -> dict[str, float]:
    """The share of the objective of each train that takes one of its routes."""
    return {
        train: sum(
            term.weight * max(0, run[term.call].start_s - term.after_s) / 60
            for term in cost_terms(plan, objective)
        )
        for train, run in timetable.runs.items()
        if (plan := timetable.plan(train))
    }
