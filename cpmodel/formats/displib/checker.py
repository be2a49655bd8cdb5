"""Replays a DISPLIB solution event by event. It shares no code with the engine."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any


def faults(
    problem: Mapping[str, Any], events: Iterable[tuple[int, int, int]], objective: int
) -> Iterator[str]:
    """Every rule that the (time, train, operation) events break, in their given order."""
    trains = problem["trains"]
    at: dict[int, int] = {}
    started: dict[tuple[int, int], int] = {}
    holder: dict[str, int] = {}
    blocked: dict[str, dict[int, int]] = {}
    now = 0
    for time, train, op in events:
        place = f"train {train}, operation {op} at {time}"
        operation = trains[train][op]
        if time < now:
            yield f"{place}: the events are not in order of time"
        now = time
        latest = operation.get("start_ub")
        if time < operation.get("start_lb", 0) or (latest is not None and time > latest):
            yield f"{place}: outside its bounds"
        if train in at:
            before = trains[train][at[train]]
            if op not in before["successors"]:
                yield f"{place}: not a successor of operation {at[train]}"
            if time < started[train, at[train]] + before.get("min_duration", 0):
                yield f"{place}: operation {at[train]} was cut short"
            for use in before.get("resources", ()):
                holder.pop(use["resource"], None)
                until = blocked.setdefault(use["resource"], {})
                until[train] = max(until.get(train, 0), time + use.get("release_time", 0))
        elif op != 0:
            yield f"{place}: the train does not begin with operation 0"
        for use in operation.get("resources", ()):
            name = use["resource"]
            blocked[name] = {t: end for t, end in blocked.get(name, {}).items() if end > time}
            if others := {holder.get(name, train), *blocked[name]} - {train}:
                yield f"{place}: {name} is not yet free of train {min(others)}"
            holder[name] = train
        at[train], started[train, op] = op, time
    for train, operations in enumerate(trains):
        if at.get(train) != len(operations) - 1:
            yield f"train {train} does not reach its last operation"
    cost = sum(
        part.get("coeff", 0) * late + part.get("increment", 0)
        for part in problem["objective"]
        if (key := (part["train"], part["operation"])) in started
        and (late := started[key] - part.get("threshold", 0)) >= 0
    )
    if cost != objective:
        yield f"the objective is {cost}, not {objective}"
