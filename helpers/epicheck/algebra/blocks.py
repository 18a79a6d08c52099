"""Block structure: strongly connected components and reachability."""

from collections.abc import Hashable, Iterable, Mapping
from typing import TypeVar

from sympy.utilities.iterables import strongly_connected_components

Node = TypeVar("Node", bound=Hashable)


def blocks(depends_on: Mapping[Node, Iterable[Node]]) -> list[list[Node]]:
    """The strongly connected components, each after those that it depends on."""
    nodes = list(depends_on)
    place = {node: i for i, node in enumerate(nodes)}
    edges = sorted((place[a], place[b]) for a in nodes for b in depends_on[a] if b in place)
    components = strongly_connected_components((list(range(len(nodes))), edges))
    return [[nodes[i] for i in sorted(component)] for component in components]


def reachable(start: Iterable[Node], successors: Mapping[Node, Iterable[Node]]) -> set[Node]:
    """The start and everything downstream of it."""
    seen = set(start)
    frontier = list(seen)
    while frontier:
        for node in successors.get(frontier.pop(), ()):
            if node not in seen:
                seen.add(node)
                frontier.append(node)
    return seen


def connected(nodes: Iterable[Node], edges: Iterable[tuple[Node, Node]]) -> list[list[Node]]:
    """The components of an undirected graph."""
    neighbours: dict[Node, set[Node]] = {node: set() for node in nodes}
    for a, b in edges:
        neighbours[a].add(b)
        neighbours[b].add(a)
    return blocks(neighbours)
