"""Cutting a network into trees, roughly its lines, as arrays for the compiled loops."""

from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpmodel.periodic.networks.contraction import Contraction, Groups

# Bounds the memory of one tree's table of costs: its nodes times the period.
MOST_CELLS = 1_000_000

Links = NDArray[np.void]
Numbers = NDArray[np.int32]


class _Link(NamedTuple):
    """An arc as one of its ends sees it: `time[node] = time[other] + lower + slack`."""

    node: int
    other: int
    lower: int
    span: int
    arc: int
    weight: float


_LINK = np.dtype([(name, "f4" if name == "weight" else "i4") for name in _Link._fields], align=True)


class Forest(NamedTuple):
    """Trees that cover the nodes. A place is a node's position in `branches`, parents first."""

    tree_of: Numbers  # each node
    first_place: Numbers  # of each tree, and one past the end
    branches: Links  # each place's link to its parent; a root's is empty
    first_child: Numbers  # of each place
    children: Numbers  # how many each place has
    first_tie: Numbers  # of each place
    ties: Links  # to other trees
    first_chord: Numbers  # of each tree
    chords: Links  # within a tree, but no branch of it


def spanning_forest(graph: Contraction) -> Forest:
    """Trees of the tight arcs, the narrowest and heaviest first."""
    groups, sizes, chosen = Groups(graph.size), [1] * graph.size, set()
    arcs = graph.arcs
    for number in sorted(_tight(graph), key=lambda n: (arcs[n].span, -abs(arcs[n].weight))):
        root, other = (groups.find(end)[0] for end in arcs[number][:2])
        if (sizes[root] + sizes[other]) * graph.period <= MOST_CELLS and groups.join(root, other):
            sizes[root] += sizes[other]
            chosen.add(number)
    return _arrange(graph, _links_by_node(graph), chosen)


def chordless_forest(graph: Contraction, random: np.random.Generator) -> Forest:
    """Random trees of tight arcs that have no chords, so that retiming them is exact."""
    links, chosen = _links_by_node(graph), set()
    trees = [[node] for node in range(graph.size)]  # the nodes of a tree share one list
    for number in random.permutation(_tight(graph)).tolist():
        small, large = sorted((trees[end] for end in graph.arcs[number][:2]), key=len)
        if small is large or (len(small) + len(large)) * graph.period > MOST_CELLS:
            continue
        if sum(trees[link.other] is large for node in small for link in links[node]) == 1:
            chosen.add(number)
            large += small
            for node in small:
                trees[node] = large
    return _arrange(graph, links, chosen)


def _tight(graph: Contraction) -> list[int]:
    return [number for number, arc in enumerate(graph.arcs) if 2 * arc.span < graph.period]


def _links_by_node(graph: Contraction) -> list[list[_Link]]:
    links: list[list[_Link]] = [[] for _ in range(graph.size)]
    for number, arc in enumerate(graph.arcs):
        for tail, head, lower, span, weight in (arc, arc.reversed(graph.period)):
            links[head].append(_Link(head, tail, lower, span, number, weight))
    return links


def _inside_out(links: list[list[_Link]], chosen: set[int]) -> list[int]:
    """The nodes, each tree's centre first: the processor overlaps the work on a root's arms."""
    neighbours = [{link.other for link in own if link.arc in chosen} for own in links]
    leaves = [node for node, around in enumerate(neighbours) if len(around) <= 1]
    for leaf in leaves:
        for node in neighbours[leaf]:
            neighbours[node].remove(leaf)
            if len(neighbours[node]) == 1:
                leaves.append(node)
    return leaves[::-1]


def _arrange(graph: Contraction, links: list[list[_Link]], chosen: set[int]) -> Forest:
    tree_of = [-1] * graph.size
    branches: list[_Link] = []
    first_place: list[int] = []
    first_child: list[int] = []
    children = []
    for root in _inside_out(links, chosen):
        if tree_of[root] >= 0:
            continue
        tree_of[root] = len(first_place)
        first_place.append(len(branches))
        branches.append(_Link(root, root, 0, 0, 0, 0))
        while len(first_child) < len(branches):
            node = branches[len(first_child)].node
            first_child.append(len(branches))
            for up in links[node]:
                if up.arc in chosen and tree_of[up.other] < 0:
                    tree_of[up.other] = tree_of[root]
                    branches += [down for down in links[up.other] if down.arc == up.arc]
            children.append(len(branches) - first_child[-1])
    ties: list[list[_Link]] = [[] for _ in branches]
    chords: list[list[_Link]] = [[] for _ in first_place]
    for place, branch in enumerate(branches):
        for link in links[branch.node]:
            if tree_of[link.other] != tree_of[link.node]:
                ties[place].append(link)
            elif link.other < link.node and link.arc not in chosen:
                chords[tree_of[link.node]].append(link)
    return Forest(
        np.array(tree_of, np.int32),
        np.array([*first_place, graph.size], np.int32),
        np.array(branches, _LINK),
        np.array(first_child, np.int32),
        np.array(children, np.int32),
        *_flatten(ties),
        *_flatten(chords),
    )


def _flatten(lists: list[list[_Link]]) -> tuple[Numbers, Links]:
    starts = np.array([0, *accumulate(map(len, lists))], np.int32)
    return starts, np.array([link for links in lists for link in links], _LINK)
