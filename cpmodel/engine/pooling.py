"""Identical tracks become one resource with a capacity, so that no search chooses among them."""

from collections import defaultdict
from collections.abc import Iterator

from cpmodel.engine.problem import Link, Operation, Problem, Resource, Separation, Solution, Train

Bundle = tuple[int, ...]
"""Operations of one train that differ only in their track, in the order of those tracks."""


class Pooling:
    """`problem` is the given one with each bundle of operations made one, on a pool of tracks."""

    def __init__(self, given: Problem) -> None:
        self._given = given
        bundles = [list(_bundles(given, train)) for train in range(len(given.trains))]
        self._pools = self._find_pools(bundles)
        self._kept = [self._keep(train, found) for train, found in enumerate(bundles)]
        self._index = [
            {given_op: op for op, bundle in enumerate(kept) for given_op in bundle}
            for kept in self._kept
        ]
        self.problem = given
        if self._pools:
            self.problem = Problem(
                trains=tuple(self._train(train) for train in range(len(given.trains))),
                resources=tuple(
                    Resource(resource.name, len(self._pools[r])) if r in self._pools else resource
                    for r, resource in enumerate(given.resources)
                ),
                links=tuple(self._link(link) for link in given.links),
            )

    def pooled(self, solution: Solution) -> Solution:
        events = (e._replace(operation=self._index[e.train][e.operation]) for e in solution.events)
        return Solution(tuple(events), solution.cost)

    def unpooled(self, solution: Solution, tracks: dict[tuple[int, int, int], int]) -> Solution:
        """The solution of the given problem, with `tracks` as from `assign_tracks`."""
        events = []
        for event in solution.events:
            _, train, op = event
            bundle, track = self._kept[train][op], 0
            if len(bundle) > 1:
                track = tracks[
                    train, op, self.problem.trains[train].operations[op].uses[0].resource
                ]
            events.append(event._replace(operation=bundle[track]))
        return Solution(tuple(events), solution.cost)

    def _tracks(self, train: int, bundle: Bundle) -> tuple[int, ...]:
        operations = self._given.trains[train].operations
        return tuple(use.resource for op in bundle for use in operations[op].uses)

    def _find_pools(self, bundles: list[list[Bundle]]) -> dict[int, tuple[int, ...]]:
        """For each track that every train treats like some others, all of them."""
        company: dict[int, set[tuple[int, ...]]] = defaultdict(set)
        for train, found in enumerate(bundles):
            for bundle in found:
                tracks = self._tracks(train, bundle)
                for track in tracks:
                    company[track].add(tracks if len(bundle) > 1 else ())
        resources = self._given.resources
        return {
            track: tracks
            for track, (tracks, *_) in company.items()
            if len(set(tracks)) == len(tracks) > 1
            and all(company[other] == {tracks} for other in tracks)
            and all(resources[other].capacity == 1 for other in tracks)
            and {_uniform_gap_s(resources[other]) for other in tracks}
            == {_uniform_gap_s(resources[track])} - {None}
        }

    def _keep(self, train: int, bundles: list[Bundle]) -> list[Bundle]:
        kept = []
        for bundle in bundles:
            if len(bundle) == 1 or self._tracks(train, bundle)[0] in self._pools:
                kept.append(bundle)
            else:
                kept.extend((op,) for op in bundle)
        return sorted(kept, key=min)

    def _train(self, train: int) -> Train:
        name, given = self._given.trains[train]
        index = self._index[train]
        operations = []
        for bundle in self._kept[train]:
            operation = given[bundle[0]]
            uses = operation.uses
            if len(bundle) > 1:
                gap_s = _uniform_gap_s(self._given.resources[uses[0].resource]) or 0
                uses = (uses[0]._replace(release_s=uses[0].release_s + gap_s, kind=0),)
            successors = tuple(sorted({index[op] for op in operation.successors}))
            operations.append(operation._replace(successors=successors, uses=uses))
        return Train(name, tuple(operations))

    def _link(self, link: Link) -> Link:
        first, second = self._index[link.first_train], self._index[link.second_train]
        return link._replace(
            first_operations=tuple({first[op] for op in link.first_operations}),
            second_operations=tuple({second[op] for op in link.second_operations}),
        )


def _bundles(problem: Problem, train: int) -> Iterator[Bundle]:
    operations = problem.trains[train].operations
    context: list[list[object]] = [[] for _ in operations]
    for op, operation in enumerate(operations):
        for successor in operation.successors:
            context[successor].append(op)
    for link in problem.links:
        for side, (linked, ops) in enumerate((link[0:2], link[2:4])):
            for op in ops if linked == train else ():
                context[op].append((side, link))
    alike: dict[object, list[int]] = defaultdict(list)
    for op, operation in enumerate(operations):
        if len(operation.uses) == 1:
            alike[_all_but_track(operation), tuple(context[op])].append(op)
        else:
            yield (op,)
    for bundle in alike.values():
        yield tuple(sorted(bundle, key=lambda op: operations[op].uses[0].resource))


def _all_but_track(operation: Operation) -> Operation:
    return operation._replace(uses=(operation.uses[0]._replace(resource=0),))


def _uniform_gap_s(resource: Resource) -> int | None:
    """The gap that the resource keeps between any two trains, if it is as simple as that."""
    first, *others = {each for row in resource.separations for each in row} or {Separation()}
    return None if others or first.following else first.gap_s
