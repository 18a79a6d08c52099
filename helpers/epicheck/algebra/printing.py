"""Formulas as LaTeX and in Python's arithmetic syntax."""

import re
from decimal import Decimal
from functools import lru_cache

import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from epicheck.algebra.cases import Cases
from epicheck.algebra.greek import LETTER_OF
from epicheck.algebra.symbols import natural_key, symbols_in

_RAISED = {"prime": r"\prime", "star": "*"}
_ACCENTS = ("cal", "hat", "bar", "tilde")


def _word_latex(word: str) -> str:
    if word in LETTER_OF:
        return "\\" + word
    word = re.sub(r"[^A-Za-z0-9]", "", word)
    return word if len(word) == 1 or word.isdigit() else rf"\mathit{{{word}}}"


@lru_cache(maxsize=10_000)
def name_latex(name: str) -> str:
    """beta_hv as β with the subscript hv, beta1 as β₁, S_star as S*; other names in one piece."""
    if name.endswith("(0)"):
        return name_latex(name[:-3]) + "(0)"
    head, *marks = [part for part in name.split("_") if part] or ["x"]
    if numbered := re.fullmatch(r"([A-Za-z]+)(\d+)", head):
        head, marks = numbered[1], [numbered[2], *marks]
    text = _word_latex(head)
    for accent in (mark for mark in marks if mark in _ACCENTS):
        text = rf"\{'mathcal' if accent == 'cal' else accent}{{{text}}}"
    below = [mark for mark in marks if mark not in (*_ACCENTS, *_RAISED)]
    if below:
        text += "_{" + ",".join(m if m.isalnum() and m not in LETTER_OF else _word_latex(m) for m in below) + "}"
    above = "".join(_RAISED[mark] for mark in marks if mark in _RAISED)
    return text + (f"^{{{above}}}" if above else "")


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


def _name_key(name: str) -> tuple[int, tuple[tuple[str, int], ...]]:
    """Greek, then small letters, then capitals with S first: β c S I, as it is printed."""
    stem = re.split(r"[_\d]", name)[0]
    return 0 if stem in LETTER_OF else 1 if name[0].islower() else 2 if stem == "S" else 3, natural_key(name)


def _terms_in_order(expr: sp.Expr) -> list[sp.Expr]:
    """Gains before losses, so that no sum starts with a minus that it need not."""

    def key(term: sp.Expr) -> tuple[bool, bool, list[tuple[int, tuple[tuple[str, int], ...]]]]:
        has_root = any(f.is_Pow and not f.exp.is_Integer for f in sp.Mul.make_args(term))
        names = sorted(_name_key(s.name) for s in symbols_in(term))
        return _looks_negative(term), has_root, names

    return sorted(expr.args, key=key)


def _factor_key(factor: sp.Expr) -> tuple[int, list[tuple[int, tuple[tuple[str, int], ...]]]]:
    base = factor.base if factor.is_Pow and factor.exp.is_Integer else factor
    names = sorted(_name_key(s.name) for s in symbols_in(base))
    has_capital = bool(names) and names[-1][0] > 1
    return (2 if has_capital else 0) + (not base.is_Symbol) if base.is_Symbol or base.is_Add else 4, names


def _fraction(expr: sp.Expr) -> tuple[str, list[sp.Expr | str], list[sp.Expr | str]]:
    """The sign, and the factors above and below the line; a number comes first, as text."""
    number, rest = expr.as_coeff_Mul()
    above: list[sp.Expr | str] = []
    below: list[sp.Expr | str] = []
    decimal = as_decimal(abs(number)) if number.is_Rational else number_text(float(abs(number)), 15)
    if decimal and (not number.is_Rational or number.q > 9):
        above.append(decimal)
    else:
        above += [str(abs(number.p))] * (abs(number.p) != 1)
        below += [str(number.q)] * (number.q != 1)
    for factor in sorted(sp.Mul.make_args(rest), key=_factor_key):
        if factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
            below.append(factor.base if factor.exp == -1 else sp.Pow(factor.base, -factor.exp, evaluate=False))
        else:
            above.append(factor)
    return "-" if number < 0 else "", above or ["1"], below


class _Latex(LatexPrinter):
    on_one_line = False

    def _as_ordered_terms(self, expr: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        return _terms_in_order(expr)

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        return name_latex(expr.name)

    _print_Dummy = _print_Symbol

    def _print_Function(self, expr: sp.Function, exp: str | None = None) -> str:
        if isinstance(expr, Cases):
            return str(self._print(expr.piecewise)) + (f"^{{{exp}}}" if exp else "")
        return str(super()._print_Function(expr, exp))

    def _print_Float(self, expr: sp.Float) -> str:
        return number_latex(number_text(float(expr), 12))

    def _print_Pow(self, expr: sp.Pow) -> str:
        if expr.exp.is_Rational and expr.exp < 0:
            return self._print_Mul(expr)
        if expr.base.is_Symbol and expr.exp.is_Integer:
            base = self._print(expr.base)
            return f"{{{base}}}^{{{expr.exp}}}" if "^" in base else f"{base}^{{{expr.exp}}}"
        return str(super()._print_Pow(expr))

    def _product(self, factors: list[sp.Expr | str], alone: bool) -> str:
        def written(factor: sp.Expr | str) -> str:
            if isinstance(factor, str):
                return number_latex(factor)
            is_bracketed = factor.is_Add and not (alone and len(factors) == 1) or factor.is_Mul
            return rf"\left({self._print(factor)}\right)" if is_bracketed else self._print(factor)

        is_word = any(not isinstance(f, str) and f.is_Symbol and "mathit" in name_latex(f.name) for f in factors)
        return (r" \, " if is_word else " ").join(map(written, factors))

    def _print_Mul(self, expr: sp.Expr) -> str:
        sign, above, below = _fraction(expr)
        sign = sign and "- "
        if not below:
            return sign + self._product(above, alone=False)
        if self.on_one_line:
            divisor = self._product(below, alone=False)
            return f"{sign}{self._product(above, alone=False)}\\,/\\,{f'({divisor})' if len(below) > 1 else divisor}"
        return rf"{sign}\frac{{{self._product(above, alone=True)}}}{{{self._product(below, alone=True)}}}"


class _Python(StrPrinter):
    def _as_ordered_terms(self, expr: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        return _terms_in_order(expr)

    def _print_Mul(self, expr: sp.Expr) -> str:
        sign, *sides = _fraction(expr)
        above, below = (
            "*".join(
                f if isinstance(f, str) else f"({self._print(f)})" if f.is_Add or f.is_Mul else self._print(f)
                for f in side
            )
            for side in sides
        )
        return sign + above + (f"/({below})" if len(sides[1]) > 1 else f"/{below}" if below else "")

    def _print_Pow(self, expr: sp.Pow, rational: bool = False) -> str:
        return self._print_Mul(expr) if expr.exp.is_Rational and expr.exp < 0 else str(super()._print_Pow(expr))

    def _print_Dummy(self, expr: sp.Dummy) -> str:
        return str(expr.name)

    def _print_Function(self, expr: sp.Function) -> str:
        return str(self._print(expr.piecewise) if isinstance(expr, Cases) else super()._print_Function(expr))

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


def latex(expr: sp.Basic, on_one_line: bool = False) -> str:
    printer = _Latex({"mat_str": "pmatrix", "mat_delim": ""})
    printer.on_one_line = on_one_line
    return str(printer.doprint(expr))


def formula(expr: sp.Basic) -> str:
    """Python's arithmetic syntax, which is also model text."""
    if isinstance(expr, sp.MatrixBase):
        return "[" + ", ".join("[" + ", ".join(map(formula, row)) + "]" for row in expr.tolist()) + "]"
    return str(_Python().doprint(expr))


def summands(expr: sp.Expr) -> list[sp.Expr]:
    """The terms of a sum, in the order in which they are printed."""
    return _terms_in_order(expr) if expr.is_Add else [expr]
