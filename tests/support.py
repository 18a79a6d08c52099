"""Models and helpers that several test files share."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import sympy as sp
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).resolve().parents[1]
SEEDED = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
SIR = """
dS/dt = Lambda - beta*S*I - mu*S
dI/dt = beta*S*I - (gamma + mu)*I
dR/dt = gamma*I - mu*R
"""
SIR_VALUES = "Lambda = 10; beta = 0.0005; gamma = 0.19; mu = 0.01; S(0) = 990; I(0) = 10; R(0) = 0\n"  # R0 = 2.5
CLOSED_SIR = "S' = -beta*S*I/N; I' = beta*S*I/N - gamma*I; R' = gamma*I; N = S + I + R\n"
VECTOR = """
S' = b - b*S + g*I - p*S*V; I' = p*S*V - (b + g)*I
M' = c - c*M - q*M*I; V' = q*M*I - c*V
"""
LEAKY_VACCINE = """
S' = mu - beta*S*I - (mu + phi)*S + gamma*I + theta*V
V' = phi*S - sigma*beta*V*I - (mu + theta)*V
I' = beta*(S + sigma*V)*I - (mu + gamma)*I
"""


def expr(text):
    """A test's own formula, read by SymPy and not by the parser under test."""
    names = {name: sp.Symbol(name) for name in re.findall(r"[A-Za-z]\w*", text) if name not in ("sqrt", "exp", "log")}
    return sp.sympify(text, names)


def same(a, b):
    """Equality at two fixed rational points, to 25 digits."""
    a, b = (expr(x) if isinstance(x, str) else sp.S(x) for x in (a, b))
    symbols = sorted(a.free_symbols | b.free_symbols, key=str)
    points = [{s: sp.Rational(3 + k + i * i, 11 + 7 * i + i * i) for i, s in enumerate(symbols)} for k in (0, 4)]
    return all(abs(sp.N((a - b).subs(point), 40, chop=1e-35)) < 1e-25 for point in points)


def epicheck(*arguments, cwd=None, **options):
    command = [sys.executable, "-m", "epicheck", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=cwd, encoding="utf-8", **options)


def review_text(model, *claims, **keys):
    def value(content):
        if isinstance(content, dict):
            return "{ " + ", ".join(f"{json.dumps(k)} = {value(v)}" for k, v in content.items()) + " }"
        return json.dumps(content, ensure_ascii=False)

    lines = [f"model = '''\n{model}\n'''", *(f"{key} = {value(content)}" for key, content in keys.items())]
    for number, (kind, content) in enumerate(claims, 1):
        lines += ["[[claim]]", f'where = "eq. ({number})"', f"{kind} = {value(content)}"]
    return "\n".join(lines) + "\n"


def tool(*names):
    """The path of a program that CI installs; elsewhere its tests are skipped."""
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        (pytest.fail if os.environ.get("EPICHECK_REQUIRE_TOOLS") else pytest.skip)(f"{names[0]} is not installed")
    return path
