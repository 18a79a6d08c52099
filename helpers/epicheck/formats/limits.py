"""Limits on what is read, each far above real use. Past one, the input is refused at once."""

import sympy as sp

from epicheck.errors import InputError

MAX_FILE_BYTES = 10_000_000
MAX_CHARACTERS = 500_000
MAX_LINE = 100_000
MAX_STATES = 2_000
MAX_WORD = 100
MAX_BRACKETS = 30
MAX_EXPONENT = 100
MAX_DECIMAL_EXPONENT = 300
MAX_DEPTH = 100  # of operations, once definitions are written out
MAX_WEIGHT = 2_000_000  # symbols, once definitions and whole powers are written out


class Measure:
    """The weight and depth that formulas would have with their definitions written out."""

    def __init__(self) -> None:
        self._known: dict[sp.Basic, tuple[int, int]] = {}

    def check(self, name: sp.Symbol | None, expr: sp.Basic) -> None:
        """Refuse a formula past the limits; later formulas may use it by its name."""
        weight, depth = self._measured(expr)
        if weight > MAX_WEIGHT or depth > MAX_DEPTH:
            limit = f"{MAX_WEIGHT:,} symbols" if weight > MAX_WEIGHT else f"{MAX_DEPTH} levels of nesting"
            raise InputError(f"with its definitions and powers written out, this formula passes the limit of {limit}")
        if name is not None:
            self._known[name] = weight, depth

    def _measured(self, expr: sp.Basic) -> tuple[int, int]:
        if expr not in self._known:
            if not expr.args:
                return 1, 0
            weights, depths = zip(*map(self._measured, expr.args), strict=True)
            repeats = int(abs(expr.exp)) + 1 if expr.is_Pow and expr.exp.is_Rational and abs(expr.exp) > 1 else 1
            self._known[expr] = sum(weights) * repeats, max(depths) + 1
        return self._known[expr]
