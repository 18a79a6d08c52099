"""One measurement, in a fresh process: `worker.py TOOL CASE` prints it as JSON."""

import json
import math
import re
import sys
import time

import models
import numpy as np
import reference
import sympy as sp


def with_epicheck(case):
    import epicheck as ec

    ngm = ec.next_generation(ec.parse(case.text))
    return (ngm.r0, ngm.short_r0)[0]


def with_pyr0compute(case):
    from pyr0compute import R0Model

    return R0Model(case.equations, infected=case.infected).R0


def with_sympy(case):
    names = {
        name: sp.Symbol(name, positive=True)
        for rate in case.equations.values()
        for name in re.findall(r"[A-Za-z]\w*", rate)
    }
    names |= {state: sp.Symbol(state) for state in case.equations}
    rates = {names[state]: sp.sympify(rate, names) for state, rate in case.equations.items()}
    infected = [names[state] for state in case.infected]
    zero, healthy = dict.fromkeys(infected, 0), [state for state in rates if state not in infected]
    solutions = sp.solve([rates[state].subs(zero) for state in healthy], healthy, dict=True)
    dfe = next(s for s in solutions if s.get(healthy[0], 1) != 0)
    new = sp.Matrix([sp.sympify(case.infections.get(state, "0"), names) for state in case.infected])
    f = new.jacobian(infected).subs(zero).subs(dfe)
    v = (new - sp.Matrix([rates[state] for state in infected])).jacobian(infected).subs(zero).subs(dfe)
    return sp.Max(*[sp.simplify(value) for value in (f * v.inv()).eigenvals()], evaluate=False)


def number(expr, values):
    """SymPy's own substitution takes minutes on the largest formulas."""
    known = {}

    def value(e):
        if e not in known:
            args = [value(arg) for arg in e.args]
            combine = {
                sp.Add: sum,
                sp.Mul: math.prod,
                sp.Max: max,
                sp.Pow: lambda pair: pow(*pair),
                sp.Abs: lambda a: abs(a[0]),
            }
            known[e] = combine[e.func](args) if args else values.get(e.name, 1.0) if e.is_Symbol else float(e)
        return known[e]

    return value(expr)


def peak_megabytes():
    try:
        import resource
    except ImportError:
        return None
    return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))


def symbolic_r0(tool, name):
    case, method = models.named(name), globals()[f"with_{tool}"]
    method(models.WARM_UP)
    start = time.process_time()
    r0 = method(case)
    seconds, megabytes, values = time.process_time() - start, peak_megabytes(), reference.sample_values(case)
    return {
        "seconds": seconds,
        "megabytes": megabytes,
        "right": math.isclose(number(r0, values), reference.spectral_radius(case, values), rel_tol=1e-8),
    }


def indices(name):
    import epicheck as ec

    case = models.named(name)
    _ = ec.sensitivity(ec.parse(models.ages(3).text)).indices
    start = time.process_time()
    ngm = ec.next_generation(ec.parse(case.text))
    r0, found = ngm.value, ec.sensitivity(ngm).indices
    seconds = time.process_time() - start

    def by_differences(parameter):
        up, down = (
            reference.spectral_radius(case, case.values | {parameter: case.values[parameter] * math.exp(h)})
            for h in (1e-4, -1e-4)
        )
        return math.log(up / down) / 2e-4

    right = math.isclose(r0, reference.spectral_radius(case, case.values), rel_tol=1e-8) and len(found) == len(
        case.values
    )
    return {
        "seconds": seconds,
        "right": right and all(abs(found[p] - by_differences(p)) < 1e-6 for p in list(case.values)[::16]),
    }


def simulations(count):
    from scipy.integrate import solve_ivp

    import epicheck as ec

    fixed = {"Lambda": 1000, "mu": 0.01138, "theta": 0.078, "delta": 0.031, "rho": 0.072, "tau": 0.043, "sigma": 0.072}
    fixed |= {"gamma0": 0.55, "gamma1": 0.94, "phi": 0.65, "eta1": 0.4, "eta2": 0.65}
    recruits, mu, theta, delta, rho, tau, sigma, gamma0, gamma1, phi, eta1, eta2 = fixed.values()

    def rates(t, x, beta):
        S, A, I, U, H, R = x
        incidence, recovery = (
            beta * (eta1 * A + eta2 * U) / (S + A + I + U + H + R) * S,
            (gamma0 + (gamma1 - gamma0) * phi / (phi + H)) * H,
        )
        return [
            recruits - incidence - mu * S,
            incidence - (theta + mu) * A,
            rho * theta * A + sigma * U - (mu + delta + tau) * I,
            (1 - rho) * theta * A - (sigma + mu) * U,
            tau * I - recovery - (mu + delta) * H,
            recovery - mu * R,
        ]

    start, betas, times = (
        [86873, 500, 200, 200, 100, 0],
        np.linspace(0.1, 0.5, count).tolist(),
        np.linspace(0, 300, 301),
    )

    def by_hand(values, **options):
        return np.array([solve_ivp(rates, (0, 300), start, t_eval=times, args=(beta,), **options).y for beta in values])

    def by_epicheck(values):
        model = ec.parse(models.PAPERS["covid_saiuhr"].text).with_values(
            fixed | {f"{s}(0)": x for s, x in zip("SAIUHR", start, strict=True)}
        )
        return ec.sweep(model, "beta", values, 300, points=301, rtol=1e-8, progress=False)

    truth = by_hand(betas[::50], method="DOP853", rtol=1e-13, atol=1e-12)

    def measured(run, rows=lambda result: result[::50]):
        begun = time.process_time()
        result = run()
        seconds = time.process_time() - begun
        return {
            "seconds": seconds,
            "error": float((abs(rows(result) - truth) / abs(truth).max(axis=2, keepdims=True)).max()),
        }

    ec.simulate(ec.parse("x' = -x; x(0) = 1"), 1)
    ours = measured(
        lambda: by_epicheck(betas), lambda sweep: np.array([[sweep[b][s] for s in "SAIUHR"] for b in betas[::50]])
    )
    found = {"epicheck": ours}
    for method in ("RK45", "LSODA"):  # each at the loosest tolerance that is as accurate
        tolerances = (10 ** (-k / 2) for k in range(8, 24))
        rtol = next(
            r
            for r in tolerances
            if measured(lambda r=r, m=method: by_hand(betas[::50], method=m, rtol=r, atol=r / 10), lambda y: y)["error"]
            <= 1.5 * ours["error"]
        )
        found[method] = measured(lambda r=rtol, m=method: by_hand(betas, method=m, rtol=r, atol=r / 10))
    return found


if __name__ == "__main__":
    task, subject = sys.argv[1:]
    tasks = {"indices": lambda: indices(subject), "simulations": lambda: simulations(int(subject))}
    print(json.dumps(tasks[task]() if task in tasks else symbolic_r0(task, subject)))
