"""Piece unifiers: the ways in which one application of a rule can satisfy part of a conjunction.

A variable that is unified with an existential variable stands for a fresh individual, so every atom that
mentions it must come from the same head. See König, Leclère, Mugnier and Thomazo 2015.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence, Set
from typing import NamedTuple

from chasepipe.logic.budget import Budget
from chasepipe.logic.homomorphisms import Substitution
from chasepipe.logic.rules import Rule
from chasepipe.logic.terms import Atom, Constant, Term, Variable, variables_of


class Renamed(NamedTuple):
    """The atoms of a rule, over variables that whatever it is unified with does not use."""

    head: tuple[Atom, ...]
    body: tuple[Atom, ...]
    frontier: frozenset[Variable]
    existentials: frozenset[Variable]


class Unifier(NamedTuple):
    """Invariant: the substitution is idempotent, and turns each atom of the piece into a head atom."""

    piece: frozenset[int]  # indexes into the conjunction
    substitution: Substitution


def rename(rule: Rule, prefix: str) -> Renamed:
    variables = variables_of((*rule.body, *rule.head))
    names = {variable: Variable(f"{prefix}{number}") for number, variable in enumerate(variables)}
    head = tuple(each.substitute(names) for each in rule.head)
    body = tuple(each.substitute(names) for each in rule.body)
    in_head, in_body = frozenset(variables_of(head)), frozenset(variables_of(body))
    return Renamed(head, body, in_head & in_body, in_head - in_body)


def single_piece_unifiers(
    atoms: Sequence[Atom], rule: Renamed, named: Set[Variable] = frozenset(), budget: Budget | None = None
) -> Iterator[Unifier]:
    """The most general unifiers of one piece each. `named` variables never match invented individuals."""
    for first in range(len(atoms)):
        stack = [(Unifier(frozenset(), {}), first)]
        while stack:
            partial, number = stack.pop()
            for made in rule.head:
                if made.predicate != atoms[number].predicate:
                    continue
                if budget:
                    budget.spend(len(atoms))
                merged = _unify(zip(made.terms, atoms[number].terms, strict=True), partial.substitution)
                fresh = None if merged is None else _fresh_variables(merged, rule, named)
                if merged is None or fresh is None:
                    continue
                unifier = Unifier(partial.piece | {number}, merged)
                dragged = [
                    other
                    for other, each in enumerate(atoms)
                    if other not in unifier.piece and not fresh.isdisjoint(each.terms)
                ]
                if not dragged:
                    yield unifier
                elif dragged[0] > first:  # otherwise the piece was found from its first atom
                    stack.append((unifier, dragged[0]))


def piece_unifiers(
    atoms: Sequence[Atom], rule: Renamed, named: Set[Variable] = frozenset(), budget: Budget | None = None
) -> Iterator[Unifier]:
    """The most general unifiers of any number of pieces, the single pieces first.

    A rewriting that prunes by subsumption needs them all: unifying one piece of `p(X,Y), p(Y,X)` with
    `p(Z,Z) :- r(Z)` gives a query that the original subsumes, and `r(Z)` would never be reached.
    """
    singles = list(single_piece_unifiers(atoms, rule, named, budget))
    unions = list(enumerate(singles))
    for last, union in unions:  # grows as it is read
        yield union
        for number in range(last + 1, len(singles)):
            single = singles[number]
            if budget:
                budget.spend(len(atoms))
            if union.piece.isdisjoint(single.piece):
                merged = _unify(single.substitution.items(), union.substitution)
                if merged is not None:
                    unions.append((number, Unifier(union.piece | single.piece, merged)))


def _unify(pairs: Iterable[tuple[Term, Term]], substitution: Substitution) -> Substitution | None:
    for pair in pairs:
        old, new = (substitution.get(term, term) if isinstance(term, Variable) else term for term in pair)
        if old == new:
            continue
        if isinstance(old, Constant):
            old, new = new, old
        if isinstance(old, Constant):
            return None
        substitution = {key: new if value == old else value for key, value in substitution.items()}
        substitution[old] = new
    return substitution


def _fresh_variables(substitution: Substitution, rule: Renamed, named: Set[Variable]) -> set[Term] | None:
    """What is unified with an existential variable, or None if some of it cannot be fresh."""
    images = {substitution.get(variable, variable) for variable in rule.existentials}
    if len(images) < len(rule.existentials) or any(isinstance(image, Constant) for image in images):
        return None
    fresh = images | {variable for variable, image in substitution.items() if image in images}
    return fresh if fresh.isdisjoint(rule.frontier) and fresh.isdisjoint(named) else None
