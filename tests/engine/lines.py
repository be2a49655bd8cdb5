"""A synthetic single line that is too busy to be proved quickly."""

import random

from cpmodel.engine import Cost, Operation, Problem, Resource, Train, Use


def busy_line(trains=24, sections=8):
    """Sections have even numbers, and the two-track loops between them odd ones."""
    draw = random.Random(0)
    resources = tuple(Resource(f"place {k}", 1 + k % 2) for k in range(2 * sections - 1))
    runs = []
    for train in range(trains):
        due_s = draw.randrange(300 * trains)
        operations = [Operation((1,), earliest_s=due_s)]
        for k in range(len(resources))[:: 1 if train % 2 else -1]:
            min_s = 0 if k % 2 else draw.randint(200, 500)
            operations.append(Operation((len(operations) + 1,), min_s, uses=(Use(k, 30),)))
            due_s += min_s
        exit_ = Operation(costs=(Cost(due_s, draw.randint(1, 3)),))
        runs.append(Train(str(train), (*operations, exit_)))
    return Problem(tuple(runs), resources)
