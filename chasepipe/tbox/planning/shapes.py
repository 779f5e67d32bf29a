"""One shape for all the ways of ordering a rule's atoms and naming its variables."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache
from itertools import permutations
from typing import TypeVar

from chasepipe.tbox.planning.model import Pattern

T = TypeVar("T", bound=Hashable)
# Longer rules are rare enough not to need sharing, and have too many orders to try.
MOST_ATOMS_PERMUTED = 5


def numbered(atoms: Iterable[Sequence[T]], numbers: dict[T, int]) -> tuple[Pattern, ...]:
    """Number the terms in order of occurrence, extending `numbers`."""
    return tuple([tuple([numbers.setdefault(term, len(numbers)) for term in terms]) for terms in atoms])


@lru_cache(maxsize=4096)
def canonical_order(atoms: tuple[Pattern, ...], context: tuple[Pattern, ...]) -> tuple[int, ...]:
    """The order of the atoms that numbers them, and then the context, least."""
    written = tuple(range(len(atoms)))
    if len(atoms) > MOST_ATOMS_PERMUTED:
        return written
    return min(
        permutations(written), key=lambda order: numbered([*(atoms[at] for at in order), *context], {})
    )
