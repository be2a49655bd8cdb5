"""Lower bounds on the weighted sum of delay and energy."""

import numpy as np

from cpmodel.physics.curves import Floats
from cpmodel.railway import Scenario
from cpmodel.railway.energy import energy_curve
from cpmodel.railway.objective import cost_terms
from cpmodel.railway.plan import Plan, Speed
from cpmodel.railway.rows import Objective


def sure_kwh(scenario: Scenario, plan: Plan, leg: int) -> float:
    """What a leg takes whatever is chosen; nothing if the train may go another way."""
    if len(scenario.alternatives[plan.train.train]) > 1:
        return 0.0
    return min(energy_curve(scenario, plan, leg, way).kwh.min() for way in plan.legs[leg].drives)


def cost_alone(scenario: Scenario, plan: Plan, objective: Objective, energy_cost: float) -> float:
    """The least that a train could cost with the line to itself.

    Put a price on each second of running, and let the legs and the arrival choose apart. Any price
    gives a lower bound; those tried are the slopes of the energy and of the lateness penalty.
    """
    terms = [term for term in cost_terms(plan, objective) if term.call == len(plan.legs)]
    legs = [
        {way: energy_curve(scenario, plan, index, way) for way in leg.drives}
        for index, leg in enumerate(plan.legs)
    ]
    rises = np.cumsum([0, *(term.weight / 60 for term in terms)])
    savings = [-np.diff(kwh) / np.diff(time_s) for leg in legs for time_s, kwh in leg.values()]
    per_s = np.unique(np.r_[rises, energy_cost * np.concatenate(savings)].clip(0, rises[-1]))

    not_running_s = plan.alone[0][1] + sum(call.dwell_s for call in plan.calls[1:-1])
    by_speed: dict[Speed, Floats] = {plan.legs[0].drives[0].entry_kmh: per_s * not_running_s}
    for leg in legs:
        before, by_speed = by_speed, {}
        for way, (time_s, kwh) in leg.items():
            cost = before[way.entry_kmh] + (np.outer(per_s, time_s) + energy_cost * kwh).min(axis=1)
            by_speed[way.exit_kmh] = np.minimum(cost, by_speed.get(way.exit_kmh, cost))

    def arriving(time_s: int) -> Floats:
        return sum(t.weight * max(0, time_s - t.after_s) / 60 for t in terms) - per_s * time_s

    arrival = np.min([arriving(term.after_s) for term in terms] or [0 * per_s], axis=0)
    return float(np.max(np.min([*by_speed.values()], axis=0) + arrival))
