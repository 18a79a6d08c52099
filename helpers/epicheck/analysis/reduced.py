"""The system whose equilibria are isolated: without counters, and with each constant total used up."""

from dataclasses import dataclass

import sympy as sp

from epicheck.algebra.symbols import Substitution
from epicheck.analysis.flows import Flows
from epicheck.analysis.next_generation import NextGeneration


@dataclass(frozen=True)
class Reduced:
    """`eliminated` gives one state of each closed population from the others."""

    rates: dict[sp.Symbol, sp.Expr]
    eliminated: dict[sp.Symbol, sp.Expr]

    @property
    def states(self) -> list[sp.Symbol]:
        return list(self.rates)


def reduce_system(flows: Flows, ngm: NextGeneration | None) -> Reduced:
    eliminated = {}
    for population in flows.populations if ngm else []:
        members = [state for state in population if state not in flows.counters]
        assert ngm is not None
        healthy = [state for state in members if ngm.dfe[state] != 0]
        if healthy and flows.fingerprint(Substitution(ngm.dfe.requires)(flows.net_rate(members))) == 0:
            others = sp.Add(*[state for state in members if state != healthy[0]])
            eliminated[healthy[0]] = sp.factor(sp.Add(*[ngm.dfe[state] for state in healthy])) - others
    change = Substitution({**eliminated, **(ngm.dfe.requires if ngm else {})})
    kept = [state for state in flows.model.states if state not in flows.counters and state not in eliminated]
    return Reduced({state: change(flows.model.rhs[state]) for state in kept}, eliminated)
