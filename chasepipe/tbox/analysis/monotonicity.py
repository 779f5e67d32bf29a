"""Where facts may be missing, their absence proves nothing."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from chasepipe.logic.rules import Gap, Rule
from chasepipe.logic.terms import EQUALITIES, SAME, Predicate
from chasepipe.tbox.analysis.graphs import read_negatively
from chasepipe.tbox.analysis.relevance import downstream
from chasepipe.tbox.analysis.strata import tells_names_apart

WITHHELD = "not applied: it relies on having all facts of a predicate that may lack some"


def closed_reads(rule: Rule, merges_names: bool) -> set[Predicate]:
    """The predicates in which one more fact could make a conclusion of the rule false."""
    atoms = (*read_negatively(rule), *(rule.body if rule.aggregates else ()))
    return {each.predicate for each in atoms} | (
        {SAME} if merges_names and tells_names_apart(rule) else set()
    )


def withheld(
    candidates: Iterable[Rule], rules: Sequence[Rule], gaps: Sequence[Gap], merges_names: bool
) -> dict[Rule, Gap]:
    """The candidates that the gaps could make unsound, each with the gap that leaving it out opens."""
    if not gaps:
        return {}
    lacking = downstream(rules, {each for gap in gaps for each in gap.predicates or ()})
    everything = any(gap.predicates is None for gap in gaps) or not lacking.isdisjoint(EQUALITIES)
    return {
        rule: Gap(
            WITHHELD, rule.origin, frozenset(() if rule.check else (each.predicate for each in rule.head))
        )
        for rule in candidates
        if (reads := closed_reads(rule, merges_names)) and (everything or not lacking.isdisjoint(reads))
    }
