"""Why a network has no timetable: a minimal set of constraints that cannot hold together."""

from collections import defaultdict
from typing import NamedTuple

from cpmodel.engine.clock import Clock
from cpmodel.periodic.networks.network import Activity, Network
from cpmodel.periodic.networks.race import Race
from cpmodel.searching.clash import needed


class Clash(NamedTuple):
    activities: tuple[Activity, ...] = ()
    rules: tuple[str, ...] = ()
    minimal: bool = False


def find_clash(failed: Race, time_limit: float) -> Clash:
    """Shrink the constraints of an infeasible network. Cut short, the rest still clash."""
    network, clock, minimal = failed.network, Clock(time_limit), True
    period, rules = network.period, failed.rules if failed.rule_names else None

    def clashes(members: list[Activity | str]) -> bool:
        nonlocal minimal
        status = "unknown"
        if clock.running:
            activities = [m._replace(weight=0) for m in members if isinstance(m, Activity)]
            if rules:
                part = Network(period, activities, events=network.events, anchor=network.anchor)
            else:
                part = Network(period, _without_dead_ends(activities))
            race = Race(
                part,
                Clock(clock.remaining_s),
                workers=failed.workers,
                seed=failed.seed,
                rules=rules,
                waived=set(failed.rule_names).difference(members),
                first_only=True,
            )
            status = race.run()
            if race.clock.interrupted:
                clock.stop()
        minimal &= status != "unknown"
        return status == "infeasible"

    binding = dict.fromkeys(a for a in network.activities if a.upper - a.lower < period - 1)
    tightest_first = sorted(binding, key=lambda activity: activity.upper - activity.lower)
    members: list[Activity | str] = [*tightest_first, *failed.rule_names]
    try:
        clash = set(needed([], members, clashes, try_none=False))
    except KeyboardInterrupt:
        clash, minimal = set(members), False
    return Clash(
        tuple(activity for activity in binding if activity in clash),
        tuple(name for name in failed.rule_names if name in clash),
        minimal,
    )


def _without_dead_ends(activities: list[Activity]) -> list[Activity]:
    """An event's only activity can always hold, so it is in no clash."""
    touching = defaultdict(list)
    for number, activity in enumerate(activities):
        for event in activity[:2]:
            touching[event].append(number)
    kept = dict(enumerate(activities))
    ends = [event for event, numbers in touching.items() if len(numbers) == 1]
    for end in ends:
        for number in list(touching[end]):
            for event in kept.pop(number)[:2]:
                touching[event].remove(number)
                if len(touching[event]) == 1:
                    ends.append(event)
    return list(kept.values())
