import time

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from support import CLOSED_SIR, SEEDED, SIR, SIR_VALUES, VECTOR, expr, same

import epicheck as ec

SI = "I' = b*S*I - (g + m)*I; "
# name: model, infected states, R0 worked out by hand
KNOWN = {
    "sir": (SIR, "I", "beta*Lambda/(mu*(gamma + mu))"),
    "closed": (CLOSED_SIR, "I", "beta/gamma"),
    "closed, mass action": ("S' = -b*S*I; I' = b*S*I - g*I; R' = g*I; C' = b*S*I", "I", "b*S_0/g"),
    "births equal deaths": (
        "S' = m*N - b*S*I/N - m*S; I' = b*S*I/N - (g + m)*I; R' = g*I - m*R; N = S + I + R",
        "I",
        "b/(g + m)",
    ),
    "named force": (
        "S' = A - lambda*S - m*S; E' = lambda*S - (s + m)*E; I' = s*E - (g + m)*I; lambda = b*I/(S + E + I)",
        "E I",
        "b*s/((s + m)*(g + m))",
    ),
    "vertical": ("S' = A - p*c*I - b*S*I - m*S; I' = b*S*I + p*c*I - (g + m)*I", "I", "(b*A/m + p*c)/(g + m)"),
    "vaccination": (
        "S' = A - b*S*I - (m + v)*S + w*V; V' = v*S - (m + w)*V; " + SI,
        "I",
        "b*A*(m + w)/(m*(m + v + w)*(g + m))",
    ),
    "logistic": ("S' = r*(S + I)*(1 - (S + I)/K) - b*S*I - m*S; " + SI, "I", "b*K*(1 - m/r)/(g + m)"),
    "ricker": ("S' = r*S*exp(-a*S) - b*S*I - m*S; " + SI, "I", "b*log(r/m)/(a*(g + m))"),
    "richards": ("S' = r*S*(1 - ((S + I)/K)^h) - b*S*I; " + SI, "I", "b*K/(g + m)"),
    "immune memory": (
        "x' = l - d*x - b*x*y; y' = b*x*y - a*y - p*y*z; z' = c*y*z; z(0) = 2",
        "y",
        "b*l/(d*(a + p*z_0))",
    ),
    "vector": (VECTOR, "I V", "sqrt(p*q/(c*(b + g)))"),
    "ross": ("x' = a*y*(1 - x) - r*x; y' = c*x*(1 - y) - m*y", "x y", "sqrt(a*c/(r*m))"),
    "phage": (
        "R' = w*(C - R) - e*v*R*B; B' = v*R*B - w*B - d*B*P; M' = d*B*P - l*M; P' = b*l*M - w*P",
        "M P",
        "b*d*(C - w/v)/(e*w)",
    ),
    "cumulative cases": ("I' = b*I*(1 - Z) - g*I; Z' = b*I*(1 - Z)", "I", "b/g"),
    "sis in one line": ("I' = b*I*(N - I) - g*I", "I", "b*N/g"),
    "virus": ("x' = l - d*x - b*x*v; y' = b*x*v - a*y; v' = k*y - u*v - b*x*v", "y v", "b*l*k/(a*(u*d + b*l))"),
    "immune cells": ("x' = l - d*x - b*x*y; y' = b*x*y - a*y - p*y*z; z' = c*y*z - h*z", "y", "b*l/(a*d)"),
    "relapse": (
        "S' = A - b*S*I - m*S; I' = b*S*I + w*R - (g + m)*I; R' = g*I - (w + m)*R",
        "I R",
        "b*A*(w + m)/(m*((g + m)*(w + m) - g*w))",
    ),
    "quarantined susceptibles": (
        "S' = A - b*S*I - q*S*I - m*S + l*Q; Q' = q*S*I - (l + m)*Q; " + SI,
        "I",
        "b*A/(m*(g + m))",
    ),
    "hospital": ("S' = A - b*S*I - m*S; H' = g*I - (h + m)*H; R' = h*H - m*R; " + SI, "H I", "b*A/(m*(g + m))"),
    "two kinds of recovered": (
        "S' = A - b*S*I - m*S; P' = g*I + u*R - (m + v)*P; R' = v*P - (m + u)*R; " + SI,
        "I",
        "b*A/(m*(g + m))",
    ),
    "media": (
        "S' = A - b*S*I*exp(-a*M) - m*S; I' = b*S*I*exp(-a*M) - g*I; M' = u*S + w*I - k*M",
        "I",
        "b*A*exp(-a*u*A/(m*k))/(m*g)",
    ),
    "capped treatment": (
        "S' = A - b*S*I - m*S; I' = b*S*I - m*I - min(k*I, c); R' = min(k*I, c) - m*R",
        "I",
        "b*A/(m*(m + k))",
    ),
    "saturating recovery": (
        "S' = A - b*S*I - m*S + h*I; I' = b*S*I - h*I - m*I; h = u + (w - u)*k/(k + I)",
        "I",
        "b*A/(m*(w + m))",
    ),
    "crowding": (
        "S' = a*S - b*S*I - c*N*S; E' = b*S*I - s*E - c*N*E; I' = s*E - d*I - c*N*I; N = S + E + I",
        "E I",
        "b*a*s/(c*(s + a)*(d + a))",
    ),
    "disease in a predator": (
        "x' = r*x*(1 - x/K) - a*x*y; y' = e*a*x*y - b*y*z - d*y; z' = b*y*z - m*z",
        "z",
        "b*r*(1 - d/(e*a*K))/(a*m)",
    ),
    "three in a ring": (
        "; ".join(
            f"S{i}' = 1 - b{i}*S{i}*I{(i + 1) % 3} - S{i}; I{i}' = b{i}*S{i}*I{(i + 1) % 3} - g*I{i}" for i in range(3)
        ),
        "I0 I1 I2",
        "(b0*b1*b2)**(1/3)/g",
    ),
    "separable": (
        "; ".join(f"S{i}' = 1 - a{i}*S{i}*f - S{i}; I{i}' = a{i}*S{i}*f - g{i}*I{i}" for i in range(3))
        + "; f = c0*I0 + c1*I1 + c2*I2",
        "I0 I1 I2",
        "a0*c0/g0 + a1*c1/g1 + a2*c2/g2",
    ),
}


@pytest.mark.parametrize(("text", "infected", "r0"), KNOWN.values(), ids=KNOWN)
def test_known_reproduction_numbers(text, infected, r0):
    ngm = ec.next_generation(ec.parse(text))
    assert [state.name for state in ngm.infected] == infected.split()
    assert same(ngm.r0, r0)
    short, meanings = ngm.short_r0
    assert same(short.subs(list(meanings.items())[::-1]), r0)
    assert ngm.matrix.equals(ngm.F * ngm.V.inv()) if len(ngm.infected) < 3 else (ngm.V * ngm.V_inverse).is_Identity


def test_no_strain_is_dropped_for_being_weak():
    text = "S' = 1 - a*S*X - c*S*Y/10^9 - S; X' = a*S*X - g*X; Y' = c*S*Y/10^9 - h*Y; a = 2; g = 1; h = 1"
    assert ec.next_generation(ec.parse(text + "; c = 1")).value == 2
    assert ec.next_generation(ec.parse(text + "; c = 1")).r0.subs({"a": 2, "g": 1, "h": 1, "c": 5 * 10**9}) == 5


def test_co_infection_keeps_both_diseases():
    model = ec.parse("""S' = L - (h + k + m)*S; H' = h*S - k*H - m*H + g*C; T' = k*S - h*T - (m + g)*T
        C' = k*H + h*T - (m + g)*C; h = a*(H + C)/N; k = b*(T + C)/N; N = S + H + T + C; m = 1; g = 1; L = 1""")
    assert ec.next_generation(model.with_values(a=3, b=1)).value == pytest.approx(3)
    assert ec.next_generation(model.with_values(a=1, b=8)).value == pytest.approx(4)


def test_conditions_of_existence():
    assert ec.next_generation(ec.parse(KNOWN["logistic"][0])).dfe.conditions == (expr("r - m"),)
    growing = ec.next_generation(ec.parse("S' = c*N - b*S*I/N - m*S; I' = b*S*I/N - (g + m)*I; N = S + I"))
    assert growing.dfe.requires == {expr("c"): expr("m")}
    assert same(growing.r0, "b/(g + m)")
    assert ec.next_generation(ec.parse(KNOWN["logistic"][0] + "r = 1; m = 2; K = 1; b = 1; g = 1")).value is None


def test_a_closed_population_takes_its_size_from_the_start_and_an_open_one_does_not():
    assert (
        ec.next_generation(
            ec.parse(KNOWN["closed, mass action"][0] + "; b = 1; g = 50; S(0) = 90; I(0) = 10; C(0) = 10")
        ).value
        == 2
    )
    assert ec.next_generation(ec.parse(SIR + SIR_VALUES).with_values({"S(0)": 5})).value == 2.5
    assert ec.next_generation(ec.parse(SIR + SIR_VALUES).with_values(Lambda=0, mu=0)).value == pytest.approx(0.5 / 0.19)


@pytest.mark.parametrize(
    ("removed", "size"),
    [("R' = g*I; R(0) = 20", 120), ("R' = g*I/2; R(0) = 20", 90), ("N = 100", 100), ("N = 50", 90)],
)
def test_a_total_that_nothing_keeps_is_not_the_size_of_the_population(removed, size):
    text = "S' = -b*S*I/N; I' = b*S*I/N - g*I; S(0) = 90; I(0) = 10; " + removed
    assert list(ec.next_generation(ec.parse(text)).dfe.free.values()) == [size]


def test_a_running_total_that_lowers_contact_is_said_to_be_taken_at_zero():
    text = "S' = -b*S*I*exp(-C); I' = b*S*I*exp(-C) - g*I; C' = g*I; C(0) = 2"
    assert "not at C(0)" in ec.next_generation(ec.parse(text)).notes[0]


def test_of_two_stable_states_the_one_that_the_start_allows_is_taken():
    text = "P' = k*P*(1 - P) - s*P - n*N*P; N' = P + u*N^2/(1 + N^2) - N; C' = 1 + N - C; k = 6; s = 2; n = 1; u = 5/2"
    assert ec.next_generation(ec.parse(text + "; N(0) = 0")).value == pytest.approx(3)


def test_zeros_that_switch_the_infection_off_leave_the_formula():
    ngm = ec.next_generation(ec.parse(SIR + "Lambda = 1; beta = 0; gamma = 0; mu = 0"))
    assert same(ngm.r0, KNOWN["sir"][2]) and ngm.value is None


def test_a_predator_that_stands_in_for_an_infection_is_said_to():
    assert "predator" in ec.next_generation(ec.parse("x' = r*x*(1 - x) - a*x*y; y' = c*x*y - d*y")).notes[0]


def test_travel_between_many_patches_gives_a_number_in_time():
    n, started = 7, time.process_time()
    travel = np.arange(n * n).reshape(n, n) / 100 * (1 - np.eye(n))
    lines = [f"d{i}{j} = {travel[i, j]}" for i in range(n) for j in range(n) if i != j]
    for i in range(n):
        moves = "".join(f" + d{i}{j}*I{j} - d{j}{i}*I{i}" for j in range(n) if j != i)
        lines += [
            f"S{i}' = 1 - b{i}*S{i}*I{i} - S{i}; I{i}' = b{i}*S{i}*I{i} - g{i}*I{i}{moves}; b{i} = {i + 1}; g{i} = 2"
        ]
    ngm = ec.next_generation(ec.parse("\n".join(lines)))
    V = np.diag(2 + travel.sum(axis=0)) - travel
    assert ngm.value == pytest.approx(max(abs(np.linalg.eigvals(np.diag(range(1, n + 1)) @ np.linalg.inv(V)))))
    assert "numeric spectral radius" in repr(ngm) and time.process_time() - started < 10


def test_the_split_and_the_state_can_be_chosen():
    model = ec.parse("x' = l - d*x - b*x*v; y' = b*x*v - a*y; v' = k*y - u*v")
    assert same(ec.next_generation(model, new_infections={"y": "b*x*v", "v": "k*y"}).r0, "sqrt(b*l*k/(a*d*u))")
    assert same(ec.next_generation(ec.parse(KNOWN["closed, mass action"][0]), dfe={"S": 1}).r0, "b/g")
    with pytest.raises(ec.InputError, match="`dfe`"):
        ec.next_generation(model, dfe={"x": "d/l"})


def test_routes_critical_values_and_shorthand():
    model = ec.parse("S' = A - S*(a*E + b*I) - m*S; E' = S*(a*E + b*I) - K*E; I' = s*E - (g + m)*I; K = s + m")
    ngm = ec.next_generation(model)
    assert all(map(same, [route.cases for route in ngm.routes], ["a*A/(m*(s + m))", "b*A*s/(m*(s + m)*(g + m))"]))
    assert same(ngm.r0.subs("b", ngm.critical("b")), 1)
    assert ngm.short_r0[1] == {expr("K"): expr("s + m"), expr("k1"): expr("g + m")}


def test_a_full_three_by_three_block_gives_a_number_and_says_so():
    contacts = np.array([[1, 2, 3], [4, 1, 2], [1, 5, 7]])
    forces = [" + ".join(f"{c}*b*I{j}" for j, c in enumerate(row)) for row in contacts]
    text = "\n".join(f"S{i}' = 1 - S{i}*({f}) - S{i}; I{i}' = S{i}*({f}) - g*I{i}" for i, f in enumerate(forces))
    ngm = ec.next_generation(ec.parse(text + "\nb = 1; g = 2"))
    assert ngm.r0 is None and "no closed form" in repr(ngm)
    assert ngm.value == pytest.approx(max(abs(np.linalg.eigvals(contacts))) / 2)
    assert [ec.sensitivity(ngm).indices[name] for name in "bg"] == pytest.approx([1, -1])


def test_many_stages_stay_readable_and_need_no_deep_recursion():
    n = 400
    force = " + ".join(f"b*I{i}" for i in range(n))
    lines = [f"S' = 1 - S*({force}) - S", f"I0' = S*({force}) - (g + m)*I0", "b = 1; g = 99; m = 1"]
    ngm = ec.next_generation(ec.parse("\n".join(lines + [f"I{i}' = g*I{i - 1} - (g + m)*I{i}" for i in range(1, n)])))
    assert ngm.value == pytest.approx(1 - 0.99**n)
    assert max(len(str(meaning)) for meaning in ngm.short_r0[1].values()) < 30


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x' = a - b*x", "no infection"),
        (SIR.replace("mu*S", "mu*R"), "no disease-free state"),
        ("S' = A - b*S*I - m*S; I' = p + b*S*I - g*I", "no disease-free state"),
        ("S' = r*S - b*S*I; I' = b*S*I - g*I", "no populated"),
        ("S' = A - b*S*I - m*S; I' = b*S*I", "nobody ever leaves"),
        ("S' = A - b*S*sqrt(I) - m*S; I' = b*S*sqrt(I) - g*I", "no derivative"),
    ],
)
def test_models_without_an_r0_say_why(text, words):
    with pytest.raises(ec.AnalysisError, match=words):
        _ = ec.next_generation(ec.parse(text)).r0


def test_well_posedness():
    broken = ec.well_posedness(ec.parse(SIR.replace("mu*S", "mu*R") + SIR_VALUES))
    assert [problem.kind for problem in broken.problems] == ["positivity", "no_dfe"]
    assert expr("Lambda - mu*R").subs(broken.problems[0].witness) < 0
    (total,) = ec.well_posedness(ec.parse(SIR.replace("gamma + mu", "gamma + mu + d"))).totals
    assert same(total.rate, "Lambda - mu*N - d*I")


@pytest.mark.parametrize(
    "text",
    [
        *(KNOWN[name][0] for name in ("sir", "closed", "logistic", "ross", "capped treatment", "saturating recovery")),
        "S' = A - b*S*I/N - m*S; I' = b*S*I/N - (m + g + d)*I; N' = A - m*N - d*I",
        "I' = b*(1 - I - V)*I - (g + m)*I; V' = p*(1 - I - V) - m*V",
        "S' = m - b*S*I - q*m*I - m*S; I' = b*S*I + q*m*I - (g + m)*I",
    ],
)
def test_sound_models_raise_no_alarm(text):
    assert ec.well_posedness(ec.parse(text)).problems == ()


def test_assumptions():
    assert ec.assumptions(ec.parse(KNOWN["relapse"][0])).proved
    pool = ec.parse("S' = A - b*S*B - m*S; I' = b*S*B - g*I; B' = x*I + r*B - d*B")
    assert ec.assumptions(pool).checks[-1].status == "holds for some values only"
    assert [check.name for check in ec.assumptions(pool.with_values(r=2, d=1)).failures] == ["A5"]


RATES = st.integers(1, 40).map(lambda n: n / 10)


@st.composite
def compartment_models(draw):
    """Text, and F and V as numbers, built side by side from one random graph."""
    n = draw(st.integers(1, 4))
    values = {name: draw(RATES) for name in ("A", "m", "v", "w")}
    S0 = values["A"] * (values["m"] + values["w"]) / (values["m"] * (values["m"] + values["v"] + values["w"]))
    divisor, N0 = ("/N", values["A"] / values["m"]) if draw(st.booleans()) else ("", 1)
    rates = {"S": "A - (m + v)*S + w*W", "W": "v*S - (m + w)*W"} | {f"X{i}": f"-m*X{i}" for i in range(n)}
    F, V = np.zeros((n, n)), values["m"] * np.eye(n)
    pairs = st.sets(st.tuples(st.integers(0, n - 1), st.integers(0, n - 1)), max_size=3)
    for i, j in sorted(draw(pairs) | {(0, n - 1)}):
        values[name := f"b{i}{j}"] = draw(RATES)
        rates["S"] += f" - {name}*S*X{j}{divisor}"
        rates[f"X{i}"] += f" + {name}*S*X{j}{divisor}"
        F[i, j] += values[name] * S0 / N0
    for i, j in sorted((i, j) for i, j in draw(pairs) | {(k + 1, k) for k in range(n - 1)} if i != j):
        values[name := f"g{i}{j}"] = draw(RATES)
        rates[f"X{j}"] += f" - {name}*X{j}"
        rates[f"X{i}"] += f" + {name}*X{j}"
        V[j, j] += values[name]
        V[i, j] -= values[name]
    lines = [f"{state}' = {rate}" for state, rate in rates.items()] + [f"{k} = {x}" for k, x in values.items()]
    return "\n".join([*draw(st.permutations(lines)), "N = " + " + ".join(rates)]), F, V


@settings(SEEDED, max_examples=120)
@given(compartment_models())
def test_on_random_models_r0_is_the_spectral_radius_and_decides_stability(case):
    text, F, V = case
    model, radius = ec.parse(text), max(abs(np.linalg.eigvals(F @ np.linalg.inv(V))))
    ngm = ec.next_generation(model)
    assert ngm.value == pytest.approx(radius, rel=1e-9)
    if ngm.r0 is not None:
        assert float(ngm.r0.xreplace(dict(model.values))) == pytest.approx(radius, rel=1e-9)
    if abs(radius - 1) > 1e-9:
        by_sympy = sp.Matrix(list(model.rhs.values())).jacobian(model.states).xreplace(dict(ngm.dfe))
        leading = np.linalg.eigvals(np.array(by_sympy.xreplace(dict(model.values)), dtype=float)).real.max()
        assert np.sign(ngm.value - 1) == np.sign(leading)
        assert ec.jacobian(model, ngm.dfe).numbers[0].real == pytest.approx(leading, abs=1e-6)
