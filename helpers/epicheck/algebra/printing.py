"""Formulas as LaTeX and in Python's arithmetic syntax."""

import re
from decimal import Decimal
from functools import lru_cache

import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from epicheck.algebra.greek import LETTER_OF
from epicheck.algebra.symbols import natural_key

_ACCENTS = ("hat", "bar", "tilde")


def _word_latex(word: str) -> str:
    if word in LETTER_OF:
        return "\\" + word
    word = re.sub(r"[^A-Za-z0-9]", "", word)
    return word if len(word) == 1 or word.isdigit() else rf"\mathit{{{word}}}"


@lru_cache(maxsize=10_000)
def name_latex(name: str) -> str:
    """beta_hv as β with the subscript hv, beta1 as β₁, S_star as S*; other names in one piece."""
    head, *marks = [part for part in name.split("_") if part] or ["x"]
    if numbered := re.fullmatch(r"([A-Za-z]+)(\d+)", head):
        head, marks = numbered[1], [numbered[2], *marks]
    text = _word_latex(head)
    for accent in (mark for mark in marks if mark in _ACCENTS):
        text = rf"\{accent}{{{text}}}"
    below = [mark for mark in marks if mark not in (*_ACCENTS, "star")]
    if below:
        text += "_{" + ",".join(m if m.isalnum() and m not in LETTER_OF else _word_latex(m) for m in below) + "}"
    return text + ("^{*}" if "star" in marks else "")


def as_decimal(number: sp.Expr) -> str | None:
    """A rational with a short decimal expansion, written out."""
    if not number.is_Rational or 10**40 % number.q or abs(number.p) > 10**25:
        return None
    exact = Decimal(number.p) / Decimal(number.q)
    return f"{exact:f}" if number == 0 or 1e-5 <= abs(number) < 1e9 else f"{exact.normalize():e}"


def number_text(value: float | complex | sp.Expr, digits: int = 6) -> str:
    if isinstance(value, sp.Basic):
        decimal = as_decimal(value)
        return decimal if decimal and len(decimal) <= 12 else number_text(complex(value), digits)
    if isinstance(value, complex) and value.imag:
        return f"{value.real:.{digits}g} {'+' if value.imag > 0 else '-'} {abs(value.imag):.{digits}g}i"
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value.real + 0.0:.{digits}g}")


def number_latex(text: str) -> str:
    return re.sub(r"e\+?(-?\d+)", r" \\times 10^{\1}", text)


def _looks_negative(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


def _terms_in_order(expr: sp.Expr) -> list[sp.Expr]:
    """Gains before losses, so that no sum starts with a minus that it need not."""

    def key(term: sp.Expr) -> tuple[bool, bool, list[list[tuple[str, int]]]]:
        has_root = any(f.is_Pow and not f.exp.is_Integer for f in sp.Mul.make_args(term))
        return _looks_negative(term), has_root, sorted(natural_key(s.name) for s in term.free_symbols)

    return sorted(expr.args, key=key)


class _Latex(LatexPrinter):
    def _as_ordered_terms(self, expr: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        return _terms_in_order(expr)

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        return name_latex(expr.name)

    _print_Dummy = _print_Symbol

    def _print_Float(self, expr: sp.Float) -> str:
        return number_latex(number_text(float(expr), 12))

    def _print_Pow(self, expr: sp.Pow) -> str:
        if expr.base.is_Symbol and expr.exp.is_Integer and expr.exp > 0:
            base = self._print(expr.base)
            return f"{{{base}}}^{{{expr.exp}}}" if "^" in base else f"{base}^{{{expr.exp}}}"
        return str(super()._print_Pow(expr))

    def _print_Mul(self, expr: sp.Mul) -> str:
        number, rest = expr.as_coeff_Mul()
        if number.is_Rational and number.q > 9 and abs(number.p) > 1 and (decimal := as_decimal(abs(number))):
            return f"{'- ' if number < 0 else ''}{number_latex(decimal)} {self.parenthesize(rest, 45)}"
        return str(super()._print_Mul(expr))


class _Python(StrPrinter):
    def _as_ordered_terms(self, expr: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        return _terms_in_order(expr)

    def _print_Dummy(self, expr: sp.Dummy) -> str:
        return str(expr.name)

    def _print_Max(self, expr: sp.Max) -> str:
        return f"{expr.func.__name__.lower()}({', '.join(sorted(map(self._print, expr.args), key=natural_key))})"

    _print_Min = _print_Max

    def _print_Abs(self, expr: sp.Abs) -> str:
        return f"max({self._print(expr.args[0])}, {self._print(-expr.args[0])})"

    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "exp(1)"

    def _print_Pi(self, expr: sp.Expr) -> str:
        return repr(float(expr))  # `pi` is an ordinary name in a model

    def _print_ImaginaryUnit(self, expr: sp.Expr) -> str:
        return "sqrt(-1)"


def latex(expr: sp.Basic) -> str:
    return str(_Latex({"mat_str": "pmatrix", "mat_delim": ""}).doprint(expr))


def formula(expr: sp.Basic) -> str:
    """Python's arithmetic syntax, which is also model text."""
    if isinstance(expr, sp.MatrixBase):
        return "[" + ", ".join("[" + ", ".join(map(formula, row)) + "]" for row in expr.tolist()) + "]"
    return str(_Python().doprint(expr))


def summands(expr: sp.Expr) -> list[sp.Expr]:
    """The terms of a sum, in the order in which they are printed."""
    return _terms_in_order(expr) if expr.is_Add else [expr]
