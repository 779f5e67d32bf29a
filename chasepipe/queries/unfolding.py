"""A query as rules that need only the stored facts, where the model is larger than the store."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from chasepipe.logic.cases import splitting
from chasepipe.logic.lifting import positive_parts
from chasepipe.logic.rules import Fact, Gap, Rule
from chasepipe.logic.terms import EQUALITIES, THING, Predicate, variables_of
from chasepipe.queries.doubts import unsound
from chasepipe.queries.matching import TRIPLE, TYPE, with_representatives
from chasepipe.store.reading import Saved
from chasepipe.tbox.analysis.relevance import downstream
from chasepipe.tbox.analysis.termination import DATALOG, Verdict
from chasepipe.tbox.cases.ordering import is_monotone, order, with_certain_premise
from chasepipe.tbox.domain import reads_thing
from chasepipe.tbox.folding.normaliser import Folding
from chasepipe.tbox.strategy import TOO_LARGE, Strategy, fold, prepare, rewrite_rule, split_rules

VARIABLE_PREDICATE = "a class or property that is a variable matches only named individuals in this store"


def depends_on_cases(saved: Saved, query: Rule) -> bool:
    """Whether each case may have a match of its own, so that no one match is among the stored facts."""
    if not (chosen := [Predicate(*pair) for pair in saved.index.get("chosen", ())]):
        return False
    merges_names = not saved.manifest["options"]["unique_names"]
    parts = [part for part in with_certain_premise(query, merges_names) if is_monotone(part, merges_names)]
    if all(set(variables_of(part.body)) <= set(part.frontier) for part in parts):
        return False
    read = {atom.predicate for atom in (*query.body, *query.negated)}
    open_ = downstream(saved.program.rules, chosen)
    return not (open_.isdisjoint({*read, *EQUALITIES}) and read.isdisjoint((TYPE, TRIPLE, THING)))


def unfold(saved: Saved, query: Rule) -> Strategy:
    """A strategy whose `chased` rules derive the query's head. Its gaps are the query's own."""
    options, kind = saved.manifest["options"], saved.manifest["strategy"]
    merges_names = not options["unique_names"]
    only = [Predicate(*pair) for pair in saved.index["only"]]
    query = _without_thing(query)
    rules, things = prepare(saved.program, merges_names, only, always_thing=reads_thing([query]))
    gaps = unsound(saved, query, rules, merges_names)
    chased = [] if gaps else [query]
    strategy = Strategy("chase", Verdict((DATALOG,)), (), chased, merges_names=False)
    is_by_cases = bool(chased) and depends_on_cases(saved, query)
    if chased and (is_by_cases or kind in ("fold", "rewrite")):
        viewed = variables_of(atom for atom in query.body if atom.predicate in (TYPE, TRIPLE))
        if not set(viewed) <= set(query.frontier):
            gaps.append(Gap(VARIABLE_PREDICATE))
        cases = saved.program.cases
        if splitting(cases):
            rules = order(rules, cases, merges_names).rules
        if is_by_cases:
            strategy = _by_cases(saved, query, rules, things)
        elif kind == "fold":
            strategy = _fold(strategy, Folding(rules, cases=cases))
        else:
            strategy = _rewrite(saved, strategy, rules, merges_names)
    if reads_thing(strategy.chased) and not reads_thing(rules) and not is_by_cases:
        # The run had no need to list the things. These facts are the rules' own, and ask for the rest.
        named = with_representatives(saved, [Rule((fact.atom,), ()) for fact in things])
        facts = [*strategy.facts, *(Fact(rule.head[0]) for rule in named)]
        strategy = replace(strategy, facts=facts)
    return replace(strategy, gaps=[*gaps, *strategy.gaps])


def _by_cases(saved: Saved, query: Rule, rules: Sequence[Rule], facts: Sequence[Fact]) -> Strategy:
    """The cases are decided again, with the query as one more rule. What negation gave is stored already."""
    merges_names, cases = not saved.manifest["options"]["unique_names"], saved.program.cases
    rules = [rule for rule in rules if is_monotone(rule, merges_names)]
    parts = list(with_certain_premise(query, merges_names))
    strategy = Strategy(
        "chase", Verdict((DATALOG,)), rules, [*rules, *parts], merges_names, facts, cases=cases
    )
    if saved.manifest["strategy"] == "fold":
        folding = Folding(rules, cases=cases)
        known_gaps = len(folding.axioms.gaps)
        for part in parts:
            folding.add_query(part)
        strategy = replace(fold(strategy, folding), gaps=folding.axioms.gaps[known_gaps:])
    if not saved.manifest["termination"]["ends"]:
        inventing = tuple(rule for rule in strategy.chased if rule.existentials)
        kind = strategy.kind if strategy.folding else "bounded"
        strategy = replace(strategy, kind=kind, verdict=Verdict((), unbounded=inventing))
    return replace(strategy, goal=query.head[0].predicate)


def _fold(strategy: Strategy, folding: Folding) -> Strategy:
    axioms = folding.axioms
    known_rules, known_gaps, known_facts = len(axioms.rules), len(axioms.gaps), len(axioms.facts)
    before = len(axioms.tests), len(axioms.conjunctions)
    folding.add_query(strategy.chased[0])
    return replace(
        strategy,
        chased=axioms.rules[known_rules:],
        facts=axioms.facts[known_facts:],
        gaps=axioms.gaps[known_gaps:],
        folding=folding if before != (len(axioms.tests), len(axioms.conjunctions)) else None,
    )


def _rewrite(saved: Saved, strategy: Strategy, rules: Sequence[Rule], merges_names: bool) -> Strategy:
    split = split_rules(rules, merges_names)
    rewritten = with_representatives(saved, split[1] if split else [])
    chased: list[Rule] = []
    complete = split is not None
    for part in positive_parts(strategy.chased[0]):
        variants, whole = ([part], True) if part.aggregates else rewrite_rule(part, rewritten)
        chased += variants
        complete &= whole
    return replace(strategy, chased=chased, gaps=[] if complete else [Gap(TOO_LARGE)])


def _without_thing(query: Rule) -> Rule:
    """The subject of any fact is a thing."""
    subjects = {each.terms[0] for each in query.body if each.predicate.arity == 1 and each.predicate != THING}
    return replace(
        query,
        body=tuple(each for each in query.body if each.predicate != THING or each.terms[0] not in subjects),
    )
