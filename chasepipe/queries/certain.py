"""The certain answers to a conjunctive query, by whichever strategy made the store."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from chasepipe.engines.algebra import keys
from chasepipe.engines.algebra.expressions import all_of, col
from chasepipe.engines.algebra.frames import Frame, union
from chasepipe.engines.tables import arguments
from chasepipe.logic.collector import collector_paused
from chasepipe.logic.rules import Query, Rule, expression_variables
from chasepipe.logic.terms import DIFFERENT, THING, Atom, Predicate, Variable, helper, variables_of
from chasepipe.queries.matching import TRIPLE, TYPE, match
from chasepipe.store.reading import Saved
from chasepipe.tbox.planning.constants import renamable, renamed


@dataclass(frozen=True, slots=True)
class Matches:
    """`frame` has the keys of the answer terms as `a0`, `a1`, ..., or else one column `always`."""

    frame: Frame
    reasons: Sequence[str]  # why rows may be missing
    rules: Sequence[Rule]  # what was run for them


def certain_answers(saved: Saved, query: Query) -> Matches:
    """Distinct rows without nulls, with every name of a merged individual."""
    found = matches(saved, query)
    columns = arguments(len(query.answer))
    frame = found.frame.filter(all_of(~keys.is_null(col(name)) for name in columns))
    return replace(found, frame=with_all_names(saved, frame, columns).distinct())


def with_all_names(saved: Saved, frame: Frame, columns: Sequence[str]) -> Frame:
    if not saved.same_as:
        return frame
    from chasepipe.chase.state import rename

    names = saved.same_as.select(term=col("kept"), kept=col("term"))
    return rename(frame, columns, names, saved.engine).at_most(None)


def matches(saved: Saved, query: Query) -> Matches:
    """Answer terms match the store's representatives and nulls. Other variables match anything entailed."""
    head = Atom(helper("answer", len(query.answer)), query.answer)
    rule = Rule(
        (head,),
        query.body,
        query.origin,
        query.negated,
        query.conditions,
        query.assignments,
        query.aggregates,
    )
    [rule] = with_representatives(saved, [rule])
    reasons = doubts(saved, rule)
    unselected = set(variables_of(rule.body)).difference(head.terms)
    is_whole = saved.manifest["strategy"] in ("chase", "bounded") or not unselected
    if rule.is_plain and is_whole and all(each.predicate != THING for each in rule.body):
        return Matches(match(saved, rule.head[0].terms, rule.body), reasons, [rule])
    from chasepipe.queries.unfolding import unfold

    with collector_paused():
        strategy = unfold(saved, rule)
    rules, gaps = strategy.chased, strategy.gaps
    if (
        rules
        and not (strategy.folding or strategy.facts)
        and all(each.is_plain and each.head[0].predicate == head.predicate for each in rules)
    ):
        frame = union([match(saved, each.head[0].terms, each.body) for each in rules])
    else:
        from chasepipe.queries.chasing import chase_for

        frame, gaps = chase_for(saved, strategy, head.predicate)
    return Matches(frame, list(dict.fromkeys([*reasons, *(gap.reason for gap in gaps)])), rules)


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


def _joins_on_values(rule: Rule, predicates: set[Predicate]) -> bool:
    terms = [term for each in (*rule.body, *rule.negated) for term in each.terms]
    terms += [variable for call in rule.conditions for variable in expression_variables(call)]
    values = [each.terms[-1] for each in rule.body if each.predicate in predicates and each.predicate != TYPE]
    return any(
        isinstance(each, Variable) and each not in rule.head[0].terms and terms.count(each) > 1
        for each in values
    )


def with_representatives(saved: Saved, rules: Sequence[Rule]) -> Sequence[Rule]:
    """The store's facts name a merged individual by one of its names."""
    if not saved.same_as:
        return rules
    kept = saved.representatives(each for rule in rules for each in renamable(rule))
    return [renamed(rule, kept) for rule in rules]
