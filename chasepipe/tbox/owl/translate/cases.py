"""Case splits on an assertion, which a refutation can afford by running once for each."""

from __future__ import annotations

from itertools import product
from math import prod

from chasepipe.tbox.owl.translate.concepts import (
    And,
    AtLeast,
    Concept,
    at_least,
    conjunction,
    disjuncts,
    negation,
)
from chasepipe.tbox.owl.translate.polarity import is_testable

_MOST_CASES = 32


def cases(concept: Concept) -> list[Concept]:
    """Concepts whose union is this one, split only where that brings them closer to Horn."""
    if isinstance(concept, AtLeast) and concept.count == 1:
        return [at_least(1, concept.role, filler) for filler in cases(concept.filler)]
    if isinstance(concept, And):
        choices = [cases(part) for part in concept.parts]
        if prod(map(len, choices)) <= _MOST_CASES:
            return [conjunction(choice) for choice in product(*choices)]
    elif members := disjuncts(concept):
        premises = [negation(member) for member in members if is_testable(negation(member))]
        conclusions = [case for each in members if not is_testable(negation(each)) for case in cases(each)]
        if len(conclusions) > 1:
            return [negation(conjunction(premises)), *conclusions] if premises else conclusions
    return [concept]
