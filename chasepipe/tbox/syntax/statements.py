"""Statements as they were written, checked for safety and put in the form of the logic layer."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias

from chasepipe.logic.cases import disjunctive
from chasepipe.logic.rules import (
    Aggregate,
    Assignment,
    Call,
    Choice,
    Expression,
    Fact,
    Origin,
    Query,
    Rule,
    expression_variables,
    substitute_call,
    substitute_expression,
)
from chasepipe.logic.terms import NULL, SAME, THING, Atom, Constant, Term, Variable, helper, variables_of
from chasepipe.tbox.syntax.limits import MAX_ATOMS


class Equation(NamedTuple):
    """`left = right` in a body: a unification, an assignment or a condition, as the rest decides."""

    left: Expression
    right: Expression


class Negation(NamedTuple):
    atom: Atom
    wildcards: frozenset[Variable]  # those written `_`


Item: TypeAlias = Atom | Negation | Equation | Call | Aggregate


class Refusal(Exception):
    """A statement that has no meaning. The parser adds where it stands."""

    def __init__(self, cause: str, fix: str, variable: Variable | None = None) -> None:
        super().__init__(cause, fix, variable)
        self.cause, self.fix, self.variable = cause, fix, variable


@dataclass(slots=True)
class Statements:
    """What a document has said so far."""

    scope: str
    rules: list[Rule] = field(default_factory=list)
    facts: list[Fact] = field(default_factory=list)
    queries: list[Query] = field(default_factory=list)
    cases: list[Choice] = field(default_factory=list)

    def add_facts(self, atoms: Sequence[Atom], origin: Origin) -> None:
        variables = variables_of(atoms)
        if variables:
            statement = f"{self.scope}-{len(self.facts)}"
            nulls = {each: Constant(f"{statement}-{index}", NULL) for index, each in enumerate(variables)}
            atoms = [each.substitute(nulls) for each in atoms]
        self.facts.extend([Fact(each, origin) for each in atoms])

    def add_rule(
        self, head: Sequence[Atom], items: Sequence[Item], origin: Origin, check: bool = False
    ) -> None:
        _check_size(len(head) + len(items))
        plain = [each for each in items if isinstance(each, Atom) and each.predicate != SAME]
        if len(plain) == len(items):
            rules = [Rule(tuple(head), tuple(plain), origin, check=check)]
        else:
            rules = _extended_rule(head, items, origin, check)
        self._add(map(_without_existential_equalities, rules))

    def add_disjunction(
        self, alternatives: Sequence[Sequence[Atom]], items: Sequence[Item], origin: Origin
    ) -> None:
        _check_size(sum(map(len, alternatives)) + len(items))
        unifier, body, _ = _body(items)
        for aggregate in body.aggregates:
            raise Refusal(
                "A rule with alternatives cannot hold an aggregate.",
                "Derive the aggregate with a rule, and put the head of that rule in this body.",
                aggregate.variable,
            )
        resolved = [tuple(atom.substitute(unifier) for atom in atoms) for atoms in alternatives]
        heads = [_without_existential_equalities(replace(body, head=atoms)).head for atoms in resolved]
        rules, choice = disjunctive(replace(body, origin=origin), heads)
        self._add(rules)
        self.cases.append(choice)

    def _add(self, rules: Iterable[Rule]) -> None:
        for rule in rules:
            if rule.head and not rule.body and rule.is_plain:
                self.add_facts(rule.head, rule.origin)
            else:
                self.rules.append(rule)

    def add_query(self, answer: Sequence[Term], items: Sequence[Item], origin: Origin) -> None:
        _check_size(len(items))
        unifier, rule, later = _body(items)
        terms = tuple(_resolve(term, unifier) for term in answer)
        for each in rule.aggregates:
            if later or each.variable not in terms:
                raise Refusal(
                    f"A query can only return the aggregate {each.variable}, not test it or compute with it.",
                    "Select it, or derive it with a rule and query the head of that rule.",
                    each.variable,
                )
        _require(terms, set(rule.bound), "the answer")
        extras = rule.negated, rule.conditions, rule.assignments, rule.aggregates
        self.queries.append(Query(terms, rule.body, _columns(answer), origin, *extras))


def _check_size(atoms: int) -> None:
    if atoms > MAX_ATOMS:
        raise Refusal(
            f"This statement has {atoms:,} atoms; the limit is {MAX_ATOMS:,}.",
            "Split it into smaller rules that derive predicates of their own.",
        )


def _columns(answer: Sequence[Term]) -> tuple[str, ...]:
    names: dict[str, str] = {}  # by lower case, which is all that SQL tells apart
    for position, term in enumerate(answer, 1):
        name = term.name if isinstance(term, Variable) else f"column{position}"
        while name.lower() in names:
            name += f"_{position}"
        names[name.lower()] = name
    return tuple(names.values())


def _require(expressions: Iterable[Expression], bound: set[Variable], place: str) -> None:
    for expression in expressions:
        for variable in expression_variables(expression):
            if variable not in bound:
                fix = f"Add a positive body atom that mentions {variable}"
                raise Refusal(
                    f"{variable} occurs in {place}, but nothing in the body gives it a value.",
                    fix + (", or write _ for 'any value'." if place == "a negated atom" else "."),
                    variable,
                )


def _resolve(term: Term, unifier: Mapping[Variable, Term]) -> Term:
    while isinstance(term, Variable) and term in unifier:
        term = unifier[term]
    return term


def _unify(
    equations: Iterable[Equation], results: set[Variable]
) -> tuple[dict[Variable, Term], list[Equation]]:
    """The unifier of the equations between plain terms, and the equations that it leaves."""
    unifier: dict[Variable, Term] = {}
    left_over = []
    for equation in equations:
        left, right = equation
        if isinstance(left, Call) or isinstance(right, Call) or left in results or right in results:
            left_over.append(equation)
            continue
        left, right = _resolve(left, unifier), _resolve(right, unifier)
        if left == right:
            continue
        if isinstance(right, Variable):
            unifier[right] = left
        elif isinstance(left, Variable):
            unifier[left] = right
        else:
            left_over.append(Equation(left, right))  # two names, which a merge may yet make one
    return {variable: _resolve(variable, unifier) for variable in unifier}, left_over


def _substitute(item: Item, unifier: Mapping[Variable, Term]) -> Item:
    if isinstance(item, Negation):
        return item._replace(atom=item.atom.substitute(unifier))
    if isinstance(item, Equation):
        return Equation(*(substitute_expression(side, unifier) for side in item))
    return substitute_call(item, unifier) if isinstance(item, Call) else item


def _inputs(item: Item) -> list[Variable]:
    """The variables that must have a value before the item can be tested."""
    if isinstance(item, Negation):
        return [each for each in variables_of([item.atom]) if each not in item.wildcards]
    if isinstance(item, Equation):
        return [*expression_variables(item.right), *expression_variables(item.left)]
    return list(expression_variables(item)) if isinstance(item, Call) else []


def _assignment(item: Item, bound: set[Variable]) -> Assignment | None:
    if isinstance(item, Equation):
        for target, value in (item, item[::-1]):
            if isinstance(target, Variable) and target not in bound:
                return Assignment(target, value) if bound.issuperset(expression_variables(value)) else None
    return None


def _schedule(rule: Rule, items: Sequence[Item]) -> tuple[Rule, list[Item]]:
    """The rule with every item added whose inputs have values, and the items that must wait."""
    bound, assignments, rest = set(rule.bound), list(rule.assignments), list(items)
    progress = True
    while progress:
        pending, rest = rest, []
        for item in pending:
            if assignment := _assignment(item, bound):
                assignments.append(assignment)
                bound.add(assignment.variable)
            else:
                rest.append(item)
        progress = len(rest) < len(pending)
    ready = [item for item in rest if bound.issuperset(_inputs(item))]
    tests = [Call("=", (*item,)) if isinstance(item, Equation) else item for item in ready]
    scheduled = replace(
        rule,
        negated=tuple(item.atom for item in ready if isinstance(item, Negation)),
        conditions=tuple(item for item in tests if isinstance(item, Call)),
        assignments=tuple(assignments),
    )
    return scheduled, [item for item in rest if not bound.issuperset(_inputs(item))]


def _refuse_waiting(items: Sequence[Item], rule: Rule) -> None:
    # Equations first: a variable that one of them fails to assign is not the cause.
    for item in sorted(items, key=lambda item: not isinstance(item, Equation)):
        place = "a negated atom" if isinstance(item, Negation) else "a comparison or function"
        _require(_inputs(item), set(rule.bound), place)


def _body(items: Sequence[Item]) -> tuple[dict[Variable, Term], Rule, list[Item]]:
    """The unifier, the body as a rule without a head, and the items that wait for its aggregates."""
    same = [item for item in items if isinstance(item, Atom) and item.predicate == SAME]
    aggregates = [item for item in items if isinstance(item, Aggregate)]
    equations = [item for item in items if isinstance(item, Equation)] + [
        Equation(*each.terms) for each in same
    ]
    unifier, left_over = _unify(equations, {each.variable for each in aggregates})
    atoms = [item.substitute(unifier) for item in items if isinstance(item, Atom) and item.predicate != SAME]
    joined = variables_of(atoms)
    # Every individual is the same as itself.
    loose = variables_of(each.substitute(unifier) for each in same)
    atoms += [Atom(THING, (variable,)) for variable in loose if variable not in joined]

    tests: list[Item] = [item for item in items if isinstance(item, Call | Negation)]
    # An aggregate ranges over variables, so one that was unified with a constant is assigned it.
    fixed = {v: unifier[v] for each in aggregates for v in each.over if isinstance(unifier.get(v), Constant)}
    renamed = {variable: term for variable, term in unifier.items() if isinstance(term, Variable)}
    start = Rule((), tuple(atoms), assignments=tuple(Assignment(*each) for each in fixed.items()))
    rule, later = _schedule(start, [_substitute(item, unifier) for item in (*tests, *left_over)])
    for each in aggregates:
        if each.variable in rule.bound:
            raise Refusal(
                f"{each.variable} is the result of an aggregate, but the body gives it another value too.",
                "Give the result a variable of its own, and compare the two with '='.",
                each.variable,
            )
        over = tuple(renamed.get(variable, variable) for variable in each.over)
        _require(over, set(rule.bound) - {other.variable for other in aggregates}, "an aggregate")
        rule = replace(rule, aggregates=(*rule.aggregates, each._replace(over=over)))

    whole, stuck = _schedule(rule, later)
    _refuse_waiting(stuck, whole)
    sides = [substitute_expression(side, unifier) for equation in equations for side in equation]
    _require(sides, set(whole.bound), "an equality")
    return unifier, rule, later


def _extended_rule(head: Sequence[Atom], items: Sequence[Item], origin: Origin, check: bool) -> list[Rule]:
    unifier, body, later = _body(items)
    rule = replace(body, head=tuple(each.substitute(unifier) for each in head), origin=origin, check=check)
    if not rule.aggregates:
        return [rule]
    if not head:
        raise Refusal(
            "An aggregate is grouped by the variables of the head, and a constraint has none.",
            "Derive the aggregate with a rule, and put the head of that rule in the constraint.",
            rule.aggregates[0].variable,
        )
    results = [each.variable for each in rule.aggregates]
    if not (later or check or rule.equates or rule.existentials) and set(results) <= set(rule.frontier):
        return [rule]
    # One rule only aggregates, and a second does the rest.
    read = [variable for item in later for variable in _inputs(item) if variable in rule.bound]
    terms = tuple(dict.fromkeys([*rule.frontier, *read, *results]))
    meaning = repr((terms, body)).encode()
    groups = Atom(helper(f"aggregate-{hashlib.sha256(meaning).hexdigest()[:16]}", len(terms)), terms)
    second, _ = _schedule(Rule(rule.head, (groups,), origin, check=check), later)
    return [replace(rule, head=(groups,), check=False), second]


def _without_existential_equalities(rule: Rule) -> Rule:
    """`Z = X, p(Z) :- q(X)` says `p(X) :- q(X)`, so no engine need equate what it has yet to invent."""
    if SAME not in [atom.predicate for atom in rule.head]:
        return rule
    existentials = set(rule.existentials)
    unifier: dict[Variable, Term] = {}
    kept = []
    for atom in rule.head:
        terms = [_resolve(term, unifier) for term in atom.terms] if atom.predicate == SAME else []
        invented = next((term for term in terms if isinstance(term, Variable) and term in existentials), None)
        if invented is None:
            kept.append(atom)
        elif terms[0] != terms[1]:
            unifier[invented] = terms[1] if terms[0] == invented else terms[0]
    if not kept:
        _require(rule.existentials, set(), "an equality of the head")
    resolved = {variable: _resolve(variable, unifier) for variable in unifier}
    return replace(rule, head=tuple(atom.substitute(resolved) for atom in kept))
