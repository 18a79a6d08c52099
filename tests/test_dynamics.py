"""Endemic states, stability, bifurcation and sensitivity, on results that are not the five papers'."""

import time

import numpy as np
import pytest
import sympy as sp
from hypothesis import assume, given
from hypothesis import strategies as st
from support import CLOSED_SIR, LEAKY_VACCINE, SEEDED, SIR, SIR_VALUES, VECTOR, expr, same

import epicheck as ec
from epicheck.analysis.threshold import crossing

VACCINE = ec.parse(LEAKY_VACCINE + "mu = 0.01; gamma = 0.5; phi = 0.3; theta = 0.02; sigma = 0.1; beta = 2.5")


def vaccine_quadratic(beta, mu=0.01, gamma=0.5, phi=0.3, theta=0.02, sigma=0.1):
    """With N = 1, V = φ(1 − I)/(σβI + μ + θ + φ), and β(1 − I − (1 − σ)V) = μ + γ."""
    I = np.polynomial.Polynomial([0, 1])
    leaving = sigma * beta * I + mu + theta + phi
    return (beta * (1 - I) - mu - gamma) * leaving - beta * (1 - sigma) * phi * (1 - I)


def test_endemic_state_in_closed_form():
    state = ec.endemic(ec.parse(SIR)).closed_form
    assert same(state["S"], "(gamma + mu)/beta")
    assert same(state["I"], "Lambda/(gamma + mu) - mu/beta")
    closed = ec.endemic(ec.parse("S' = -b*S*I + g*I; I' = b*S*I - g*I; S(0) = 9; I(0) = 1; b = 1; g = 4"))
    assert same(closed.closed_form["I"], "S_0 - g/b")
    assert [(state.sizes["I"], state.stable) for state in closed.at_values] == [(6, True)]
    assert ec.endemic(ec.parse(CLOSED_SIR)).families == ()


def test_all_endemic_states_with_their_stability():
    found = ec.endemic(VACCINE)
    assert [state.sizes["I"] for state in found.at_values] == pytest.approx(sorted(vaccine_quadratic(2.5).roots()))
    assert [state.stable for state in found.at_values] == [False, True]
    (family,) = found.families
    roots = np.polynomial.Polynomial([VACCINE.value(c) for c in family.polynomial]).roots()
    assert sorted(roots / 2.5) == pytest.approx(sorted(vaccine_quadratic(2.5).roots()))  # the force of infection is βI
    assert ec.endemic(VACCINE.with_values(beta=2)).at_values == ()


def test_an_incidence_that_is_not_rational_falls_back_to_numbers_and_says_so():
    model = ec.parse("S' = 1 - b*S*I*exp(-I) - S; I' = b*S*I*exp(-I) - I; b = 3")
    (state,) = ec.endemic(model).at_values
    assert 3 * (1 - state.sizes["I"]) * np.exp(-state.sizes["I"]) == pytest.approx(1)
    assert "No formulas" in repr(ec.endemic(model)) and "may have missed" in repr(ec.endemic(model))


def test_the_leaky_vaccine_turns_backward_at_its_known_threshold():
    I, beta, mu, gamma, phi, theta, sigma = sp.symbols("I beta mu gamma phi theta sigma")
    quadratic = (beta * (1 - I) - mu - gamma) * (sigma * beta * I + mu + theta + phi) - beta * (1 - sigma) * phi * (
        1 - I
    )
    critical = (mu + gamma) * (mu + theta + phi) / (mu + theta + sigma * phi)
    (turning,) = sp.solve(sp.factor(quadratic.diff(I).subs({I: 0, beta: critical}) / (mu + gamma)), gamma)
    onset = ec.bifurcation(VACCINE, "beta")
    assert same(onset.formulas.critical, critical)
    assert same(onset.turning_point("gamma"), turning)
    for factor, direction in ((1.01, "backward"), (0.99, "forward")):
        assert ec.bifurcation(VACCINE.with_values(gamma=factor * VACCINE.value(turning)), "beta").direction == direction


def test_bifurcation_coefficients_of_the_sir_model():
    model = ec.parse(SIR + SIR_VALUES)
    onset = ec.bifurcation(model)
    a = "-2*mu*(gamma + mu)**2/(Lambda*mu)"  # 2β*·w_S, with w_S = −(γ + μ)/μ
    assert same(onset.formulas.a, a) and same(onset.formulas.b, "Lambda/mu")
    assert float(onset.numbers.a) == pytest.approx(model.value(expr(a)))
    assert ec.bifurcation(ec.parse(SIR)).direction == "forward"
    with pytest.raises(ec.AnalysisError, match="not simple"):
        _ = ec.bifurcation(ec.parse(CLOSED_SIR + "beta = 1; gamma = 1; S(0) = 5")).direction


def test_continuation_goes_round_the_fold():
    from scipy.optimize import brentq

    def discriminant(beta):
        c, b, a = vaccine_quadratic(beta).coef
        return b * b - 4 * a * c

    result = ec.continuation(VACCINE, "beta", 2, 3.2)
    assert [point.kind for point in result.points] == ["fold", "transcritical"]
    assert [p.value for p in result.points] == pytest.approx([brentq(discriminant, 2, 2.5), 0.51 * 0.33 / 0.06])
    (branch,) = [branch for branch in result.branches if branch.is_endemic]
    assert max(abs(vaccine_quadratic(b)(i)) for b, i in zip(branch.values, branch.sizes["I"], strict=True)) < 1e-8
    away = abs(branch.sizes["I"] - result.points[0].sizes["I"]) > 1e-6
    assert (branch.stable == (branch.sizes["I"] > result.points[0].sizes["I"]))[away].all()


def test_a_known_hopf_point():
    """Rosenzweig and MacArthur's equations: the Hopf point is at K = 2S* + 1/a, with S* = d/(b − a·d)."""
    model = ec.parse("S' = S*(1 - S/K) - b*S*I/(1 + a*S); I' = b*S*I/(1 + a*S) - d*I; a = 0.5; b = 1; d = 0.4; K = 1")
    points = ec.continuation(model, "K", 0.2, 5).points
    assert [(point.kind, round(point.value, 7)) for point in points] == [("transcritical", 0.5), ("Hopf", 3.0)]


@SEEDED
@given(st.lists(st.integers(-2, 30), min_size=1, max_size=6))
def test_routh_hurwitz_agrees_with_the_roots(coefficients):
    growth = np.roots([1, *coefficients]).real.max()
    assume(abs(growth) > 1e-6)
    assert ec.routh_hurwitz([1, *coefficients]).stable == (growth < 0)


def test_routh_hurwitz_proves_only_what_holds():
    a, b, c = sp.symbols("a b c")
    assert ec.routh_hurwitz([1, a + b + c, a * b + b * c + a * c, a * b * c]).stable is True
    assert ec.routh_hurwitz([1, a, b, c]).stable is None
    assert ec.routh_hurwitz([1, a, b, c], given=[a * b - c]).stable is True


def test_jacobian_blocks_and_eigenvalues():
    model = ec.parse(SIR)
    ngm = ec.next_generation(model)
    jacobian = ec.jacobian(model, ngm.dfe)
    assert len(jacobian.diagonal_blocks) == 3
    assert all(map(same, jacobian.eigenvalues, ["-mu", "beta*Lambda/mu - gamma - mu", "-mu"]))
    assert same(ec.jacobian(model).polynomial, ec.jacobian(model).matrix.charpoly("lambda").as_expr())
    assert "(R_0 - 1)" in repr(jacobian.spectrum(ngm))


def test_eigenvalues_never_hang():
    n = 9
    model = ec.parse("\n".join(f"x{i}' = " + " + ".join(f"a{i}{j}*x{j}" for j in range(n)) for i in range(n)))
    started = time.process_time()
    with pytest.raises(ec.AnalysisError):
        _ = ec.jacobian(model).eigenvalues
    assert time.process_time() - started < 30
    ones = model.with_values(dict.fromkeys(model.parameters, 1))
    assert ec.jacobian(ones).numbers == (n, *[0] * (n - 1))


def test_lyapunov_functions():
    model = ec.parse(SIR)
    assert same(ec.lyapunov(model, "I").derivative, "(beta*S - gamma - mu)*I")
    assert ec.lyapunov(model, "I", given=["R0 < 1", "S <= Lambda/mu"]).never_increases is True
    outside = ec.lyapunov(model, "I", given=["R0 < 1"])
    assert outside.never_increases is False
    assert expr("(beta*S - gamma - mu)*I").subs(outside.witness) > 0


def test_the_linear_lyapunov_function_decays_at_the_known_rate():
    """At the disease-free sizes, L′ = (R0 − 1)·wᵀx for a positive w."""
    model = ec.parse(VECTOR + "b = 1; g = 1; c = 1; p = 1; q = 0.5")  # R0 = 1/2
    built = ec.lyapunov(model)
    at = {**model.values, "S": 1, "M": 1}
    weights = sp.Matrix([built.function.subs(at).diff(expr(x)) for x in "IV"])
    assert (weights.T * sp.Matrix([[0, 1], [sp.S.Half, 0]])).equals(weights.T * sp.diag(2, 1) / 2)
    assert min(weights) > 0


def test_sensitivity_indices():
    found = ec.sensitivity(ec.parse(SIR + SIR_VALUES))
    assert {p.name: x for p, x in found.indices.items()} == pytest.approx(
        {"Lambda": 1, "beta": 1, "gamma": -0.95, "mu": -1.05}
    )
    assert same(found.formula("gamma"), "-gamma/(gamma + mu)")
    assert ec.sensitivity(ec.parse(VECTOR)).formula("p") == sp.S.Half


@pytest.mark.parametrize(
    ("function", "root"),
    [
        (lambda x: 3 * x, 1 / 3),
        (lambda x: (7e5 * x) ** 0.5, 1 / 7e5),
        (lambda x: (x / 5e7) ** 9, 5e7),
        (lambda x: max(1 - 1e-7, x / 3e7), 3e7),  # another cycle is just below 1
        (lambda x: 1 + 1 / (x - 2.1), None),
        (lambda x: 0.5 if x < 3 else 2, None),
    ],
)
def test_the_threshold_is_found_to_the_last_digits_and_never_at_a_pole_or_jump(function, root):
    assert crossing(function, 1.0) == (root and pytest.approx(root, rel=1e-14, abs=0))
