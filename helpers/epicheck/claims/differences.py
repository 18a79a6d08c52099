"""A simple difference between two formulas, in words."""

from collections.abc import Iterator

import sympy as sp

from epicheck.algebra.domain import Domain
from epicheck.algebra.evaluate import Evaluation, Undefined, agree
from epicheck.algebra.identity import identical
from epicheck.algebra.printing import formula
from epicheck.algebra.rational import tidy
from epicheck.algebra.symbols import ONE, ZERO, ordered, rebuild, size, substitute, symbols_in

_HOLE = sp.Dummy("hole")
_MAX_SIZE = 200


def name_difference(printed: sp.Expr, derived: sp.Expr, domain: Domain, written: sp.Expr) -> str:
    """A sentence, or "" if the difference is not simple. `written` is the printed formula with its own shorthands."""
    if size(printed) > _MAX_SIZE or size(derived) > 2 * _MAX_SIZE:
        return ""
    if printed == 0 or derived == 0:
        return f"It should be {formula(derived)}." if size(derived) <= 12 else ""
    ratio = tidy(printed / derived)
    if ratio == -1:
        return "The sign is reversed."
    above, below = sp.fraction(ratio)
    if size(ratio) <= 5 and ONE in (above, below):
        if below == 1:
            is_lacking_below = _has_factor(sp.denom(derived), above) and not _has_factor(sp.numer(printed), above)
            return (
                f"Its denominator lacks a factor {formula(above)}."
                if is_lacking_below
                else f"It has an extra factor {formula(above)}."
            )
        is_extra_below = _has_factor(sp.denom(printed), below) and not _has_factor(sp.numer(derived), below)
        return (
            f"It has an extra factor {formula(below)} in its denominator."
            if is_extra_below
            else f"It lacks a factor {formula(below)}."
        )
    if edit := _single_edit(printed, derived, domain, symbols_in(written)):
        return edit
    if (
        any(f.is_Pow and f.exp == sp.S.Half for f in sp.Mul.make_args(derived))
        and size(square := tidy(derived**2 / printed**2)) <= 8
    ):
        return f"Under the root, it lacks a factor {formula(square)}."
    if size(ratio) <= 12 and size(ratio) < max(size(printed), size(derived)):
        return f"Multiplied by {formula(1 / ratio)} it would be right."
    difference = tidy(printed - derived)
    if size(difference) <= 6 and size(difference) < max(size(printed), size(derived)):
        return (
            f"It lacks the term {formula(-difference)}."
            if size(printed) < size(derived)
            else f"It has an extra term {formula(difference)}."
        )
    return ""


def _has_factor(product: sp.Expr, factor: sp.Expr) -> bool:
    return any(factor == part.as_base_exp()[0] for part in sp.Mul.make_args(product))


def _single_edit(printed: sp.Expr, derived: sp.Expr, domain: Domain, visible: frozenset[sp.Symbol]) -> str:
    symbols = ordered(symbols_in(printed) | symbols_in(derived))
    points = list(domain.points(symbols, 2))
    if not points or len(symbols) > 30:
        return ""
    at = Evaluation(points[-1])
    try:
        target, _ = at(derived), at(printed)  # the parts without the hole are then known
    except Undefined:
        return ""
    for kind, old, context, holed in _holes(printed):
        for new in {"symbol": symbols if old in visible else [], "sign": [-ONE, ZERO], "sum": symbols}[kind]:
            try:
                fits = agree(at.extended(_HOLE, new)(holed), target)
            except Undefined:
                continue
            if fits and identical(substitute(holed, {_HOLE: new}), derived, domain):
                place = f" in {formula(context)}" if context is not None and size(context) <= 8 else ""
                if kind == "sign":
                    term = f"The term {formula(old)}{place}" if size(old) <= 8 else "One term"
                    return f"{term} {'has the wrong sign' if new else 'should not be there'}."
                return (
                    f"It has {old} where {new} belongs{place}."
                    if kind == "symbol"
                    else f"A term {new} is missing{place}."
                )
    return ""


def _holes(expr: sp.Expr, context: sp.Expr | None = None) -> Iterator[tuple[str, sp.Expr, sp.Expr | None, sp.Expr]]:
    """The expression with a hole at each place where one slip could be."""
    if expr.is_Symbol:
        yield "symbol", expr, context, _HOLE
    elif expr.is_Pow and expr.base.is_Symbol and expr.exp.is_Integer and abs(expr.exp) > 1:
        yield "symbol", expr.base, context, expr * (_HOLE / expr.base) ** sp.sign(expr.exp)
    elif expr.is_Mul and len(expr.args) == 2 and expr.args[0] == 2 and expr.args[1].is_Symbol:
        yield "symbol", expr.args[1], context, expr.args[1] + _HOLE
    if expr.is_Add:
        yield "sum", expr, expr, expr + _HOLE
        yield from (("sign", term, expr, expr - term + _HOLE * term) for term in expr.args)
    for i, arg in enumerate(expr.args):
        for kind, old, where, holed in _holes(arg, expr if expr.is_Add else context):
            yield kind, old, where, rebuild(expr, [*expr.args[:i], holed, *expr.args[i + 1 :]])
