"""Entailment by refutation: a claim holds when its denial contradicts the knowledge base."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from chasepipe.files.document import Document
from chasepipe.logic.cases import alternatives, relaxed, with_differences
from chasepipe.logic.pieces import head_pieces
from chasepipe.logic.rules import Choice, Fact, Gap, Origin, Program, Rule
from chasepipe.logic.terms import EQUALITIES, NULL, Atom, Constant, Term, Variable, named_helper, variables_of
from chasepipe.tbox.analysis.monotonicity import withheld
from chasepipe.tbox.owl.model import Ontology
from chasepipe.tbox.reading import Tbox, open_import, split_by_language
from chasepipe.tbox.syntax.rules import parse_rules

NOT_PLAIN = "a claim cannot use negation, built-ins, aggregates or checks"
JOINED_AT_ONCE = 4


def denials(claim: Sequence[Document], premise: Tbox) -> list[Program]:
    """The claim holds when each of them is inconsistent with the premise."""
    owl, rule_files = split_by_language(claim)
    stated = Program.union(map(parse_rules, rule_files))
    found = []
    for choice in stated.cases:
        assert isinstance(choice, Choice)
        ways = [_deny_rule(rule) for rule in alternatives(choice, stated.rules)]
        found.append(Program.union(ways))
    if stated.cases:
        lowered = {choice.origin for choice in stated.cases}
        rules = tuple(rule for rule in stated.rules if rule.origin not in lowered)
        stated = replace(
            stated, rules=rules, facts=tuple(fact for fact in stated.facts if fact.origin not in lowered)
        )
    found += [_deny_rule(rule) for rule in stated.rules]
    found += [
        _deny_rule(
            Rule(each.body, (), each.origin, each.negated, each.conditions, each.assignments, each.aggregates)
        )
        for each in stated.queries
    ]
    if stated.facts:
        atoms = [Atom(predicate, tuple(map(_as_variable, terms))) for (predicate, terms), _ in stated.facts]
        found.append(_deny_rule(Rule(tuple(atoms), (), stated.facts[0].origin)))
    if owl:
        from chasepipe.tbox.owl.claims import refutations
        from chasepipe.tbox.owl.read import read_ontology

        context = premise.ontology or Ontology()
        found += refutations(read_ontology(owl, open_import, context=context), context)
    return [with_differences(replace(denial, names=stated.names)) for denial in found]


def supposing(program: Program, supposed: Program, merges_names: bool) -> Program:
    """The union, less what is no matter of logic: checks, and negations of what is only supposed."""
    whole = Program.union(
        [replace(program, rules=tuple(each for each in program.rules if not each.check)), supposed]
    )
    added = {each.atom.predicate for each in supposed.facts} | {
        each.predicate for rule in supposed.rules for each in rule.head
    }
    added.update(rule.head[0].predicate for rule in relaxed(supposed.cases))
    closed = [rule for rule in whole.rules if not rule.is_plain]
    unsound = (
        withheld(closed, whole.rules, [Gap("", predicates=frozenset(added))], merges_names, whole.cases)
        if closed
        else {}
    )
    rules = tuple(rule for rule in whole.rules if rule.is_plain or rule not in unsound)
    return replace(whole, rules=rules, gaps=(*whole.gaps, *unsound.values()))


def _as_variable(term: Term) -> Term:
    return Variable(term.text) if isinstance(term, Constant) and term.type == NULL else term


def _deny_rule(rule: Rule) -> Program:
    """Suppose that the body holds of unknown individuals, and forbid the head of them."""
    if not rule.is_plain:
        return Program(gaps=(Gap(NOT_PLAIN, rule.origin),))
    unknown: dict[Variable, Term] = {
        variable: Constant(f"supposed_{variable.name}", NULL) for variable in variables_of(rule.body)
    }
    facts = [atom.substitute(unknown) for atom in rule.body]
    goals: list[Atom] = []
    rules = []
    if rule.head:
        for piece in head_pieces(rule):
            body = _tested([atom.substitute(unknown) for atom in piece], facts)
            goals.append(Atom(named_helper("proved", body, 0), ()))
            rules.append(Rule((goals[-1],), body, rule.origin))
    if goals:
        rules += _forbid_all(goals, rule.origin)
    return Program(tuple(rules), tuple(Fact(atom, rule.origin) for atom in dict.fromkeys(facts)))


def _tested(atoms: Sequence[Atom], facts: list[Atom]) -> tuple[Atom, ...]:
    """As a body. Each constant is found by a class of its own, so that equality becomes a join."""
    stand_ins: dict[Term, Term] = {}
    for term in (term for each in atoms for term in each.terms):
        stand_ins.setdefault(term, Variable(f"={len(stand_ins)}") if isinstance(term, Constant) else term)
    for left, right in (each.terms for each in atoms if each.predicate in EQUALITIES):
        old, new = stand_ins[left], stand_ins[right]
        stand_ins = {term: new if each == old else each for term, each in stand_ins.items()}
    marks = {term: named_helper("only", term) for term in stand_ins if isinstance(term, Constant)}
    facts += [Atom(mark, (term,)) for term, mark in marks.items()]
    body = [
        Atom(predicate, tuple(stand_ins[each] for each in terms))
        for predicate, terms in atoms
        if predicate not in EQUALITIES
    ]
    return (*body, *(Atom(mark, (stand_ins[term],)) for term, mark in marks.items()))


def _forbid_all(goals: Iterable[Atom], origin: Origin) -> Iterator[Rule]:
    pending = list(goals)
    while len(pending) > JOINED_AT_ONCE:
        some = tuple(pending[:JOINED_AT_ONCE])
        pending[:JOINED_AT_ONCE] = []
        pending.append(Atom(named_helper("proved", some, 0), ()))
        yield Rule((pending[-1],), some, origin)
    yield Rule((), tuple(pending), origin)
