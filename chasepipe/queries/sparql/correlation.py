"""OPTIONAL, MINUS and EXISTS: a plain join where that is enough, and else a correlated pattern."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from chasepipe.logic.rules import Call, Expression
from chasepipe.logic.terms import Variable
from chasepipe.queries.sparql.algebra import (
    Exists,
    Extend,
    Filter,
    Join,
    LeftJoin,
    Modifier,
    Outer,
    Pattern,
    Probe,
    Union,
    always_bound,
    in_scope,
    join,
    mentioned,
    shared_by,
)

Filters = Callable[[Pattern], Pattern]  # puts the filters of a group around a pattern


def read_by(modifier: Modifier) -> list[Variable]:
    """Apart from the pattern that it modifies."""
    return mentioned(list(vars(modifier).values())[1:])


def left_join(left: Pattern, right: Pattern, filters: Filters, numbers: Iterator[int]) -> Pattern:
    """The filters of an OPTIONAL see both sides."""
    filtered = filters(right)
    read = set(in_scope(right))
    layer = filtered
    while layer is not right:
        assert isinstance(layer, Modifier)
        read.update(read_by(layer))
        layer = layer.pattern
    shared = [each for each in in_scope(left) if each in read]
    if _are_bound(shared, left, right):
        return LeftJoin(left, filtered, None)
    outer = _outer(numbers, shared)
    return LeftJoin(left, filters(join(outer, right)), outer)


def minus(left: Pattern, right: Pattern, numbers: Iterator[int]) -> Pattern:
    """A solution goes only for one with which it has a bound variable in common."""
    shared = shared_by(Probe(left, right, None))
    if not shared:
        return left
    if _are_bound(shared, left, right):
        return Exists(left, right, None, False)
    outer = _outer(numbers, shared)
    if any(_are_bound([each], left, right) for each in shared):
        return Exists(left, join(outer, right), outer, False)
    sides: list[Pattern] = [outer, right]
    overlaps: list[Expression] = []
    for variable in shared:
        flags = tuple(Variable(f"{variable.name}:{outer.number}:{side}") for side in ("left", "right"))
        sides = [
            Extend(side, flag, Call("bound", (variable,))) for side, flag in zip(sides, flags, strict=True)
        ]
        overlaps.append(Call("&&", flags))
    return Exists(left, Filter(join(*sides), Call("||", tuple(overlaps))), outer, False)


def exists(left: Pattern, test: Pattern, outcome: bool | Variable, numbers: Iterator[int]) -> Pattern:
    read = mentioned(test)
    shared = [each for each in in_scope(left) if each in read]
    outer = _outer(numbers, shared)
    correlated = _correlated(test, outer, numbers)
    if correlated == test and _are_bound(shared, left, test):
        return Exists(left, test, None, outcome)
    return Exists(left, _given(outer, correlated), outer, outcome)


def _correlated(pattern: Pattern, outer: Outer, numbers: Iterator[int]) -> Pattern:
    """SPARQL substitutes the outer values. Joining them in wherever one is read does the same."""
    if isinstance(pattern, Join | Union):
        return replace(pattern, parts=tuple(_correlated(each, outer, numbers) for each in pattern.parts))
    if not isinstance(pattern, Modifier):
        return pattern
    inner = _correlated(pattern.pattern, outer, numbers)
    lacking = set(outer.variables).intersection(read_by(pattern)) - always_bound(inner)
    if isinstance(pattern, Extend):
        lacking.discard(pattern.variable)
    if not lacking:
        return replace(pattern, pattern=inner)
    inner = _given(outer, inner)
    if not isinstance(pattern, Probe):
        return replace(pattern, pattern=inner)
    # The probe was planned without these variables on its left.
    known = _outer(numbers, [*shared_by(pattern), *sorted(lacking)])
    other = _given(known, _correlated(_renewed(pattern.other, pattern.outer, known), known, numbers))
    return replace(pattern, pattern=inner, other=other, outer=known)


def _renewed(pattern: Pattern, old: Outer | None, new: Outer) -> Pattern:
    if pattern == old:
        return new
    if isinstance(pattern, Join | Union):
        return replace(pattern, parts=tuple(_renewed(each, old, new) for each in pattern.parts))
    if isinstance(pattern, Modifier):
        return replace(pattern, pattern=_renewed(pattern.pattern, old, new))
    return pattern


def _given(outer: Outer, pattern: Pattern) -> Pattern:
    return pattern if set(outer.tags) <= always_bound(pattern) else join(outer, pattern)


def _outer(numbers: Iterator[int], variables: Iterable[Variable]) -> Outer:
    number, unique = next(numbers), tuple(dict.fromkeys(variables))
    return Outer(number, unique, tuple(Variable(f"{each.name}:{number}:tag") for each in unique))


def _are_bound(variables: Iterable[Variable], *sides: Pattern) -> bool:
    return all(always_bound(side).issuperset(variables) for side in sides)
