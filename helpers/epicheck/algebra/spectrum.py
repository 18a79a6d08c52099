"""Eigenvalues: numbers at a point, and the spectral radius of a non-negative block in closed form."""

import math
from collections.abc import Sequence
from itertools import combinations

import sympy as sp
from flint import fmpq_mat, nmod_mat

from epicheck.algebra.blocks import blocks
from epicheck.algebra.evaluate import PRIME, Evaluation, Fingerprint, Point, as_rational, polynomial_roots
from epicheck.algebra.linear import Rows
from epicheck.algebra.rational import gather
from epicheck.algebra.symbols import ordered, symbols_of
from epicheck.errors import MissingValues

_MAX_EXACT_BLOCK = 25


def diagonal_blocks(rows: Rows) -> list[list[int]]:
    return sorted(blocks({i: [j for j, entry in enumerate(row) if entry != 0] for i, row in enumerate(rows)}))


def part(rows: Rows, indices: Sequence[int]) -> list[list[sp.Expr]]:
    return [[rows[i][j] for j in indices] for i in indices]


def eigenvalues_at(rows: Rows, point: Point) -> list[complex]:
    """By falling real part. Small blocks go through the exact characteristic polynomial, so that 0 is exactly 0."""
    if missing := symbols_of(entry for row in rows for entry in row) - set(point):
        raise MissingValues(map(str, ordered(missing)))
    at = Evaluation(point)
    found: list[complex] = []
    for block in diagonal_blocks(rows):
        if len(block) <= _MAX_EXACT_BLOCK:
            matrix = fmpq_mat([[as_rational(at(entry)) for entry in row] for row in part(rows, block)])
            found += [complex(root) for root in polynomial_roots(matrix.charpoly())]
        else:
            import numpy as np

            numbers = [[0.0 if entry == 0 else at.real(entry) for entry in row] for row in part(rows, block)]
            found += [complex(value) for value in np.linalg.eigvals(numbers)]
    return sorted(found, key=lambda value: (-value.real, -value.imag))


def rank(rows: Rows) -> int:
    """The rank for general values of the symbols."""
    fingerprint = Fingerprint()
    return int(nmod_mat([[fingerprint(entry) for entry in row] for row in rows], PRIME).rank())


def perron_root(rows: Rows) -> sp.Expr | None:
    """The spectral radius of an irreducible non-negative block, or None where it has no readable closed form."""
    n = len(rows)
    if n == 1:
        return rows[0][0]
    classes = _cyclic_classes(rows)
    if len(classes) > 1:
        inner = perron_root(_round_trip(rows, classes))
        return None if inner is None else inner ** sp.Rational(1, len(classes))
    diagonal, block_rank = [rows[i][i] for i in range(n)], rank(rows)
    if block_rank == 1:
        return gather(diagonal, over_one_line=0)
    if n == 2:
        return _half(sp.Add(*diagonal) + sp.sqrt((diagonal[0] - diagonal[1]) ** 2 + 4 * rows[0][1] * rows[1][0]))
    if block_rank == 2 and n <= 8:
        minors = sp.Add(*[rows[i][j] * rows[j][i] - diagonal[i] * diagonal[j] for i, j in combinations(range(n), 2)])
        return _half(sp.Add(*diagonal) + sp.sqrt(sp.Add(*diagonal) ** 2 + 4 * minors))
    return None


def _half(total: sp.Expr) -> sp.Expr:
    return sp.Mul(sp.S.Half, total, evaluate=False)


def _cyclic_classes(rows: Rows) -> list[list[int]]:
    """Hosts infect vectors and vectors hosts: two classes. An aperiodic block has one."""
    level, order, period = {0: 0}, [0], 0
    for source in order:
        for target in (i for i, row in enumerate(rows) if row[source] != 0):
            if target not in level:
                level[target] = level[source] + 1
                order.append(target)
            period = math.gcd(period, level[source] + 1 - level[target])
    return [[i for i in sorted(level) if level[i] % period == k] for k in range(period)]


def _round_trip(rows: Rows, classes: list[list[int]]) -> Rows:
    """The matrix that takes the smallest class once round the cycle."""
    first = classes.index(min(classes, key=len))
    classes = classes[first:] + classes[:first]
    product = [[rows[i][j] for j in classes[0]] for i in classes[1]]
    for sources, targets in zip(classes[1:], [*classes[2:], classes[0]], strict=True):
        product = [
            [gather([rows[i][m] * product[k][j] for k, m in enumerate(sources)], 0) for j in range(len(classes[0]))]
            for i in targets
        ]
    return product
