"""Plain rules that do at least what the real ones do, for tests that know only atoms."""

from __future__ import annotations

from collections.abc import Sequence

from chasepipe.logic.rules import Call, Origin, Rule, expression_variables, substitute_expression
from chasepipe.logic.terms import (
    EQUALITIES,
    NULL,
    THING,
    Atom,
    Constant,
    Term,
    Variable,
    helper,
    variables_of,
)
from chasepipe.tbox.analysis.graphs import derived

# Holds of every term that no rule invented. Nothing derives it.
GROUND = helper("ground", 1)


def copies(rule: Rule) -> dict[Variable, Term]:
    """The variables that are assigned another term as it is, with that term."""
    found: dict[Variable, Term] = {}
    for variable, value in rule.assignments:
        resolved = substitute_expression(value, found)
        if not isinstance(resolved, Call):
            found[variable] = resolved
    return found


def skeleton(rule: Rule) -> Rule:
    """Drops negation, and keeps of a built-in only that it neither accepts nor yields an invented term."""
    if rule.is_plain:
        return rule
    ground = [variable for call in rule.conditions for variable in expression_variables(call)]
    ground += [each.variable for each in rule.aggregates]
    for variable, value in rule.assignments:
        if isinstance(value, Call):
            ground += [variable, *expression_variables(value)]
    body = (*rule.body, *(Atom(GROUND, (variable,)) for variable in dict.fromkeys(ground)))
    same = copies(rule)
    head = tuple(each.substitute(same) for each in derived(rule))
    return Rule(head, tuple(each.substitute(same) for each in body), rule.origin)


def constants_of(rule: Rule) -> list[Constant]:
    return [term for each in (*rule.head, *rule.body) for term in each.terms if isinstance(term, Constant)]


def without_mergeable(rule: Rule, merges_names: bool) -> Rule:
    """Lets each constant of a plain rule that a merge may rename be any ground term."""
    constants = [each for each in constants_of(rule) if merges_names or each.type == NULL]
    if not constants:
        return rule
    names: dict[Term, Variable] = {each: Variable(f"={number}") for number, each in enumerate(constants)}
    head, body = (
        tuple(Atom(each.predicate, tuple(names.get(term, term) for term in each.terms)) for each in atoms)
        for atoms in (rule.head, rule.body)
    )
    return Rule(head, (*body, *(Atom(GROUND, (each,)) for each in names.values())), rule.origin)


def thing_rules(rules: Sequence[Rule]) -> list[Rule]:
    """If owl:Thing is read, the missing rules that put invented individuals into it."""
    if not any(atom.predicate == THING for rule in rules for atom in rule.body):
        return []
    stated = {
        (rule.body[0].predicate, rule.body[0].terms.index(term))
        for rule in rules
        if len(rule.body) == 1 and rule.is_plain and len(variables_of(rule.body)) == len(rule.body[0].terms)
        for atom in rule.head
        if atom.predicate == THING and (term := atom.terms[0]) in rule.body[0].terms
    }
    added = []
    for rule in rules:
        if rule.check or not (fresh := rule.existentials):
            continue
        for predicate, terms in rule.head:
            for place, term in enumerate(terms):
                if (
                    term in fresh
                    and predicate not in (THING, *EQUALITIES)
                    and (predicate, place) not in stated
                ):
                    stated.add((predicate, place))
                    row = tuple(Variable(f"X{number + 1}") for number in range(predicate.arity))
                    origin = Origin(statement=f"whatever stands in {predicate.name} is an owl:Thing")
                    added.append(Rule((Atom(THING, (row[place],)),), (Atom(predicate, row),), origin))
    return added
