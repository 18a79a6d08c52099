import time

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from support import SEEDED, expr, same

from epicheck.algebra.domain import Domain
from epicheck.algebra.identity import compare
from epicheck.algebra.limit import time_limit
from epicheck.algebra.linear import determinant, solve_linear
from epicheck.algebra.printing import formula, latex
from epicheck.algebra.rational import factored
from epicheck.errors import TooHard


@pytest.mark.parametrize(
    ("text", "conditions", "sign"),
    [
        ("a + b*c", [], 1),
        ("a - b", [], None),
        ("(a + m)*(b + m) - a*b", [], 1),
        ("a - p*a", [], None),
        ("a - p*a", ["1 - p"], 1),
        ("1 - p*q", ["1 - p", "1 - q"], 1),
        ("m - r", ["r - m"], -1),
        ("b - a - m", ["1 - b/a"], -1),
        ("sqrt(a**2 + b) - a", [], 1),
        ("a - sqrt(a**2 + b)", [], -1),
        ("sqrt(b) - a", [], None),
        ("(a - b)**2", [], None),
        ("a*(b + c) - a*b - a*c", [], 0),
        ("log(a)", [], None),
    ],
)
def test_signs(text, conditions, sign):
    assert Domain(tuple(map(expr, conditions))).sign(expr(text)) == sign


MONOMIALS = st.tuples(st.integers(-3, 5), st.integers(0, 2), st.integers(0, 2), st.integers(0, 1))


@SEEDED
@given(st.lists(MONOMIALS, min_size=1, max_size=4))
def test_a_proved_sign_holds_at_admissible_points(monomials):
    p, a, b = sp.symbols("p a b")
    polynomial = sum(c * p**i * a**j * b**k for c, i, j, k in monomials) + sp.S.Zero
    sign = Domain((1 - p, a - b)).sign(polynomial)
    values = [
        polynomial.subs({p: sp.Rational(x, 100), b: sp.Rational(y, 10), a: sp.Rational(y + z, 10)})
        for x in (1, 50, 99) for y in (1, 90) for z in (1, 500)
    ]  # fmt: skip
    assert sign is None or {sp.sign(value) for value in values} == {sign}


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("1/a + 1/b", "(a + b)/(a*b)"),
        ("sqrt(a**2*b/c)", "a*sqrt(b)/sqrt(c)"),
        ("sqrt((a + b)**2/c**2 + d)", "sqrt(a**2 + 2*a*b + b**2 + d*c**2)/c"),
        ("exp(a*(b + c))", "exp(a*b + a*c)"),
    ],
)
def test_identities_are_proved(left, right):
    found = compare(expr(left), expr(right), Domain())
    assert (found.equal, found.evidence) == (True, "proved")


@pytest.mark.parametrize(
    ("left", "right"), [("sqrt((a - b)**2)", "a - b"), ("a + b/10**20", "a"), ("a/(b + c)", "a/b")]
)
def test_a_difference_comes_with_a_true_witness(left, right):
    found = compare(expr(left), expr(right), Domain())
    assert found.equal is False
    assert (expr(left) - expr(right)).subs(found.point) != 0


def test_samples_do_not_confirm_a_maximum():
    a, b = sp.symbols("a b")
    assert compare(sp.Max(a, b / 10**40), a, Domain()).equal is not True


def test_linear_algebra_agrees_with_sympy():
    matrix = sp.Matrix(3, 3, lambda i, j: sp.Symbol(f"m{i}{j}") if (i + j) % 3 else i + 1)
    assert same(determinant(matrix.tolist()), matrix.det())
    assert all(map(same, solve_linear(matrix.tolist(), sp.ones(3, 1)), matrix.LUsolve(sp.ones(3, 1))))
    assert solve_linear(sp.ones(2, 2).tolist(), sp.ones(2, 1)) is None


def test_formulas_are_printed_as_people_write_them():
    assert formula(factored(expr("b*c - b*c*p"))) == "b*c*(1 - p)"
    assert formula(factored(expr("(K*r - K*mu)/r"))) == "(r - mu)*K/r"
    assert latex(expr("I*S*beta/N")) == r"\frac{\beta S I}{N}"


def test_a_time_limit_stops_a_step_and_leaves_the_next_alone():
    started = time.process_time()
    with pytest.raises(TooHard, match="the loop did not finish"), time_limit(0.2, "the loop"):
        while True:
            pass
    assert time.process_time() - started < 2
    with time_limit(0.2, "a quick step"):
        total = sum(range(10))
    time.sleep(0.3)
    assert total == 45
