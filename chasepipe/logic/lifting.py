"""Make the conjunctive queries inside negations, checks and aggregates into rules of their own."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from chasepipe.logic.rules import Origin, Rule
from chasepipe.logic.terms import EQUALITIES, Atom, named_helper, variables_of


def positive_parts(rule: Rule) -> Iterator[Rule]:
    """Afterwards only positive bodies have variables that a strategy must rewrite. The rule comes last."""
    if rule.is_plain:
        yield rule
        return

    def lift(atoms: tuple[Atom, ...]) -> Rule:
        shared = tuple(each for each in variables_of(atoms) if each in rule.bound)
        return Rule((Atom(named_helper("holds", (atoms, shared), len(shared)), shared),), atoms, rule.origin)

    negated = list(rule.negated)
    for at, each in enumerate(negated):
        if not set(variables_of([each])) <= set(rule.bound):
            yield (lifted := lift((each,)))
            negated[at] = lifted.head[0]
    rule = replace(rule, negated=tuple(negated))
    if rule.check and rule.existentials and not any(each.predicate in EQUALITIES for each in rule.head):
        yield (lifted := lift(rule.head))
        rule = replace(rule, head=lifted.head)
    if rule.aggregates:
        results = {each.variable for each in rule.aggregates}
        columns = tuple(
            dict.fromkeys(
                [
                    *(each for each in rule.frontier if each not in results),
                    *(over for each in rule.aggregates for over in each.over),
                ]
            )
        )
        matches = Atom(named_helper("matches", replace(rule, origin=Origin()), len(columns)), columns)
        yield replace(rule, head=(matches,), aggregates=())
        rule = Rule(rule.head, (matches,), rule.origin, aggregates=rule.aggregates)
    yield rule
