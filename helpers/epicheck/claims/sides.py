"""A printed chain such as R0 = a = b ≈ 2.5 is as good as its worst side."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from epicheck.claims.comparer import Comparer, Printed
from epicheck.claims.verdict import CONDITIONAL, CONFIRMED, REFUTED, UNDECIDED, Verdict

_WORST_FIRST = (REFUTED, UNDECIDED, CONDITIONAL, CONFIRMED)


def judge_sides(
    comparer: Comparer, claimed: Mapping[Any, Printed], test: Callable[[dict[Any, Printed]], Verdict]
) -> Verdict:
    """The first sides of all entries are judged together, then the second sides, and so on."""
    chains = {key: comparer.formulas.sides(x) if isinstance(x, str) else [(x, False)] for key, x in claimed.items()}
    verdicts = []
    for place in range(max(map(len, chains.values()), default=1)):
        sides = {key: chain[min(place, len(chain) - 1)] for key, chain in chains.items()}
        verdict = test({key: side for key, (side, _) in sides.items()})
        is_loose = any(is_rough and comparer.as_number(side) is None for side, is_rough in sides.values())
        if verdict.verdict == REFUTED and is_loose:
            verdict = replace(verdict, verdict=UNDECIDED).noting("It is not exact, but is printed as an approximation.")
        verdicts.append(verdict)
    worst = min(verdicts, key=lambda verdict: _WORST_FIRST.index(verdict.verdict))
    if len(verdicts) == 1:
        return worst
    return worst.noting(f"The sides of the `=` are, in order: {', '.join(v.verdict for v in verdicts)}.")
