"""Exact linear algebra on small blocks."""

from collections.abc import Collection, Sequence

import sympy as sp

from epicheck.algebra.rational import Ratio, Ring
from epicheck.algebra.symbols import ONE, ZERO
from epicheck.errors import TooHard

Rows = Sequence[Sequence[sp.Expr]]


def _in_ring(rows: Rows, opaque: Collection[sp.Expr] = ()) -> tuple[Ring, list[list[Ratio]]]:
    ring = Ring([entry for row in rows for entry in row], opaque)
    return ring, [[ring(entry) for entry in row] for row in rows]


def _reduce(matrix: list[list[Ratio]], unknowns: int) -> dict[int, int]:
    """Gauss–Jordan elimination in place; returns the row of each pivot column."""
    pivots: dict[int, int] = {}
    for column in range(unknowns):
        free_rows = [i for i, row in enumerate(matrix) if row[column] and i not in pivots.values()]
        if not free_rows:
            continue
        chosen = pivots[column] = min(free_rows, key=lambda i: sum(len(entry.top) for entry in matrix[i]))
        pivot = matrix[chosen][column]
        top = matrix[chosen] = [entry / pivot if entry else entry for entry in matrix[chosen]]
        for i, row in enumerate(matrix):
            if i != chosen and row[column]:
                matrix[i] = [a - row[column] * b if b else a for a, b in zip(row, top, strict=True)]
    return pivots


def solve_linear(rows: Rows, right: Sequence[sp.Expr], opaque: Collection[sp.Expr] = ()) -> list[sp.Expr] | None:
    """The solution of rows · x = right, or None unless there is exactly one."""
    unknowns = len(rows[0])
    ring, matrix = _in_ring([[*row, entry] for row, entry in zip(rows, right, strict=True)], opaque)
    pivots = _reduce(matrix, unknowns)
    if len(pivots) < unknowns or any(row[-1] for i, row in enumerate(matrix) if i not in pivots.values()):
        return None
    return [ring.expression(matrix[pivots[column]][-1]) for column in range(unknowns)]


def _characteristic(ring: Ring, matrix: list[list[Ratio]]) -> list[Ratio]:
    """Faddeev–LeVerrier: the coefficients of det(x·1 − matrix), from the highest power down."""
    n, zero = len(matrix), ring(ZERO)
    if n > 12:
        raise TooHard(f"a block of {n} states is too large for a symbolic determinant")
    found, power = [ring(ONE)], [[zero] * n for _ in range(n)]
    for k in range(1, n + 1):
        for i in range(n):
            power[i][i] = power[i][i] + found[-1]
        power = [
            [sum((a * power[m][j] for m, a in enumerate(row) if a and power[m][j]), zero) for j in range(n)]
            for row in matrix
        ]
        found.append(sum((power[i][i] for i in range(n)), zero) * ring(sp.Rational(-1, k)))
    return found


def characteristic_coefficients(rows: Rows, opaque: Collection[sp.Expr] = ()) -> list[sp.Expr]:
    """The coefficients of det(x·1 − rows), from the leading 1 down."""
    ring, matrix = _in_ring(rows, opaque)
    return [ring.expression(coefficient) for coefficient in _characteristic(ring, matrix)]


def determinant(rows: Rows, opaque: Collection[sp.Expr] = ()) -> sp.Expr:
    ring, matrix = _in_ring(rows, opaque)
    last = _characteristic(ring, matrix)[-1]
    return ring.expression(-last if len(rows) % 2 else last)
