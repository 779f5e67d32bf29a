"""Rules that deserve a better plan than the join they are written as."""

from __future__ import annotations

from collections.abc import Sequence

from chasepipe.logic.rules import Rule, substitute_call
from chasepipe.logic.terms import Atom, Term, Variable, variables_of


def is_transitivity(head: Atom, body: Sequence[Atom]) -> bool:
    """`p(X,Z) :- p(X,Y), p(Y,Z)`, which as a join does cubic work on a path."""
    if len(body) != 2 or head.predicate.arity != 2 or any(each.predicate != head.predicate for each in body):
        return False
    start, end = head.terms
    return any(
        first.terms[0] == start
        and first.terms[1] == second.terms[0]
        and second.terms[1] == end
        and len({start, first.terms[1], end}) == 3
        for first, second in (body, body[::-1])
    )


def key_of(rule: Rule) -> tuple[Rule, tuple[Variable, ...]] | None:
    """For an equality rule whose body is two copies of one half: that half, and its key and value.

    As a join the rule is quadratic in the terms that share a key; as a group-by it is linear.
    """
    left, right = rule.head[0].terms
    if rule.negated or rule.assignments or not isinstance(left, Variable) or left == right:
        return None
    twins: dict[Variable, Term] = {left: right}
    paired: set[Atom] = set()
    while moved := [each for each in rule.body if each not in paired and each.substitute(twins) != each]:
        extensions = (_pair(moved[0], other, twins) for other in rule.body if other != moved[0])
        if (extended := next(filter(None, extensions), None)) is None:
            return None
        twins = extended
        paired.add(moved[0])
    copies = {twin for each, twin in twins.items() if twin != each}
    half = tuple(each for each in rule.body if copies.isdisjoint(each.terms))
    bound = variables_of(half)
    conditions = tuple(each for each in rule.conditions if set(each.args) <= set(bound))
    if (
        left not in bound
        or len(set(twins.values())) < len(twins)
        or {*half, *(each.substitute(twins) for each in half)} != set(rule.body)
        or {*conditions, *(substitute_call(each, twins) for each in conditions)} != set(rule.conditions)
    ):
        return None
    key = tuple(each for each in bound if twins.get(each, each) == each)
    return Rule((), half, rule.origin, conditions=conditions), (*key, left)


def _pair(first: Atom, second: Atom, twins: dict[Variable, Term]) -> dict[Variable, Term] | None:
    if first.predicate != second.predicate:
        return None
    extended = dict(twins)
    for term, twin in zip(first.terms, second.terms, strict=True):
        if not isinstance(term, Variable) or extended.setdefault(term, twin) != twin:
            return None
    return extended
