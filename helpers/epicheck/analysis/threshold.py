"""The value of a parameter at which R0 = 1."""

import math
from collections.abc import Callable, Sequence
from functools import cache

import mpmath
import sympy as sp

from epicheck.algebra.domain import Domain
from epicheck.algebra.evaluate import Point, Undefined, value_at
from epicheck.algebra.linear import determinant
from epicheck.algebra.rational import Ratio, Ring, coefficients, factors, tidy
from epicheck.algebra.symbols import derivative, symbols_in, symbols_of
from epicheck.analysis.routes import Cycle
from epicheck.errors import AnalysisError, NoDiseaseFreeState, TooHard


def critical_formula(cycles: Sequence[Cycle], parameter: sp.Symbol, domain: Domain, values: Point) -> sp.Expr:
    """Where the cycle that holds the parameter has the number 1; of several such cycles, the largest."""
    holding = [c for c in cycles if parameter in symbols_of(entry for row in c.matrix for entry in row)]
    if not holding:
        raise AnalysisError(f"R0 does not depend on {parameter}")
    if len(holding) > 1:
        try:
            holding = [max(holding, key=lambda cycle: value_at(cycle.number, values))]
        except (AnalysisError, AttributeError):
            raise TooHard(
                f"{parameter} enters several cycles, and which is the largest depends on the values"
            ) from None
    (cycle,) = holding
    if cycle.number is not None:
        power = cycle.number
        while power.is_Pow and power.exp.is_Rational and power.exp > 0 and not power.exp.is_Integer:
            power = power.base
        if parameter not in symbols_in(power / parameter):
            return parameter / power
        slope = derivative(power, parameter)
        if parameter not in symbols_in(slope):
            return tidy((1 - power.subs(parameter, 0)) / slope)
    n = len(cycle.matrix)
    gap = determinant([[sp.S(int(i == j)) - cycle.matrix[i][j] for j in range(n)] for i in range(n)])
    ring = Ring([parameter, gap])
    roots = []
    for factor, _ in factors(ring(gap).top)[1]:
        parts = coefficients(factor, ring.index[parameter])
        if len(parts) > 2 or any(parameter in symbols_in(g) for g in ring.generators if not g.is_Symbol):
            raise TooHard(f"R0 = 1 is not linear in {parameter}, so the critical value has no simple formula")
        if len(parts) == 2:
            roots.append(ring.expression(Ratio.of(-parts[0], parts[1])))
    roots = [root for root in roots if root != 0 and domain.sign(root) != -1]
    if len(roots) != 1:
        raise AnalysisError(f"no single positive value of {parameter} gives R0 = 1")
    return roots[0]


def crossing(function: Callable[[float], float], start: float) -> float | None:
    """The positive argument nearest to `start`, by ratio, at which the function passes 1."""

    @cache
    def excess(x: float) -> float:
        try:
            return function(x) - 1 if math.isfinite(x) else math.nan
        except (Undefined, NoDiseaseFreeState):
            return math.nan

    here = excess(start)
    if here == 0:
        return start
    ladder = [0.0, 0.1, 0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 9, 12]  # decades from the start
    for nearer, further in zip(ladder, ladder[1:], strict=False):
        for side in (1, -1):
            near, far = start * 10 ** (side * nearer), start * 10 ** (side * further)
            if excess(far) * here <= 0 < excess(near) * here:
                return _root_between(excess, min(near, far), max(near, far))
    return None


def _root_between(function: Callable[[float], float], low: float, high: float) -> float | None:
    """None at a pole or a jump. By mpmath, since importing SciPy's solvers takes longer than most reviews do."""
    tried = []

    def scaled(ratio: float) -> float:
        tried.append(low * ratio)
        return function(tried[-1])

    for solver, steps in (("pegasus", 20), ("bisect", 70)):  # the first is fast, the second sure
        mpmath.fp.findroot(scaled, (1, high / low), solver=solver, tol=4e-16, maxsteps=steps, verify=False)
        best = min(tried, key=lambda x: (math.isnan(function(x)), abs(function(x))))
        if abs(function(best)) < 1e-15:
            break
    return best if abs(function(best)) < 1e-9 else None
