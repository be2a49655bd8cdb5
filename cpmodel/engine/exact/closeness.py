"""Among plans of the least cost, the one nearest to the operations' preferred times."""

from collections import defaultdict

import numpy as np
from ortools.sat.python import cp_model

from cpmodel.engine.exact.groups import GroupModel
from cpmodel.engine.exact.proof import Proof
from cpmodel.engine.exact.variables import enforcement
from cpmodel.engine.layout import Ints
from cpmodel.engine.plan import Plan
from cpmodel.engine.race import Race


def distance_s(plan: Plan) -> int:
    preferred_s = plan.preferred_s()
    return int(np.abs(plan.time_s - preferred_s)[preferred_s >= 0].sum())


def closest(race: Race, best: Plan, proof: Proof) -> Plan:
    """A plan as cheap as `best` and nearer, if the race leaves time to find one.

    Routes and orders may change, and conflicts are added as they occur.
    """
    if not distance_s(best) or best.cost() > race.layout.cost_ceiling:
        return best
    group, rulebook = proof.everything(), proof.rulebook
    model = GroupModel(race.catalogue, best, intervals=False)
    model.limit(group, best.cost())
    distance = _distance(model, distance_s(best) - 1)
    model.cp.minimize(distance)
    plan = best.copy()
    while race.running:
        rulebook.teach(model)
        status, response = race.solve(model.cp, race.remaining_s, "linearization_level: 1")
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            break
        values = list(response.solution)
        model.read_routes(values, plan)
        if cycle := model.read(values, plan, _floor_s(model, values, plan)):
            rulebook.add(cycle)
        elif not rulebook.learn(plan, group.trains, group.trains):
            return plan
    return best


def _distance(model: GroupModel, most_s: int) -> cp_model.LinearExpr:
    layout, wishes = model.layout, defaultdict(list)
    for op, operation in enumerate(layout.given):
        if operation.preferred_s is not None:
            wishes[layout.event_of[op], operation.preferred_s].append(op)
    terms = []
    for (event, preferred_s), operations in wishes.items():
        terms.append(off_s := model.cp.new_int_var(0, most_s, ""))
        taken = enforcement(model.taken(operations))
        model.cp.add(off_s >= model.time(event) - preferred_s).only_enforce_if(taken)
        model.cp.add(off_s >= preferred_s - model.time(event)).only_enforce_if(taken)
    distance = cp_model.LinearExpr.sum(terms)
    model.cp.add(distance <= most_s)
    return distance


def _floor_s(model: GroupModel, values: list[int], plan: Plan) -> Ints:
    """No event moves earlier than both its solved and its preferred time."""
    floor_s = plan.preferred_s()
    for event in np.flatnonzero(floor_s >= 0).tolist():
        floor_s[event] = min(floor_s[event], model.solved_s(event, values))
    return floor_s
