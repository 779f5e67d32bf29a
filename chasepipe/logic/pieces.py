"""The pieces of a rule's head: its atoms, grouped by the existential variables that link them."""

from __future__ import annotations

from dataclasses import replace

from chasepipe.logic.budget import Budget, OutOfBudget
from chasepipe.logic.homomorphisms import AtomIndex, Substitution, maps_into
from chasepipe.logic.rules import Rule
from chasepipe.logic.terms import Atom, Term

# For each piece. The search is exponential at worst, and dropping a piece only saves work.
IMPLICATION_STEPS = 100_000


def head_pieces(rule: Rule) -> list[tuple[Atom, ...]]:
    """In the order of the head, without repeated atoms."""
    if len(rule.head) == 1:
        return [rule.head]
    atoms = list(dict.fromkeys(rule.head))
    holders: dict[Term, list[int]] = {variable: [] for variable in rule.existentials}
    for number, each in enumerate(atoms):
        for term in each.terms:
            if term in holders:
                holders[term].append(number)
    pieces = []
    seen: set[int] = set()
    for first in range(len(atoms)):
        members, pending = [], [first]
        while pending:
            number = pending.pop()
            if number not in seen:
                seen.add(number)
                members.append(number)
                for term in atoms[number].terms:
                    pending += holders.pop(term, ())
        if members:
            pieces.append(tuple(atoms[number] for number in sorted(members)))
    return pieces


def split_pieces(rule: Rule) -> list[Rule]:
    """An equivalent rule for each piece. An aggregate groups by its whole head, so it stays whole."""
    if len(rule.head) <= 1 or rule.check or rule.aggregates:
        return [rule]
    return [rule if piece == rule.head else replace(rule, head=piece) for piece in head_pieces(rule)]


def drop_implied(rule: Rule) -> Rule | None:
    """The rule without the pieces that its body implies, or None if that leaves nothing to derive."""
    read = {each.predicate for each in rule.body}
    if rule.check or rule.aggregates or not any(each.predicate in read for each in rule.head):
        return rule
    body = AtomIndex(rule.body)
    identity = {variable: variable for variable in rule.bound}
    kept = {each for piece in head_pieces(rule) if not _is_implied(piece, body, identity) for each in piece}
    return replace(rule, head=tuple(each for each in rule.head if each in kept)) if kept else None


def _is_implied(piece: tuple[Atom, ...], body: AtomIndex, identity: Substitution) -> bool:
    try:
        return maps_into(piece, body, identity, Budget(IMPLICATION_STEPS))
    except OutOfBudget:
        return False
