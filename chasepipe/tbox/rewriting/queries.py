"""Rewriting a query into a minimal union of conjunctive queries (König, Leclère, Mugnier, Thomazo 2015)."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from itertools import count, islice
from typing import NamedTuple

from chasepipe.logic.budget import Budget, OutOfBudget
from chasepipe.logic.rules import (
    Assignment,
    Query,
    Rule,
    expression_variables,
    substitute_call,
    substitute_expression,
)
from chasepipe.logic.terms import Term, Variable, variables_of
from chasepipe.tbox.rewriting.cover import Conjunction, Cover, normalize
from chasepipe.tbox.rewriting.steps import Rewriter

# Queries may grow longer rather than more, so the limit on their number also sets one on the work.
_BASE_STEPS = 200_000
_STEPS_PER_QUERY = 500


class Rewriting(NamedTuple):
    """Every answer of a query here, on the facts alone, is a certain answer. If complete, none is missed."""

    queries: tuple[Query, ...]
    complete: bool


def rewrite(query: Query, rules: Sequence[Rule], limit: int) -> Rewriting:
    """At most `limit` queries, none of which subsumes another.

    Distinct constants are taken to differ, so merged names must have been replaced by their representatives.
    Negated atoms, conditions and assignments are carried along as they are, and their variables never match
    what these rules invent. An aggregate does not distribute over a union, so such a query comes back alone.
    """
    used = _used_outside_body(query)
    exposed = tuple(variable for variable in variables_of(query.body) if variable in used)
    budget = Budget(_BASE_STEPS + _STEPS_PER_QUERY * limit)
    rewriter, cover = Rewriter(rules, budget), Cover(budget)
    try:
        start = normalize(Conjunction(exposed, query.body), budget)
    except OutOfBudget:
        return Rewriting((query,), False)
    complete = _explore(start, rewriter, cover, limit) and rewriter.uses_every_rule
    if query.aggregates:
        return Rewriting((query,), complete and list(cover) == [start])
    members = islice(cover, max(limit, 1))
    return Rewriting(
        tuple(_instantiate(query, exposed, used, each) for each in members) or (query,), complete
    )


def _explore(start: Conjunction, rewriter: Rewriter, cover: Cover, limit: int) -> bool:
    """Breadth first, which ends whenever a finite rewriting exists. False if it was cut."""
    try:
        cover.add(start)
        pending = deque([start])
        while pending:
            query = pending.popleft()
            if query not in cover:
                continue
            for found, _ in rewriter.steps(query):
                if cover.add(found):
                    pending.append(found)
                if len(cover) > limit:
                    return False
    except OutOfBudget:
        return False
    return True


def _used_outside_body(query: Query) -> set[Variable]:
    expressions = (*query.answer, *query.conditions, *(part for each in query.assignments for part in each))
    used = {variable for each in expressions for variable in expression_variables(each)}
    return used.union(variables_of(query.negated), *(each.over for each in query.aggregates))


def _instantiate(query: Query, exposed: Sequence[Variable], used: set[Variable], found: Conjunction) -> Query:
    """The query with the body that was found, keeping the user's names for the exposed variables."""
    names: dict[Variable, Term] = {}
    values: dict[Variable, Term] = {}
    for variable, term in zip(exposed, found.answer, strict=True):
        values[variable] = names.setdefault(term, variable) if isinstance(term, Variable) else term
    fresh = (variable for number in count(1) if (variable := Variable(f"V{number}")) not in used)
    names.update({variable: next(fresh) for variable in variables_of(found.body) if variable not in names})
    return replace(
        query,
        answer=tuple(values.get(term, term) if isinstance(term, Variable) else term for term in query.answer),
        body=tuple(each.substitute(names) for each in found.body),
        negated=tuple(each.substitute(values) for each in query.negated),
        conditions=tuple(substitute_call(each, values) for each in query.conditions),
        assignments=tuple(
            Assignment(each.variable, substitute_expression(each.value, values)) for each in query.assignments
        ),
    )
