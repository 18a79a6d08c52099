"""Reproduce and review papers on compartmental epidemic models. The names listed here are the public API."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Loaded on first use, so that `epicheck r0` does not pay for SciPy and Matplotlib.
_HOMES = {
    "errors": ("EpicheckError", "InputError", "AnalysisError"),
    "model": ("Model",),
    "api": (
        "parse", "load", "save_sbml", "next_generation", "assumptions", "jacobian", "routh_hurwitz", "endemic",
        "bifurcation", "continuation", "lyapunov", "sensitivity", "judge", "review", "show",
    ),
    "analysis.wellposed": ("well_posedness",),
    "claims.verdict": ("readings",),
    "numerics.simulation": ("simulate", "sweep"),
    "numerics.uncertainty": ("prcc", "sobol"),
    "publish.report": ("write_report",),
    "collection.paper": ("Paper",),
}  # fmt: skip
__all__ = [*(name for names in _HOMES.values() for name in names), "plot"]


def __getattr__(name: str) -> Any:
    if name == "plot":
        return import_module("epicheck.plot")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"epicheck.{home}"), name)
    raise AttributeError(f"module 'epicheck' has no attribute '{name}'")


def __dir__() -> list[str]:
    return sorted(__all__)
