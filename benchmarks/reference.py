"""A numeric R0 that shares no code with the tools: Newton for the disease-free state, complex steps for F and V."""

import random
import re

import numpy as np
from models import Case
from scipy.optimize import fsolve

_NAME = re.compile(r"[A-Za-z]\w*")


def sample_values(case: Case) -> dict[str, float]:
    chance = random.Random(1)
    names = sorted({name for rate in case.equations.values() for name in _NAME.findall(rate)} - set(case.equations))
    values = {name: round(chance.uniform(0.1, 0.9), 3) for name in names} | case.values
    # So that the disease-free state exists: logistic growth needs r > μ, and births bN need b = μ.
    values |= {"r": 2.0} if "K" in values else {}
    return values | ({"b": values["mu"]} if "b" in values else {})


def spectral_radius(case: Case, values: dict[str, float]) -> float:
    states = list(case.equations)

    def function(formulas: list[str]):
        code = compile("[" + ", ".join(_NAME.sub(r"_\g<0>", formula) for formula in formulas) + "]", "rates", "eval")
        scope = {f"_{name}": value for name, value in values.items()}
        return lambda x: np.array(eval(code, scope | {f"_{s}": size for s, size in zip(states, x, strict=True)}))

    healthy = [i for i, state in enumerate(states) if state not in case.infected]
    infected = [states.index(state) for state in case.infected]
    x = np.zeros(len(states))
    without_disease = function([case.equations[states[i]] for i in healthy])

    def residual(sizes: np.ndarray) -> np.ndarray:
        x[healthy] = sizes
        return without_disease(x.tolist())

    x[healthy] = fsolve(
        residual, [0.0 if states[i][0] in "RT" else 5.0 for i in healthy], xtol=1e-12, full_output=True
    )[0]

    def slopes(formulas: list[str]) -> np.ndarray:
        rates = function(formulas)
        return np.array([rates((x + 1e-30j * (np.arange(len(x)) == j)).tolist()).imag * 1e30 for j in infected]).T

    f = slopes([case.infections.get(state, "0") for state in case.infected])
    v = f - slopes([case.equations[state] for state in case.infected])
    return float(abs(np.linalg.eigvals(f @ np.linalg.inv(v))).max())
