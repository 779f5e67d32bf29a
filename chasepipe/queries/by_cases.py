"""Queries for which each case may have a match of its own, so that no one match is among the stored facts."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

from chasepipe.logic.lifting import positive_parts
from chasepipe.logic.rules import Rule
from chasepipe.logic.terms import SAME, THING, Predicate, variables_of
from chasepipe.queries.matching import TRIPLE, TYPE
from chasepipe.store.reading import Saved
from chasepipe.tbox.analysis.monotonicity import WITHHELD
from chasepipe.tbox.analysis.relevance import downstream
from chasepipe.tbox.analysis.termination import DATALOG, Verdict
from chasepipe.tbox.cases.ordering import holds_in_each_case, is_monotone, order
from chasepipe.tbox.domain import reads_thing
from chasepipe.tbox.folding.normaliser import Folding
from chasepipe.tbox.strategy import Strategy, fold, prepare


def vary(saved: Saved, predicates: Collection[Predicate]) -> bool:
    """If not, one model has no more of their facts than all models have, and so no more matches."""
    varying = saved.varying
    if SAME in varying or (varying and not {THING, TRIPLE}.isdisjoint(predicates)):
        return True
    return not varying.isdisjoint(predicates) or (
        TYPE in predicates and any(arity == 1 for _, arity in varying)
    )


def depends_on_cases(saved: Saved, query: Rule) -> bool:
    return bool(saved.varying) and any(
        not set(variables_of(part.body)) <= set(part.frontier)
        and vary(saved, {atom.predicate for atom in part.body})
        for part in filter(holds_in_each_case, positive_parts(query))
    )


def carries_over(saved: Saved, queries: Sequence[Rule]) -> bool:
    """Whether what negation gave for one individual could reach the queries through a merge by choice."""
    if SAME not in saved.varying:
        return False
    rules = saved.program.rules
    closed = [rule for rule in rules if not (rule.check or is_monotone(rule, saved.merges_names))]
    reached = downstream(rules, (atom.predicate for rule in closed for atom in rule.head))
    return any(atom.predicate in reached for query in queries for atom in (*query.body, *query.negated))


def by_cases(saved: Saved, queries: Sequence[Rule]) -> Strategy:
    """The cases are decided again, with the queries, which have one head predicate, as further rules."""
    merges_names, cases = saved.merges_names, saved.program.cases
    only = [Predicate(*pair) for pair in saved.index["only"]]
    rules, facts = prepare(saved.program, merges_names, only, always_thing=reads_thing(queries))
    rules, dependencies, _ = order(rules, cases, merges_names)
    # What aggregates gave is stored, and a rule that the run withheld stays so.
    withheld = {gap.origin for gap in saved.program.gaps if gap.reason == WITHHELD}
    rules = [
        rule for rule in rules if holds_in_each_case(rule) and (rule.is_plain or rule.origin not in withheld)
    ]
    if SAME in saved.varying:  # then the queries read none of the closed rules: see `carries_over`
        rules = [rule for rule in rules if is_monotone(rule, merges_names)]
    chased = [part for rule in (*rules, *queries) for part in positive_parts(rule)]
    strategy = Strategy("chase", Verdict((DATALOG,)), rules, chased, merges_names, facts)
    strategy = replace(strategy, cases=cases, dependencies=dependencies, goal=queries[0].head[0].predicate)
    if saved.manifest["strategy"] == "fold":
        folding = Folding(rules, cases=cases)
        known_gaps = len(folding.axioms.gaps)
        for query in queries:
            folding.add_query(query)
        strategy = replace(fold(strategy, folding), gaps=folding.axioms.gaps[known_gaps:])
    if not saved.manifest["termination"]["ends"]:
        inventing = tuple(rule for rule in strategy.chased if rule.existentials)
        kind = strategy.kind if strategy.folding else "bounded"
        strategy = replace(strategy, kind=kind, verdict=Verdict((), unbounded=inventing))
    return strategy
