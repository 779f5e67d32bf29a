"""What a concept can do on either side of a rule."""

from __future__ import annotations

from collections.abc import Sequence

from chasepipe.logic.dataranges import ranges
from chasepipe.tbox.owl.translate.concepts import (
    BOTTOM,
    TOP,
    And,
    AtLeast,
    Concept,
    Not,
    Role,
    Values,
    at_least,
    conjunction,
    disjunction,
    disjuncts,
    negation,
    values,
)


def is_testable(concept: Concept) -> bool:
    """Whether rule bodies can recognise its instances."""
    if isinstance(concept, Not):
        members = disjuncts(concept)
        return members is not None and all(map(is_testable, members))
    if isinstance(concept, AtLeast):
        return concept.count == 1 and is_testable(concept.filler)
    return not isinstance(concept, And) or all(map(is_testable, concept.parts))


def testable_part(concept: Concept) -> Concept:
    """A testable subclass of the concept, as large as its syntax allows."""
    if isinstance(concept, Not):
        return disjunction(map(testable_part, disjuncts(concept) or ()))
    if isinstance(concept, AtLeast):
        return at_least(1, concept.role, testable_part(concept.filler)) if concept.count == 1 else BOTTOM
    return conjunction(map(testable_part, concept.parts)) if isinstance(concept, And) else concept


def testable_cover(concept: Concept) -> Concept:
    """A testable superclass of the concept, as small as its syntax allows."""
    if isinstance(concept, Not):
        members = disjuncts(concept)
        return TOP if members is None else disjunction(map(testable_cover, members))
    if isinstance(concept, AtLeast):
        return at_least(1, concept.role, testable_cover(concept.filler))
    return conjunction(map(testable_cover, concept.parts)) if isinstance(concept, And) else concept


def tests_a_range(concept: Concept) -> bool:
    """Whether a testable concept asks that some value lie in a range of several values."""
    if isinstance(concept, Values):
        return concept.range.only_value is None
    if isinstance(concept, AtLeast):
        return tests_a_range(concept.filler)
    if isinstance(concept, And):
        return any(map(tests_a_range, concept.parts))
    return isinstance(concept, Not) and any(map(tests_a_range, disjuncts(concept) or ()))


def merge_universals(parts: Sequence[Concept]) -> list[Concept]:
    """∀R.C ⊓ ∀R.D is ∀R.(C ⊓ D): one conclusion where there were two."""
    merged: list[Concept] = []
    excluded: dict[Role, list[Concept]] = {}
    for part in parts:
        if isinstance(part, Not) and isinstance(part.operand, AtLeast) and part.operand.count == 1:
            excluded.setdefault(part.operand.role, []).append(part.operand.filler)
        else:
            merged.append(part)
    for role, fillers in excluded.items():
        data_ranges = [filler.range for filler in fillers if isinstance(filler, Values)]
        filler = (
            values(ranges.union(data_ranges)) if len(data_ranges) == len(fillers) else disjunction(fillers)
        )
        merged.append(negation(at_least(1, role, filler)))
    return merged
