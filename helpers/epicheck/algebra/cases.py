"""A piecewise formula inside the condition of another.

SymPy would multiply such a condition out, which doubles the work with every switch: a year of weekly lockdowns hangs.
"""

import sympy as sp


class Cases(sp.Function):
    """Cases(value, condition, value, condition, …), which SymPy leaves whole."""

    is_commutative = True  # SymPy would doubt it, for the conditions among the arguments

    @classmethod
    def eval(cls, *args: sp.Basic) -> sp.Basic | None:
        open_cases = [(value, when) for value, when in zip(args[::2], args[1::2], strict=True) if when is not sp.false]
        return open_cases[0][0] if open_cases and open_cases[0][1] is sp.true else None

    @property
    def piecewise(self) -> sp.Expr:
        return sp.Piecewise(*zip(self.args[::2], self.args[1::2], strict=True))


def as_condition_of_piece(condition: sp.Basic) -> sp.Basic:
    return condition.replace(
        lambda part: isinstance(part, sp.Piecewise),
        lambda part: Cases(*[item for piece in part.args for item in piece]),
    )
