"""The periodic event scheduling problem (PESP), and its checker, which uses no solver."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

from cpmodel.errors import InputError, unknown

LONGEST_PERIOD = 2**31
HEAVIEST = 1e12


class Activity(NamedTuple):
    """`target` follows `source` by `lower` to `upper` time units, give or take whole periods.

    Each unit above `lower` is slack and costs `weight`. The name serves only in reports.
    """

    source: str
    target: str
    lower: int
    upper: int
    weight: float = 0
    name: str = ""

    def slack(self, times: Mapping[str, int], period: int) -> int:
        return (times[self.target] - times[self.source] - self.lower) % period

    def __str__(self) -> str:
        bounds = f"{self.source} -> {self.target} in [{self.lower}, {self.upper}]"
        return f"{self.name}: {bounds}" if self.name else bounds


@dataclass(frozen=True, init=False, repr=False)
class Network:
    """Events that recur every `period`, tied by activities. Times are whole numbers of any unit.

    `events` defaults to those that the activities name. The `anchor` event is at time 0, so an
    activity from it fixes a time on the clock.
    """

    period: int
    activities: tuple[Activity, ...]
    events: tuple[str, ...]
    anchor: str | None

    def __init__(
        self,
        period: int,
        activities: Iterable[Activity | tuple[Any, ...]],
        *,
        events: Iterable[str] | None = None,
        anchor: str | None = None,
    ) -> None:
        given = [Activity(*activity) for activity in activities]
        if events is None:
            events = dict.fromkeys(event for activity in given for event in activity[:2])
        names = tuple(events)
        if problems := _problems(period, given, names, anchor):
            raise InputError(problems)
        whole = (Activity(s, t, int(lo), int(up), w, name) for s, t, lo, up, w, name in given)
        vars(self).update(period=int(period), activities=tuple(whole), events=names, anchor=anchor)

    def __repr__(self) -> str:
        size = f"{len(self.events):,} events, {len(self.activities):,} activities"
        return f"<Network: {size}, period {self.period}>"

    def weighted_slack(self, times: Mapping[str, int]) -> float:
        return math.fsum(a.weight * a.slack(times, self.period) for a in self.activities)

    def weighted_duration(self, times: Mapping[str, int]) -> float:
        return self.weighted_slack(times) + math.fsum(a.weight * a.lower for a in self.activities)


def find_violations(network: Network, times: Mapping[str, int]) -> list[Activity]:
    """The activities whose bounds `times` break. Empty for a valid timetable."""
    if missing := [event for event in network.events if event not in times]:
        raise InputError(f"event {event!r} has no time; give it one" for event in missing)
    if odd := [event for event in network.events if not _is_whole(times[event])]:
        raise InputError(f"event {e!r}: time {times[e]!r} is not a whole number" for e in odd)
    return [a for a in network.activities if a.slack(times, network.period) > a.upper - a.lower]


def activity_problems(activity: Activity) -> list[str]:
    """What is wrong with an activity's own numbers."""
    _, _, lower, upper, weight, _ = activity
    problems = [
        f"{which} bound {bound!r} is not a whole number; use a finer unit of time"
        for which, bound in (("lower", lower), ("upper", upper))
        if not _is_whole(bound)
    ]
    if not problems and upper < lower:
        problems.append(
            f"upper bound {upper} is below lower bound {lower}; "
            "add the period to it if the window wraps around"
        )
    if not isinstance(weight, int | float | Real) or not abs(weight) <= HEAVIEST:
        problems.append(f"weight {weight!r} is not a number of at most {HEAVIEST:g}")
    return problems


def _problems(
    period: int, activities: list[Activity], events: tuple[str, ...], anchor: str | None
) -> list[str]:
    known = Counter(events)
    problems = [f"event {event!r} is listed {n} times" for event, n in known.items() if n > 1]
    if not _is_whole(period) or not 1 <= period <= LONGEST_PERIOD:
        problems.append(f"the period must be a whole number from 1 to 2^31, not {period!r}")
    if anchor is not None and anchor not in known:
        problems.append(f"anchor: {unknown('event', str(anchor), map(str, known))}")
    for number, activity in enumerate(activities, 1):
        found = activity_problems(activity)
        found += [unknown("event", str(e), map(str, known)) for e in activity[:2] if e not in known]
        problems += [f"activity {activity.name or number}: {problem}" for problem in found]
    return problems


def _is_whole(value: object) -> bool:
    return isinstance(value, int) or (isinstance(value, Real) and float(value).is_integer())
