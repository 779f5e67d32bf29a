"""Where negation and aggregates stand among the cases: they read only what holds in every case."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from chasepipe.errors import InputError
from chasepipe.logic.cases import relaxed, splitting
from chasepipe.logic.lifting import positive_parts
from chasepipe.logic.rules import NAMED, Case, Gap, Rule, expression_variables
from chasepipe.logic.terms import EQUALITIES, Atom, Predicate, named_helper, variables_of
from chasepipe.tbox.analysis.monotonicity import ANY_CASE, closed_reads
from chasepipe.tbox.analysis.relevance import downstream, upstream
from chasepipe.tbox.analysis.strata import stratify

FEEDS_BACK = "not applied: its conclusions could decide a case, and so change what it negates or aggregates"
_ANY_CASE = Atom(ANY_CASE, ())


class Ordering(NamedTuple):
    rules: list[Rule]  # those that can be applied
    dependencies: list[Rule]  # show what the cases make depend on what, and are never run
    gaps: list[Gap]


def is_monotone(rule: Rule, merges_names: bool) -> bool:
    return rule.is_plain or not (rule.check or closed_reads(rule, merges_names))


def order(rules: Sequence[Rule], cases: Sequence[Case], merges_names: bool) -> Ordering:
    """A new fact can rule out one case, and so make another certain: that runs against the rules' arrows."""
    rules = [part for rule in rules for part in with_certain_premise(rule, merges_names)]
    closed = [rule for rule in rules if not is_monotone(rule, merges_names)]
    if not closed:
        return Ordering(rules, [], [])
    possible = relaxed(splitting(cases))
    monotone = [rule for rule in rules if is_monotone(rule, merges_names)]
    open_ = downstream([*monotone, *possible], (rule.head[0].predicate for rule in possible))
    deciding = [rule for rule in monotone if (not rule.head or rule.equates) and _reads(rule, open_)]
    decisive = {atom for rule in (*deciding, *possible) for atom in rule.body}
    dependencies = [
        *possible,
        *(Rule((_ANY_CASE,), (atom,)) for atom in sorted(decisive, key=repr)),
        *(Rule(rule.head, (_ANY_CASE, *rule.body), rule.origin) for rule in possible),
    ]
    exposed = [
        rule
        for rule in closed
        if not (open_.isdisjoint(closed_reads(rule, merges_names)) and open_.isdisjoint(EQUALITIES))
    ]
    feeding = {rules[number] for number in upstream(rules, (atom.predicate for atom in decisive))}
    for withheld in ([], [rule for rule in exposed if rule in feeding], exposed, closed):
        kept = [rule for rule in rules if rule.is_plain or rule not in withheld]
        try:
            stratify([*kept, *dependencies], merges_names)
        except InputError:
            continue
        break
    gaps = [
        Gap(FEEDS_BACK, rule.origin, frozenset(atom.predicate for atom in rule.head)) for rule in withheld
    ]
    return Ordering(kept, dependencies, gaps)


def with_certain_premise(rule: Rule, merges_names: bool) -> Iterator[Rule]:
    """In `p(X) :- r(X,Y), b(Y), not q(X)` each case may have its own Y, so `r, b` gets a rule of its own."""
    if is_monotone(rule, merges_names) or rule.check:
        yield rule
        return
    for part in positive_parts(rule):
        tests = [call for call in part.conditions if call.function != NAMED]
        used = {*variables_of((*part.head, *part.negated))}
        for expression in (*tests, *(assignment.value for assignment in part.assignments)):
            used.update(expression_variables(expression))
        kept = tuple(variable for variable in variables_of(part.body) if variable in used)
        if is_monotone(part, merges_names) or part.aggregates or kept == variables_of(part.body):
            yield part
            continue
        named = [call for call in part.conditions if call.function == NAMED]
        inner = tuple(call for call in named if call.args[0] in variables_of(part.body))
        premise = Atom(named_helper("holds", (part.body, inner, kept), len(kept)), kept)
        yield Rule((premise,), part.body, part.origin, conditions=inner)
        outer = [call for call in named if call not in inner or call.args[0] in kept]
        yield replace(part, body=(premise,), conditions=(*outer, *tests))


def _reads(rule: Rule, predicates: set[Predicate]) -> bool:
    return any(atom.predicate in predicates for atom in rule.body)
