"""Why the stored facts may not be all that a query needs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from chasepipe.logic.rules import NAMED, Call, Gap, Rule, expression_variables
from chasepipe.logic.terms import DIFFERENT, Predicate, Variable, variables_of
from chasepipe.queries.matching import TRIPLE, TYPE
from chasepipe.store.reading import Saved
from chasepipe.tbox.analysis.monotonicity import withheld
from chasepipe.tbox.analysis.strata import stratify


def doubts(saved: Saved, rule: Rule) -> list[str]:
    """What the store itself leaves open about the predicates that a query reads."""
    read = {each.predicate for each in (*rule.body, *rule.negated)}
    reasons = list(saved.manifest["reasons"])
    only = saved.manifest["options"]["only"]
    if only and not read <= {Predicate(*each) for each in saved.index["saturated"]}:
        reasons.append(f"the store was made with --only {', '.join(only)}")
    if DIFFERENT in read:
        reasons.append("owl:differentFrom is stored where it is stated, and not wherever it follows")
    for reason, predicates in saved.index["query_gaps"]:
        if _joins_on_values(rule, {Predicate(*each) for each in predicates} | {TYPE, TRIPLE}):
            reasons.append(reason)
    return reasons


def unsound(saved: Saved, query: Rule, rules: Sequence[Rule], merges_names: bool) -> list[Gap]:
    """Refuses a negation or an aggregate that would depend on the order of the rules."""
    if query.is_plain:
        return []
    selected = [variable for variable in variables_of(query.body) if variable in query.frontier]
    guarded = replace(
        query, conditions=(*query.conditions, *(Call(NAMED, (variable,)) for variable in selected))
    )
    stratify([*rules, guarded], merges_names)
    unsaturated = (
        len(doubts(saved, query)) > len(saved.manifest["reasons"]) or not saved.manifest["consistent"]
    )
    gaps = list(saved.program.gaps)
    if unsaturated:
        gaps.append(Gap(""))
    return list(withheld([query], rules, gaps, merges_names).values())


def _joins_on_values(rule: Rule, predicates: set[Predicate]) -> bool:
    terms = [term for each in (*rule.body, *rule.negated) for term in each.terms]
    terms += [variable for call in rule.conditions for variable in expression_variables(call)]
    values = [each.terms[-1] for each in rule.body if each.predicate in predicates and each.predicate != TYPE]
    return any(
        isinstance(each, Variable) and each not in rule.head[0].terms and terms.count(each) > 1
        for each in values
    )
