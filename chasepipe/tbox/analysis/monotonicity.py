"""Where facts may be missing, and so where their absence proves nothing."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from chasepipe.logic.cases import relaxed, splitting
from chasepipe.logic.gaps import opened
from chasepipe.logic.rules import Case, Gap, Rule
from chasepipe.logic.terms import DIFFERENT, EQUALITIES, NOTHING, SAME, Predicate, helper
from chasepipe.tbox.analysis.graphs import derived, read_negatively
from chasepipe.tbox.analysis.strata import tells_names_apart

# Stores hold this text, and `explain` knows a rule that was not applied by it.
WITHHELD = "not applied: it relies on having all facts of a predicate that may lack some"
# Lacks facts where some case could be ruled out that was not.
ANY_CASE = helper("any-case", 0)


def closed_reads(rule: Rule, merges_names: bool) -> set[Predicate]:
    """The predicates in which one more fact could make a conclusion of the rule false."""
    atoms = (*read_negatively(rule), *(rule.body if rule.aggregates else ()))
    return {each.predicate for each in atoms} | (
        {SAME} if merges_names and tells_names_apart(rule) else set()
    )


class Influence:
    """Which predicates may lack facts when others do. What a merge would change is left to the caller.

    With cases it also runs against the rules' arrows: a fact that reaches a constraint, an equality or a
    case can rule one case out, and so make any other certain.
    """

    def __init__(self, rules: Sequence[Rule], cases: Iterable[Case] = ()) -> None:
        self.possible = relaxed(splitting(cases))
        self._readers: defaultdict[Predicate, set[Predicate]] = defaultdict(set)
        self._sources: defaultdict[Predicate, set[Predicate]] = defaultdict(set)
        for rule in (*rules, *self.possible):
            for read in (*rule.body, *read_negatively(rule)):
                self._link([read.predicate], [atom.predicate for atom in derived(rule)])
        if self.possible:
            deciding = [*(rule for rule in rules if not rule.head), *self.possible]
            decisive = [atom.predicate for rule in deciding for atom in rule.body]
            self._link([*decisive, *EQUALITIES, NOTHING, DIFFERENT], [ANY_CASE])
            self._link([ANY_CASE], [rule.head[0].predicate for rule in self.possible])

    def _link(self, sources: Sequence[Predicate], readers: Sequence[Predicate]) -> None:
        for source in sources:
            self._readers[source].update(readers)
        for reader in readers:
            self._sources[reader].update(sources)

    def knows(self, predicate: Predicate) -> bool:
        return predicate in self._readers or predicate in self._sources

    def of(self, predicates: Iterable[Predicate]) -> set[Predicate]:
        """The predicates, and all that they influence."""
        return _reached(self._readers, predicates)

    def on(self, predicates: Iterable[Predicate]) -> set[Predicate]:
        """The predicates, and all that influence them."""
        return _reached(self._sources, predicates)


def _reached(edges: Mapping[Predicate, set[Predicate]], starts: Iterable[Predicate]) -> set[Predicate]:
    found = set(starts)
    pending = list(found)
    while pending:
        new = edges.get(pending.pop(), set()) - found
        found |= new
        pending += new
    return found


def withheld(
    candidates: Iterable[Rule],
    rules: Sequence[Rule],
    gaps: Sequence[Gap],
    merges_names: bool,
    cases: Iterable[Case] = (),
) -> dict[Rule, Gap]:
    """The candidates that the gaps could make unsound, each with the gap that leaving it out opens."""
    if not gaps:
        return {}
    lacking = Influence(rules, cases).of(predicate for gap in gaps for predicate in opened(gap))
    everything = any(gap.predicates is None for gap in gaps) or not lacking.isdisjoint(EQUALITIES)
    return {
        rule: Gap(
            WITHHELD, rule.origin, frozenset(() if rule.check else (each.predicate for each in rule.head))
        )
        for rule in candidates
        if (reads := closed_reads(rule, merges_names)) and (everything or not lacking.isdisjoint(reads))
    }
