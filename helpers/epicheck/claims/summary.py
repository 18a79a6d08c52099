"""The disease-free state, F, V and R0, as a document and as JSON."""

import math
from typing import Any

import sympy as sp

from epicheck.algebra.evaluate import value_at
from epicheck.algebra.printing import formula
from epicheck.analysis.next_generation import NextGeneration
from epicheck.display.document import Block, Heading, Paragraph
from epicheck.errors import AnalysisError

_MAX_DENSE = 60


def why_no_value(ngm: NextGeneration) -> str:
    try:
        ngm.number()
    except AnalysisError as error:
        open_sizes = [size for size, value in ngm.dfe.free.items() if value is None and size.name in str(error)]
        return (
            f"the size {open_sizes[0]} of the population is not given; add initial values such as `S(0) = 1000`"
            if open_sizes
            else str(error)
        )
    return ""


def r0_section(ngm: NextGeneration) -> list[Block]:
    missing = [Paragraph(f"R0 has no number: {why}.")] if (why := why_no_value(ngm)) else []
    return [Heading("Disease-free state"), *ngm.dfe.blocks(), Heading("Reproduction number"), *ngm.blocks(), *missing]


def r0_json(ngm: NextGeneration) -> dict[str, Any]:
    short, meanings = ngm.short_r0

    def rows(name: str) -> list[list[str]] | None:
        return (
            [list(map(formula, row)) for row in getattr(ngm, name).tolist()]
            if len(ngm.infected) <= _MAX_DENSE
            else None
        )

    def named(items: Any) -> dict[str, str]:
        return {name.name: formula(sp.S(value)) for name, value in items.items()}

    values = {name.name: value_at(value, {}) for name, value in ngm.values.items()}
    return {
        "infected": [state.name for state in ngm.infected],
        "dfe": named(ngm.dfe),
        "dfe_conditions": [f"{formula(c)} > 0" for c in ngm.dfe.conditions]
        + [f"{p} == {formula(v)}" for p, v in ngm.dfe.requires.items()],
        "new_infections": named({state: rate for state, rate in ngm.new_infections.items() if rate != 0}),
        "F": rows("F"),
        "V": rows("V"),
        "r0": {
            "formula": None if short is None else formula(short),
            "where": named(meanings),
            "value": ngm.value if ngm.value is not None and math.isfinite(ngm.value) else None,
        },
        "values": {name: value for name, value in values.items() if math.isfinite(value)},
        "notes": [
            *ngm.model.notes,
            *ngm.dfe.notes,
            *ngm.notes,
            *filter(None, dict.fromkeys([ngm.unmet, why_no_value(ngm)])),
        ],
    }
