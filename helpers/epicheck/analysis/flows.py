"""Who moves where, and why: contacts, transfers, births and deaths, read from the terms."""

from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from epicheck.algebra.blocks import connected, reachable
from epicheck.algebra.evaluate import Fingerprint
from epicheck.algebra.symbols import ZERO, at_zero, ordered, symbols_in, symbols_of
from epicheck.analysis.terms import Term, terms_of
from epicheck.model import Model


@dataclass(frozen=True)
class Contact:
    """A gain of `target` that takes a meeting: `donor` loses by it, and the `agents` cause it."""

    target: sp.Symbol
    donor: sp.Symbol | None
    agents: frozenset[sp.Symbol]
    term: Term


@dataclass(frozen=True)
class Feed:
    """A gain of `target` that takes one other state; a transfer if that state loses what the target gains."""

    source: sp.Symbol
    target: sp.Symbol
    term: Term
    is_transfer: bool


class Flows:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.terms = terms_of(model)
        self.gains = {state: [t for t in terms if t.is_gain] for state, terms in self.terms.items()}
        self.losses = {state: [t for t in terms if not t.is_gain] for state, terms in self.terms.items()}
        self._lost_with = {state: {t.needs for t in losses} for state, losses in self.losses.items()}
        self._shares = symbols_of(model.proportions)
        self.fingerprint = Fingerprint()

    def own_losses(self, state: sp.Symbol) -> list[Term]:
        return [term for term in self.losses[state] if term.needs == {state}]

    def outflow_symbols(self, state: sp.Symbol) -> frozenset[sp.Symbol]:
        return symbols_of(term.coefficient for term in self.own_losses(state))

    def rate_symbols(self, term: Term) -> frozenset[sp.Symbol]:
        """The parameters of a term that are not proportions."""
        return symbols_in(term.coefficient) - self._shares

    @cached_property
    def feeds(self) -> list[Feed]:
        return [
            Feed(source, target, term, self._is_transfer(source, term))
            for target, gains in self.gains.items()
            for term in gains
            for source in term.needs
            if len(term.needs) == 1 and source != target
        ]

    def _is_transfer(self, source: sp.Symbol, term: Term) -> bool:
        outflow = -sp.Add(*[loss.coefficient for loss in self.own_losses(source) if loss.shape == term.shape])
        if symbols_in(term.coefficient):
            return (self.rate_symbols(term) or symbols_in(term.coefficient)) <= symbols_in(outflow)
        return outflow != 0 and self.model.domain.sign(outflow - term.coefficient) != -1

    @cached_property
    def fed_from(self) -> dict[sp.Symbol, set[sp.Symbol]]:
        """The states that each state feeds."""
        targets: dict[sp.Symbol, set[sp.Symbol]] = {state: set() for state in self.terms}
        for feed in self.feeds:
            targets[feed.source].add(feed.target)
        return targets

    def populated_by(self, seeds: set[sp.Symbol]) -> set[sp.Symbol]:
        """The states that fill up when only the seeds, and recruitment, are there at first."""
        present, grew = set(seeds), True
        while grew:
            grew = False
            for state, gains in self.gains.items():
                if state not in present and any(self._runs_with(term, present) for term in gains):
                    present.add(state)
                    grew = True
        return present

    def _runs_with(self, term: Term, present: set[sp.Symbol]) -> bool:
        absent = symbols_in(term.shape) & self.terms.keys() - present if term.needs <= present else None
        return absent is not None and (not absent or at_zero(absent)(term.shape) != 0)

    @cached_property
    def recruited(self) -> set[sp.Symbol]:
        return self.populated_by(set())

    @cached_property
    def contacts(self) -> list[Contact]:
        found = []
        for target, gains in self.gains.items():
            meetings = [term for term in gains if len(self._meeting(term)) > 1]
            pairs = {term.needs for term in meetings if len(term.needs) == 2}
            for term in meetings:
                needs = self._meeting(term)
                is_incidental = len(needs) > 2 and any(pair < needs for pair in pairs)
                donor = self._donor(target, term)
                agents = needs - {donor} if donor is not None else self._likely_agents(target, needs)
                found.append(Contact(target, donor, frozenset() if is_incidental else agents, term))
        return found

    def _meeting(self, term: Term) -> frozenset[sp.Symbol]:
        """The states that a term needs; in S·(I + A)^p, either of I and A will do."""
        either: set[sp.Symbol] = set()
        for factor in sp.Mul.make_args(term.shape):
            inside = (
                symbols_in(factor) & self.terms.keys()
                if factor.args and not (factor.is_Pow and factor.exp.could_extract_minus_sign())
                else set()
            )
            if len(inside) > 1 and not inside & term.needs:
                numerator = (
                    [s for s in inside if at_zero(inside - {s})(factor) != 0] if at_zero(inside)(factor) == 0 else []
                )
                either.update(numerator)
        return term.needs | either

    def _donor(self, target: sp.Symbol, term: Term) -> sp.Symbol | None:
        losers = [s for s in ordered(term.needs) if s != target and term.needs in self._lost_with[s]]
        if term.needs == set(losers) and len(losers) == 1:
            losers = [s for s in losers if any(loss.shape == term.shape for loss in self.losses[s])]
        if len(losers) < 2:
            return losers[0] if losers else None
        # Infection may use up the virion as well as the cell; the cell is the one with a supply of its own.
        downstream = reachable([target], self.fed_from)
        return min(losers, key=lambda s: (s not in self.recruited, s in downstream, not self.renews_itself(s)))

    def _likely_agents(self, target: sp.Symbol, needs: frozenset[sp.Symbol]) -> frozenset[sp.Symbol]:
        unrecruited = needs - self.recruited
        return unrecruited & reachable([target], self.fed_from) or unrecruited

    def renews_itself(self, state: sp.Symbol) -> bool:
        return any(term.needs == {state} for term in self.gains[state])

    def has_unwritten_donor(self, target: sp.Symbol, term: Term) -> bool:
        """Whether a gain draws on those not yet in the target, as β·I·(N − I) does."""
        if len(term.needs) != 1 or target in term.limited_by:
            return len(term.needs) == 1
        if any(term in self.gains[total] and not self.losses[total] for total in term.limited_by):
            return True  # β·I·(1 − Z), where Z counts all who were ever infected
        # Multiplied out, that is a gain and a loss with the same rate.
        rate, needs = self.rate_symbols(term), term.needs | {target}
        return any(
            t.needs == needs
            and t.shape != term.shape
            and rate <= symbols_in(t.coefficient)
            and target in symbols_in(t.shape / term.shape)
            for t in self.losses[target]
        )

    @cached_property
    def moves(self) -> dict[sp.Symbol, set[sp.Symbol]]:
        """The states to which the members of each state can move."""
        targets: dict[sp.Symbol, set[sp.Symbol]] = {state: set() for state in self.terms}
        for feed in self.feeds:
            if feed.is_transfer and not self._is_tally(feed.target, feed.term):
                targets[feed.source].add(feed.target)
        for contact in self.contacts:
            if (
                contact.donor is not None
                and self.conserves(contact)
                and not self._is_tally(contact.target, contact.term)
            ):
                targets[contact.donor].add(contact.target)
        return targets

    def _is_tally(self, target: sp.Symbol, term: Term) -> bool:
        """Whether a counter only records a flow that ends in other states, as cumulative cases do."""
        if target not in self.counters:
            return False
        others = [
            t.coefficient
            for s, terms in self.terms.items()
            if s not in self.counters
            for t in terms
            if t.shape == term.shape
        ]
        unaccounted = sp.expand(sp.Add(*others))
        return unaccounted == 0 or not self.rate_symbols(term) <= symbols_in(unaccounted)

    def conserves(self, contact: Contact) -> bool:
        """Whether the target gains what the donor loses. A predator gains at a rate of its own."""
        gained = self.rate_symbols(contact.term)
        return any(
            gained <= lost or self._is_share(gained - lost, contact)
            for lost in self._loss_symbols[contact.donor].get(contact.term.needs, ())
        )

    def is_balanced(self, contact: Contact) -> bool:
        """Whether the donor's loss holds no parameter that the gain lacks, such as a yield."""
        losses = self._loss_symbols[contact.donor].get(contact.term.needs, ())
        return any(lost - self._shares == self.rate_symbols(contact.term) for lost in losses)

    @cached_property
    def drivers(self) -> list[sp.Symbol]:
        """States that run by themselves and only scale other rates, as a contact rate that decays does."""
        alone = [s for s, rate in self.model.rhs.items() if symbols_in(rate) & self.terms.keys() <= {s} and rate != 0]
        return [
            s
            for s in alone
            if s not in self.counters and not self.fed_from[s] and any(s in c.term.needs for c in self.contacts)
        ]

    @cached_property
    def feedback_totals(self) -> list[sp.Symbol]:
        """States that never fall and yet change a contact rate, as cumulative cases do; not as part of N."""
        found: set[sp.Symbol] = set()
        totals = {state for state, gains in self.gains.items() if gains and not self.losses[state]}
        for contact in self.contacts if totals else ():
            for factor in sp.Mul.make_args(contact.term.shape):
                if contact.donor not in symbols_in(factor):
                    found |= symbols_in(factor) & totals
        return ordered(found)

    def _is_share(self, extra: frozenset[sp.Symbol], contact: Contact) -> bool:
        """A survival factor exp(−mτ) still moves the same individuals."""
        return extra <= symbols_of(contact.term.coefficient.atoms(sp.exp))

    @cached_property
    def _loss_symbols(self) -> dict[sp.Symbol | None, dict[frozenset[sp.Symbol], list[frozenset[sp.Symbol]]]]:
        found: dict[sp.Symbol | None, dict[frozenset[sp.Symbol], list[frozenset[sp.Symbol]]]] = {None: {}}
        for state, losses in self.losses.items():
            found[state] = {}
            for loss in losses:
                found[state].setdefault(loss.needs, []).append(symbols_in(loss.coefficient))
        return found

    @cached_property
    def counters(self) -> set[sp.Symbol]:
        """States that nothing depends on, not even their own rate."""
        return set(self.terms) - symbols_of(self.model.rhs.values())

    @cached_property
    def populations(self) -> list[list[sp.Symbol]]:
        losers = {(-t.coefficient, t.shape): s for s, losses in self.losses.items() for t in losses if not t.needs}
        steady = [
            (losers[key], s)
            for s, gains in self.gains.items()
            for t in gains
            if (key := (t.coefficient, t.shape)) in losers
        ]
        return connected(self.terms, [*steady, *((a, b) for a, targets in self.moves.items() for b in targets)])

    @cached_property
    def _feeds_by_source(self) -> dict[sp.Symbol, list[Feed]]:
        grouped: dict[sp.Symbol, list[Feed]] = {state: [] for state in self.terms}
        for feed in self.feeds:
            grouped[feed.source].append(feed)
        return grouped

    def transfers_from(self, state: sp.Symbol) -> list[Feed]:
        return [feed for feed in self._feeds_by_source[state] if feed.is_transfer]

    def death_symbols(self, state: sp.Symbol) -> frozenset[sp.Symbol]:
        """The parameters of the outflow that arrives nowhere."""
        moved = symbols_of(feed.term.coefficient for feed in self.transfers_from(state) if not self.is_birth(feed))
        return self.outflow_symbols(state) - moved

    def is_birth(self, feed: Feed) -> bool:
        """μN in dS/dt is a birth, though every class loses at the rate μ."""
        rate = self.rate_symbols(feed.term)
        return bool(rate) and any(
            t.needs == {feed.target} and self.rate_symbols(t) == rate for t in self.gains[feed.target]
        )

    def net_rate(self, states: list[sp.Symbol]) -> sp.Expr:
        """The sum of the rates, with flows between the states cancelled term by term."""
        by_shape: dict[sp.Expr, sp.Expr] = {}
        for term in (term for state in states for term in self.terms[state]):
            by_shape[term.shape] = by_shape.get(term.shape, ZERO) + term.coefficient
        return sp.Add(*[sp.expand(total) * shape for shape, total in by_shape.items() if self.fingerprint(total)])
