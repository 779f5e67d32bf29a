"""Homomorphisms between sets of atoms, and cores. Variables of the target behave as constants."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

from chasepipe.logic.budget import Budget
from chasepipe.logic.terms import Atom, Predicate, Term, Variable

Substitution = Mapping[Variable, Term]


class AtomIndex:
    """A growing set of atoms, found by predicate or by the term at a position."""

    def __init__(self, atoms: Iterable[Atom] = ()) -> None:
        self._atoms: set[Atom] = set()
        self._by_predicate: dict[Predicate, list[Atom]] = {}
        self._by_term: dict[tuple[Predicate, int, Term], list[Atom]] = {}
        for each in atoms:
            self.add(each)

    def add(self, atom: Atom) -> bool:
        """True if the atom is new."""
        if atom in self._atoms:
            return False
        self._atoms.add(atom)
        self._by_predicate.setdefault(atom.predicate, []).append(atom)
        for place, term in enumerate(atom.terms):
            self._by_term.setdefault((atom.predicate, place, term), []).append(atom)
        return True

    def candidates(self, pattern: Atom, mapping: Substitution) -> Sequence[Atom]:
        """Includes every atom that the pattern matches under the mapping."""
        fewest: Sequence[Atom] = self._by_predicate.get(pattern.predicate, ())
        for place, term in enumerate(pattern.terms):
            value = mapping.get(term) if isinstance(term, Variable) else term
            if value is not None:
                found = self._by_term.get((pattern.predicate, place, value), ())
                if len(found) < len(fewest):
                    fewest = found
        return fewest


def match(pattern: Iterable[Term], terms: Iterable[Term], mapping: Substitution) -> Substitution | None:
    """The extension of the mapping that turns the pattern into the terms, if there is one."""
    extended = dict(mapping)
    for term, value in zip(pattern, terms, strict=True):
        if (extended.setdefault(term, value) if isinstance(term, Variable) else term) != value:
            return None
    return extended


def homomorphisms(
    atoms: Sequence[Atom], target: AtomIndex, start: Substitution, budget: Budget | None = None
) -> Iterator[Substitution]:
    """Every extension of `start` that maps the atoms into the target."""
    stack = [(tuple(atoms), start)]
    while stack:
        pending, mapping = stack.pop()
        if not pending:
            yield mapping
            continue
        options = [target.candidates(each, mapping) for each in pending]
        fewest = min(options, key=len)
        if budget:
            budget.spend(len(pending) + len(fewest))
        chosen = options.index(fewest)
        rest = pending[:chosen] + pending[chosen + 1 :]
        for candidate in fewest:
            extended = match(pending[chosen].terms, candidate.terms, mapping)
            if extended is not None:
                stack.append((rest, extended))


def maps_into(
    atoms: Sequence[Atom], target: AtomIndex, start: Substitution, budget: Budget | None = None
) -> bool:
    return next(homomorphisms(atoms, target, start, budget), None) is not None


def core(atoms: Iterable[Atom], fixed: Iterable[Variable], budget: Budget | None = None) -> tuple[Atom, ...]:
    """A smallest subset that all the atoms map into, leaving the fixed variables alone."""
    kept = tuple(dict.fromkeys(atoms))
    identity: Substitution = {variable: variable for variable in fixed}
    for candidate in kept:
        rest = tuple(each for each in kept if each != candidate)
        has_image = any(
            each.predicate == candidate.predicate and match(candidate.terms, each.terms, identity) is not None
            for each in rest
        )
        if has_image and maps_into(kept, AtomIndex(rest), identity, budget):
            kept = rest
    return kept
