"""What the predicates of a gap say."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from chasepipe.logic.rules import Gap
from chasepipe.logic.terms import EQUALITIES, HELPER, NOTHING, SAME, Predicate


def opened(gap: Gap) -> frozenset[Predicate]:
    """What a narrow gap could derive. A statement that derives nothing could still contradict."""
    if gap.predicates:
        return gap.predicates
    return frozenset({NOTHING} if gap.origin.statement else ())


def equated_at(equality: Predicate, position: tuple[Predicate, int]) -> Predicate:
    """Beside the equality among a gap's predicates, such marks name all the places of what it equates."""
    predicate, place = position
    return Predicate(f"{_mark_of(equality)}{place}:{predicate.name}", predicate.arity)


def equated_positions(
    equality: Predicate, predicates: Iterable[Predicate]
) -> Iterator[tuple[Predicate, int]]:
    for name, arity in predicates:
        if name.startswith(_mark_of(equality)):
            place, _, marked = name.removeprefix(_mark_of(equality)).partition(":")
            yield Predicate(marked, arity), int(place)


def is_mark(predicate: Predicate) -> bool:
    return predicate.name.startswith(tuple(map(_mark_of, EQUALITIES)))


def _mark_of(equality: Predicate) -> str:
    return HELPER + ("equated-names:" if equality == SAME else "equated-values:")
