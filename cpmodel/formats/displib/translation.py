"""A DISPLIB problem as the engine's."""

from collections import defaultdict

from cpmodel import limits
from cpmodel.engine import Cost, Operation, Problem, Resource, Train, Use
from cpmodel.formats.displib.document import Document, FileOperation


def translate(document: Document) -> Problem:
    """Trains and operations keep their numbers."""
    costs = defaultdict(list)
    for part in document["objective"]:
        cost = Cost(part.get("threshold", 0), part.get("coeff", 0), part.get("increment", 0))
        costs[part["train"], part["operation"]].append(cost)
    resources: dict[str, int] = {}
    # A last operation never ends. Here it ends once no other could still start.
    end_s = (
        _horizon_s(document) if any(t[-1].get("resources") for t in document["trains"]) else None
    )
    trains = []
    for train, given in enumerate(document["trains"]):
        operations = [
            Operation(
                successors=tuple(sorted(set(operation["successors"]))),
                min_s=operation.get("min_duration", 0),
                earliest_s=operation.get("start_lb", 0),
                latest_s=_latest_s(operation.get("start_ub"), end_s),
                uses=_uses(operation, resources),
                costs=tuple(costs.get((train, op), ())),
            )
            for op, operation in enumerate(given)
        ]
        if operations[-1].uses and end_s is not None:
            operations[-1] = operations[-1]._replace(successors=(len(operations),), min_s=0)
            operations.append(Operation(earliest_s=end_s + 1))
        trains.append(Train(str(train), tuple(operations)))
    return Problem(tuple(trains), tuple(map(Resource, resources)))


def _uses(operation: FileOperation, resources: dict[str, int]) -> tuple[Use, ...]:
    releases_s: dict[int, int] = {}
    for use in operation.get("resources", ()):
        resource = resources.setdefault(use["resource"], len(resources))
        releases_s[resource] = max(releases_s.get(resource, 0), use.get("release_time", 0))
    return tuple(Use(*item) for item in releases_s.items())


def _latest_s(start_ub: int | None, end_s: int | None) -> int | None:
    # Some files write "no limit" as a huge number.
    if start_ub is None or start_ub > 8 * limits.MAX_DISPLIB_TIME_S:
        return end_s
    return start_ub if end_s is None else min(start_ub, end_s)


def _horizon_s(document: Document) -> int:
    operations = [operation for train in document["trains"] for operation in train]
    return max(operation.get("start_lb", 0) for operation in operations) + sum(
        operation.get("min_duration", 0)
        + max((use.get("release_time", 0) for use in operation.get("resources", ())), default=0)
        for operation in operations
    )
