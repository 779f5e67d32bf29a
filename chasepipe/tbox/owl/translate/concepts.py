"""Class expressions over a few constructors, simplified as they are built.

A union is a negated intersection, and ∀ and ≤ are negated ≥, so no disguise survives. Two concepts
are the same when their keys are.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from chasepipe.logic.dataranges import ranges
from chasepipe.logic.dataranges.ranges import DataRange
from chasepipe.logic.terms import Atom, Constant, Predicate, Term


class Role(NamedTuple):
    predicate: Predicate
    inverted: bool = False
    is_data: bool = False

    @property
    def inverse(self) -> Role:
        return Role(self.predicate, not self.inverted)

    def atom(self, source: Term, target: Term) -> Atom:
        return Atom(self.predicate, (target, source) if self.inverted else (source, target))


@dataclass(slots=True)
class Named:
    key: str
    predicate: Predicate


@dataclass(slots=True)
class Nominal:
    key: str
    individual: Constant


@dataclass(slots=True)
class Loop:
    """∃R.Self"""

    key: str
    role: Role


@dataclass(slots=True)
class Values:
    """A data range, as the filler of a data property. Invariant: it is never under a `Not`."""

    key: str
    range: DataRange


@dataclass(slots=True)
class AtLeast:
    """Invariant: the count is positive."""

    key: str
    count: int
    role: Role
    filler: Concept


@dataclass(slots=True)
class And:
    """Invariant: the parts are distinct, sorted, not intersections themselves, and not just one."""

    key: str
    parts: tuple[Concept, ...]


@dataclass(slots=True)
class Not:
    key: str
    operand: Concept


Concept: TypeAlias = Named | Nominal | Loop | Values | AtLeast | And | Not

TOP: Concept = And("()", ())
BOTTOM: Concept = Not("!()", TOP)


def named(predicate: Predicate) -> Concept:
    return Named(f"<{predicate.name}>", predicate)


def nominal(individual: Constant) -> Concept:
    return Nominal(f"{{{individual.type}<{individual.text}>}}", individual)


def loop(role: Role) -> Concept:
    return Loop(f"@<{role.predicate.name}>", Role(role.predicate))


def values(data_range: DataRange) -> Concept:
    if data_range == ranges.EVERY_VALUE:
        return TOP
    return BOTTOM if data_range == ranges.NO_VALUE else Values(ranges.serialise(data_range), data_range)


def at_least(count: int, role: Role, filler: Concept) -> Concept:
    if count <= 0:
        return TOP
    if filler is BOTTOM or (count > 1 and isinstance(filler, Nominal)):
        return BOTTOM
    key = f"{count}{'-' if role.inverted else '+'}<{role.predicate.name}>{filler.key}"
    return AtLeast(key, count, role, filler)


def negation(concept: Concept) -> Concept:
    if isinstance(concept, Not):
        return concept.operand
    if isinstance(concept, Values):
        return values(ranges.complement(concept.range))
    return BOTTOM if concept is TOP else Not("!" + concept.key, concept)


def conjuncts(concept: Concept) -> tuple[Concept, ...]:
    return concept.parts if isinstance(concept, And) else (concept,)


def conjunction(concepts: Iterable[Concept]) -> Concept:
    parts = {part.key: part for concept in concepts for part in conjuncts(concept)}
    if len(parts) < 2:
        return parts.popitem()[1] if parts else TOP
    for key, part in parts.items():
        if isinstance(part, Not):
            excluded = conjuncts(part.operand)
            undecided = [each for each in excluded if each.key not in parts]
            if not undecided:  # A ⊓ ¬A
                return BOTTOM
            if len(excluded) > 1:
                others = [other for other in parts.values() if other.key != key]
                if any(negation(each).key in parts for each in undecided):  # A ⊓ (A ⊔ B)
                    return conjunction(others)
                if len(undecided) < len(excluded):  # A ⊓ (¬A ⊔ B)
                    return conjunction([*others, negation(conjunction(undecided))])
    keys = sorted(parts)
    return And(f"({' '.join(keys)})", tuple([parts[key] for key in keys]))


def disjunction(concepts: Iterable[Concept]) -> Concept:
    return negation(conjunction(map(negation, concepts)))


def disjuncts(concept: Concept) -> list[Concept] | None:
    """The members of a union, or None if the concept is no union."""
    if isinstance(concept, Not) and isinstance(concept.operand, And):
        return [negation(part) for part in concept.operand.parts]
    return None
