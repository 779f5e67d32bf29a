"""Where negation and aggregates stand among the cases: what they read must be decided before they apply."""

from __future__ import annotations

from collections.abc import Iterator, Sequence, Set
from dataclasses import replace
from typing import NamedTuple

from chasepipe.errors import InputError
from chasepipe.logic.cases import relaxed, splitting
from chasepipe.logic.rules import Case, Gap, Rule
from chasepipe.logic.terms import EQUALITIES, SAME, Atom, Predicate, named_helper
from chasepipe.tbox.analysis.monotonicity import closed_reads
from chasepipe.tbox.analysis.relevance import downstream, upstream
from chasepipe.tbox.analysis.strata import stratify

FEEDS_BACK = "not applied: it could decide a case, and so change what it negates or aggregates"


class Ordering(NamedTuple):
    rules: list[Rule]  # those that can be applied
    dependencies: list[Rule]  # show what the cases make depend on what, and are never run
    gaps: list[Gap]


def is_monotone(rule: Rule, merges_names: bool) -> bool:
    return rule.is_plain or not (rule.check or closed_reads(rule, merges_names))


def holds_in_each_case(rule: Rule) -> bool:
    """An aggregate or a check reads only what is certain. Any other rule applies within a case."""
    return not (rule.aggregates or rule.check)


def order(rules: Sequence[Rule], cases: Sequence[Case], merges_names: bool) -> Ordering:
    closed = [rule for rule in rules if not is_monotone(rule, merges_names)]
    if not closed:
        return Ordering(list(rules), [], [])
    dependencies, open_ = _dependencies(rules, cases)
    exposed = [
        rule for rule in closed if not open_.isdisjoint({*closed_reads(rule, merges_names), *EQUALITIES})
    ]
    decisive = {atom.predicate for rule in dependencies for atom in rule.body}
    feeding = {rules[number] for number in upstream(rules, decisive)}
    suspects = [rule for rule in exposed if rule in feeding or not (rule.head or rule.check)]
    for withheld in ([], suspects, exposed, closed):
        kept = [rule for rule in rules if rule.is_plain or rule not in withheld]
        if withheld:
            dependencies, _ = _dependencies(kept, cases)
        try:
            stratify([*kept, *dependencies], merges_names)
        except InputError:
            continue
        break
    heads = (frozenset(atom.predicate for atom in rule.head) for rule in withheld)
    gaps = [Gap(FEEDS_BACK, rule.origin, head) for rule, head in zip(withheld, heads, strict=True)]
    return Ordering(kept, dependencies, gaps)


def _dependencies(rules: Sequence[Rule], cases: Sequence[Case]) -> tuple[list[Rule], Set[Predicate]]:
    """With the predicates that a case can change."""
    possible = relaxed(splitting(cases))
    within = [*filter(holds_in_each_case, rules), *possible]
    positive = [rule if rule.is_plain else Rule(rule.head, rule.body) for rule in within]
    open_ = downstream(positive, (rule.head[0].predicate for rule in possible))
    backwards = list(_backwards(within, open_))
    for case in splitting(cases):
        if heads := [rule.head[0] for rule in relaxed([case])]:
            # To deny one head is to decide among them all.
            deciding = Atom(named_helper("deciding", heads, 0), ())
            backwards += [Rule((deciding,), (_denied(head.predicate),)) for head in heads]
            backwards += [Rule(rule.head, (deciding, *rule.body)) for rule in relaxed([case])]
    return [*possible, *backwards], open_


def _backwards(rules: Sequence[Rule], open_: Set[Predicate]) -> Iterator[Rule]:
    """A constraint can rule out one case and so make another certain, against the arrows of the rules.

    With `a | b :- s`, `c :- a` and `! :- c, t`, a fact of `t` can deny `c`, so `a`, and so give `b`.
    """
    may_merge = not open_.isdisjoint(EQUALITIES)
    for rule in rules:
        if rule.head and not rule.equates:
            premises = [Rule((), (_denied(head.predicate),)) for head in rule.head]
        elif may_merge or any(atom.predicate in open_ for atom in rule.body):
            premises = [rule]
        else:
            continue
        denied = {_denied(atom.predicate) for atom in rule.body if atom.predicate in open_}
        if may_merge:
            denied.add(_denied(SAME))
        if denied:
            yield from (replace(premise, head=tuple(sorted(denied))) for premise in premises)


def _denied(predicate: Predicate) -> Atom:
    return Atom(named_helper("denied", SAME if predicate in EQUALITIES else predicate, 0), ())
