"""Places for the boxes, arrows and labels of a flow diagram, in millimetres, so that none lies on another."""

import math
import random
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations, product
from typing import TypeVar

import numpy as np

from epicheck.algebra.blocks import connected

Node = TypeVar("Node", bound=Hashable)
Cell = tuple[int, int]
MAX_COLUMNS = 7
_CLEARANCE = 1.6  # between two arrows


def _columns(nodes: list[Node], edges: list[tuple[Node, Node]]) -> dict[Node, int]:
    """The longest path to each node, once the edges that close a loop are set aside."""
    finished: dict[Node, None] = {}
    seen: set[Node] = set()
    for root in nodes:
        stack = [] if root in seen else [root]
        while stack:
            seen.add(stack[-1])
            if onward := [b for a, b in edges if a == stack[-1] and b not in seen]:
                stack.append(min(onward, key=nodes.index))
            else:
                finished[stack.pop()] = None
    column: dict[Node, int] = {}
    for node in reversed(finished):
        column[node] = max((column[a] + 1 for a, b in edges if b == node and a in column), default=0)
    return column


def _turn(a: Cell, b: Cell, c: Cell) -> int:
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def _untidiness(cells: Mapping[Node, Cell], edges: list[tuple[Node, Node]]) -> float:
    segments = {(min(cells[a], cells[b]), max(cells[a], cells[b])) for a, b in edges}
    cost = 1000.0 * (len(cells) - len(set(cells.values()))) + 1.5 * len({row for _, row in cells.values()})
    for a, b in segments:
        length = math.dist(a, b)
        cost += abs(a[1] - b[1]) + 2 * (abs(a[1] - b[1]) > 1)
        cost += 5 * sum(a < c < b and abs(_turn(a, b, c)) < 0.42 * length for c in cells.values() if length)
    for (a, b), (c, d) in combinations(segments, 2):
        cost += 6 * (_turn(a, b, c) * _turn(a, b, d) < 0 and _turn(c, d, a) * _turn(c, d, b) < 0)
    return cost


def grid_cells(nodes: list[Node], edges: list[tuple[Node, Node]], attempt: int = 0) -> dict[Node, Cell]:
    """Column and row of each node. Each population has rows of its own; a long chain folds back.

    Later attempts start from other rows, and allow one more.
    """
    cells: dict[Node, Cell] = {}
    for members in sorted(connected(nodes, edges), key=lambda group: nodes.index(group[0])):
        inner = [(a, b) for a, b in edges if a in members]
        column = _columns(members, inner)
        depth = max(3 + (attempt > 0), max(list(column.values()).count(c) for c in column.values()))
        if max(column.values()) >= MAX_COLUMNS:
            order = sorted(members, key=column.__getitem__)
            placed = {n: (i % 6 if i // 6 % 2 == 0 else 5 - i % 6, i // 6) for i, n in enumerate(order)}
        else:
            chance = random.Random(attempt)
            starts = [{n: (column[n], chance.randrange(depth) if attempt else row) for n in members} for row in (0, 1)]
            placed = min(
                (_settled(start, inner, depth) for start in starts[: 1 if attempt else 2]),
                key=lambda c: _untidiness(c, inner),
            )
        shift = max((row + 1 for _, row in cells.values()), default=0) - min(row for _, row in placed.values())
        cells |= {node: (c, row + shift) for node, (c, row) in placed.items()}
    return cells


def _settled(cells: dict[Node, Cell], edges: list[tuple[Node, Node]], depth: int) -> dict[Node, Cell]:
    """Moves one node, or two that an arrow joins, to another row for as long as that helps."""
    groups = [(node,) for node in cells] + (edges if len(cells) <= 12 else [])
    cost = _untidiness(cells, edges)
    while True:
        before = cost
        for group in groups:
            for rows in product(range(depth), repeat=len(group)):
                moved = cells | {node: (cells[node][0], row) for node, row in zip(group, rows, strict=True)}
                if (lower := _untidiness(moved, edges)) < cost:
                    cells, cost = moved, lower
        if cost == before:
            return cells


@dataclass(frozen=True)
class Rectangle:
    centre: np.ndarray
    half: np.ndarray

    def holds(self, points: np.ndarray, margin: float = 0.0) -> np.ndarray:
        inside = abs(points - self.centre) < self.half + margin
        return np.logical_and(inside[..., 0], inside[..., 1])

    def meets(self, other: "Rectangle", margin: float = 0.4) -> bool:
        return all(abs(self.centre - other.centre) < self.half + other.half + margin)


@dataclass
class Sheet:
    """What has been drawn so far; each new piece takes the place where it meets least of it."""

    width: float
    boxes: list[Rectangle]
    paths: list[np.ndarray] = field(default_factory=list)
    labels: list[Rectangle] = field(default_factory=list)

    def _path_cost(self, path: np.ndarray, ends: Sequence[Rectangle]) -> float:
        cost = sum(100.0 for box in self.boxes if not any(box is end for end in ends) and box.holds(path, 1.5).any())
        cost += sum(30.0 for label in self.labels if label.holds(path, 0.5).any())
        low, high = path.min(axis=0) - _CLEARANCE, path.max(axis=0) + _CLEARANCE
        for other in self.paths:
            if not len(other := other[((low <= other) & (other <= high)).all(axis=1)]):
                continue
            near = np.linalg.norm(path[:, None] - other[None], axis=-1).min(axis=1) < _CLEARANCE
            cost += 4 * near.any() + 30 * near.mean()
        return cost

    def _label_cost(self, label: Rectangle) -> float:
        cost = 60.0 * sum(label.meets(other) for other in (*self.boxes, *self.labels))
        cost += sum(25.0 * label.holds(path, 0.3).any() + 1.5 * label.holds(path, 2.5).any() for path in self.paths)
        return cost + 200 * (abs(label.centre[0] - self.width / 2) + label.half[0] > self.width / 2 - 0.5)

    def overlaps(self) -> int:
        """How often a label lies on a label, a box or an arrow, or an arrow passes through a box."""
        count = sum(a.meets(b, 0) for a, b in (*combinations(self.labels, 2), *product(self.labels, self.boxes)))
        return count + sum(
            bool(area.holds(path).any()) for area, path in product((*self.labels, *self.boxes), self.paths)
        )

    def connect(self, source: Rectangle, target: Rectangle, is_paired: bool) -> np.ndarray:
        """A straight arrow where there is room, else an arc."""
        a, b = source.centre, target.centre
        normal, share = np.array([a[1] - b[1], b[0] - a[0]]) / np.linalg.norm(b - a), np.linspace(0, 1, 120)[:, None]
        options = []
        for bulge in (3, 6, 10, 14, -10, -14) if is_paired else (0, 6, -6, 10, -10, 14, -14, 19, -19):
            curve = a + share * (b - a) + 4 * share * (1 - share) * bulge * normal
            path = curve[~source.holds(curve, 0.4) & ~target.holds(curve, 0.6)]
            options.append((round(self._path_cost(path, (source, target)) + 0.15 * abs(bulge), 6), path))
        self.paths.append(min(options, key=lambda option: option[0])[1])
        return self.paths[-1]

    def _beside(self, path: np.ndarray, half: np.ndarray) -> Iterator[tuple[float, Rectangle]]:
        for share, side in product((0.5, 0.38, 0.62, 0.26, 0.74, 0.15, 0.85), (1, -1)):
            i = min(int(share * len(path)), len(path) - 2)
            along = (path[i + 1] - path[i]) / np.linalg.norm(path[i + 1] - path[i])
            normal = side * np.array([-along[1], along[0]])
            yield (
                4 * abs(share - 0.5) + 0.1 * (normal[1] < 0),
                Rectangle(path[i] + normal * (abs(normal) @ half + 0.9), half),
            )

    def label(self, path: np.ndarray, half: np.ndarray) -> Rectangle:
        self.labels.append(min(self._beside(path, half), key=lambda o: round(o[0] + self._label_cost(o[1]), 6))[1])
        return self.labels[-1]

    def stub(self, box: Rectangle, half: np.ndarray, is_inflow: bool) -> tuple[np.ndarray, Rectangle]:
        """A short arrow from or to the outside, with its label at the free end."""
        options = []
        for rank, degrees in enumerate(
            (90, 180, 135, 270, 225, 45, 0) if is_inflow else (270, 90, 0, 305, 235, 55, 125, 180, 330, 210, 30, 150)
        ):
            direction = np.array([math.cos(math.radians(degrees)), math.sin(math.radians(degrees))])
            edge = float(min(box.half / np.maximum(abs(direction), 1e-9))) + 0.5
            path = box.centre + np.linspace(edge, edge + 5.5, 12)[:, None] * direction
            label = Rectangle(path[-1] + direction * (float(min(half / np.maximum(abs(direction), 1e-9))) + 0.7), half)
            options.append(
                (round(3 * self._path_cost(path, (box,)) + self._label_cost(label) + 0.4 * rank, 6), path, label)
            )
        _, path, label = min(options, key=lambda option: option[0])
        self.paths.append(path)
        self.labels.append(label)
        return path[::-1] if is_inflow else path, label
