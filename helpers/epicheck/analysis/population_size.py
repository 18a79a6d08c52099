"""Values for the sizes that the disease-free equations leave open, from the initial values."""

from collections.abc import Iterable, Mapping, Sequence

import sympy as sp

from epicheck.algebra.blocks import reachable
from epicheck.algebra.symbols import substitute, symbols_in, symbols_of
from epicheck.analysis.disease_free_state import Sizes
from epicheck.analysis.flows import Flows
from epicheck.model import Model


def starting_size(model: Model, states: Iterable[sp.Symbol]) -> sp.Expr | None:
    total = model.unfold(sp.Add(*[model.initial[s] for s in states if s in model.initial]))
    return substitute(total, model.values) if symbols_in(total) <= set(model.values) else None


def free_sizes(
    flows: Flows, free: Mapping[sp.Symbol, tuple[sp.Symbol, ...]], dfe: Sizes, notes: list[str]
) -> dict[sp.Symbol, sp.Expr | None]:
    """`free` gives the block of states that each size belongs to."""
    model, claimed = flows.model, {state for block in free.values() for state in block}
    onward = {a: [b for b in targets if b not in claimed] for a, targets in flows.moves.items()} if free else {}

    def value(block: tuple[sp.Symbol, ...]) -> sp.Expr | None:
        if not any(state in model.initial for state in block):
            return _named_total(flows, block, notes) if len(free) == 1 else None
        # Everyone who starts in the block, or in a class that it leads to and that is empty without disease.
        members = [s for s in reachable(block, onward) if s in block or dfe[s] == 0]
        is_shared = any(other != block and reachable(other, onward) & set(members) for other in free.values())
        return starting_size(model, members if not is_shared and _keeps_its_size(flows, members) else block)

    return {size: value(block) for size, block in free.items()}


def _keeps_its_size(flows: Flows, members: Sequence[sp.Symbol]) -> bool:
    """Whether the total belongs to the population: it is conserved or renewed, or is 1, or is the N of βSI/N."""
    model = flows.model
    total = starting_size(model, members)
    if total is None or total == 1 or any(model.sign_at_values(n - total) == 0 for n in model.divisors):
        return True
    has_births = any(not term.needs or term.needs == {s} for s in members for term in flows.gains[s])
    return has_births or flows.fingerprint(flows.net_rate(list(members))) == 0


def _named_total(flows: Flows, block: tuple[sp.Symbol, ...], notes: list[str]) -> sp.Expr | None:
    model = flows.model
    losses = symbols_of(term.coefficient for state in block for term in flows.losses[state])
    named = [p for p in losses & model.divisors if p in model.values and p.name.startswith("N")]
    if len(named) != 1:
        return None
    notes.append(f"With no initial values, the population is taken to be {named[0]}, which divides the incidence.")
    return model.values[named[0]]
