"""Trains that are solved together, and the bounds that they inherit from smaller such groups."""

from dataclasses import dataclass

from ortools.sat.python import cp_model

from cpmodel.engine.exact.model import Model
from cpmodel.engine.exact.variables import Catalogue, Expression
from cpmodel.engine.plan import Plan


@dataclass(eq=False)
class Group:
    """Trains that cost `bound` at least. Its `parts` divide them, and keep their own bounds."""

    trains: frozenset[int]
    bound: int = 0
    parts: tuple["Group", ...] = ()
    model: "GroupModel | None" = None

    @classmethod
    def of(cls, parts: list["Group"]) -> "Group":
        """The union, which takes over the model of its largest part."""
        trains = frozenset().union(*(part.trains for part in parts))
        model = max(parts, key=lambda part: len(part.trains)).model
        for part in parts:
            part.model = None
        return cls(trains, sum(part.bound for part in parts), tuple(parts), model)


class GroupModel(Model):
    def __init__(self, catalogue: Catalogue, frozen: Plan, *, intervals: bool) -> None:
        super().__init__(catalogue, frozen, intervals=intervals)
        self._totals: dict[Group, cp_model.IntVar] = {}

    def total(self, group: Group) -> cp_model.IntVar:
        """The group's cost. Each part's has a variable too, so that their bounds propagate."""
        pending = [group]
        while pending:
            node = pending.pop()
            if missing := [part for part in node.parts if part not in self._totals]:
                pending += [node, *missing]
            elif node not in self._totals:
                self._totals[node] = self._sum(node)
        return self._totals[group]

    def limit(self, group: Group, most: int | None = None) -> None:
        """Keep the group's cost between its bound and `most`, until this is called again."""
        domain = self.cp.proto.variables[self.total(group).index].domain
        domain[0], domain[1] = group.bound, self.layout.cost_ceiling if most is None else most

    def _sum(self, group: Group) -> cp_model.IntVar:
        terms: list[Expression] = [self._totals[part] for part in group.parts]
        if not terms:
            (train,) = group.trains
            self.add_train(train)
            terms = [self.costs[train]]
        if len(group.parts) == 1:
            self.cp.add(terms[0] >= group.bound)
            return self._totals[group.parts[0]]
        total = self.cp.new_int_var(group.bound, self.layout.cost_ceiling, "")
        self.cp.add(total == cp_model.LinearExpr.sum(terms))
        return total


def merged(groups: dict[int, Group], clashes: list[frozenset[int]]) -> list[Group]:
    """One new group for each set of the trains' `groups` that the clashes join, smallest first."""
    joined: dict[Group, list[Group]] = {}
    for trains in clashes:
        sets = [joined.get(groups[t], [groups[t]]) for t in sorted(trains) if t in groups]
        union = list(dict.fromkeys(group for each in sets for group in each))
        joined |= dict.fromkeys(union, union)
    unions = {id(parts): parts for parts in joined.values()}.values()
    return sorted(map(Group.of, unions), key=lambda group: len(group.trains))
