"""Rules that need reasoning by cases, as Horn rules around a small disjunctive core."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from chasepipe.logic.rules import (
    AtLeast,
    AtMost,
    Case,
    Choice,
    FewValues,
    Origin,
    Program,
    Rule,
    expression_variables,
)
from chasepipe.logic.terms import DIFFERENT, SAME, THING, Atom, Variable, helper, named_helper, variables_of

X, Y, Z = Variable("X"), Variable("Y"), Variable("Z")
# Holds of an individual with an open case among the invented individuals below it.
UNSETTLED = helper("unsettled", 1)
# Holds of an individual for which every case ends in a contradiction.
NO_CASE = helper("no-case", 1)
EVERY_CASE_FAILS = Rule((), (Atom(NO_CASE, (X,)),), Origin(statement="every case ends in a contradiction"))


def splitting(cases: Iterable[Case]) -> list[Case]:
    """Those that can ask for a case split. Horn rules do all that a minimum alone asks for."""
    return [case for case in cases if not isinstance(case, AtLeast)]


def disjunctive(premise: Rule, alternatives: Sequence[Sequence[Atom]]) -> tuple[list[Rule], Choice]:
    """The rule with the premise's body and the alternatives as its head.

    `a(X) | b(X,N), c(N) :- p(X,Y)` becomes the choice `a(X) | case(X) :- if(X)`, with
    `if(X) :- p(X,Y)` and `b(X,N), c(N) :- case(X)`.
    """
    bound = premise.bound
    frontier = tuple(
        variable
        for variable in variables_of(atom for atoms in alternatives for atom in atoms)
        if variable in bound
    )
    meaning = (replace(premise, head=(), origin=Origin()), tuple(map(tuple, alternatives)))
    guard = Atom(named_helper("either", meaning, len(frontier)), frontier)
    rules, heads = [replace(premise, head=(guard,))], []
    for atoms in alternatives:
        if len(atoms) == 1 and set(atoms[0].terms) <= set(frontier):
            heads.append(atoms[0])
        else:
            shared = tuple(variable for variable in variables_of(atoms) if variable in bound)
            heads.append(Atom(named_helper("case", (tuple(atoms), shared), len(shared)), shared))
            rules.append(Rule(tuple(atoms), (heads[-1],), premise.origin))
    return rules, Choice(guard, tuple(heads), premise.origin)


def alternatives(choice: Choice, rules: Sequence[Rule]) -> list[Rule]:
    """The reverse of `disjunctive`: for each alternative, the rule that has it as its head."""
    premise = next((rule for rule in rules if rule.head == (choice.guard,)), Rule((), (), choice.origin))
    spelled_out = {
        rule.body: rule.head for rule in rules if len(rule.body) == 1 and rule.body[0].predicate.is_helper
    }
    return [replace(premise, head=spelled_out.get((head,), (head,))) for head in choice.heads]


def relaxed(cases: Iterable[Case]) -> list[Rule]:
    """Horn rules that derive all that the cases could, for analysis. They are not sound."""
    rules = []
    for case in cases:
        if isinstance(case, Choice):
            rules += [Rule((head,), (case.guard,), case.origin) for head in case.heads]
        elif isinstance(case, AtMost):
            counted = (case.edge, Atom(case.filler, (Y,))) if case.filler else (case.edge,)
            body = (case.guard, *counted, *(atom.substitute({Y: Z}) for atom in counted))
            rules.append(Rule((Atom(SAME, (Y, Z)),), body, case.origin))
        elif isinstance(case, FewValues):
            valued = Atom(case.property, (X, Y))
            rules.append(Rule((valued,), (case.guard, valued), case.origin))
    return rules


def with_differences(program: Program) -> Program:
    """Two individuals are the same or different, which is asked of the pairs that a rule reads."""
    rules, choices = [], {}
    for rule in program.rules:
        for pair_rule in _pairs_asked(rule):
            pair = Atom(pair_rule.head[0].predicate, (X, Y))
            rules.append(pair_rule)
            choices[pair] = Choice(pair, (Atom(DIFFERENT, (X, Y)), Atom(SAME, (X, Y))), rule.origin)
    return replace(program, rules=(*program.rules, *rules), cases=(*program.cases, *choices.values()))


def _pairs_asked(rule: Rule) -> Iterator[Rule]:
    for asked in (*rule.body, *rule.negated):
        if asked.predicate == DIFFERENT:
            body = tuple(atom for atom in rule.body if atom.predicate != DIFFERENT)
            body += tuple(
                Atom(THING, (free,)) for free in variables_of([asked]) if free not in variables_of(body)
            )
            bound = set(variables_of(body))
            conditions = tuple(
                call for call in rule.conditions if bound.issuperset(expression_variables(call))
            )
            pair = Atom(named_helper("pair", (body, conditions, asked), 2), asked.terms)
            yield Rule((pair,), body, rule.origin, conditions=conditions)
