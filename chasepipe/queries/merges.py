"""The merges that a store may have missed, and the predicates whose facts they could change.

`X = Y :- key(X,K), key(Y,K), early(X), early(Y)` can merge only what has a key, however many facts `early`
lacks. The engine finds the predicates that mention any such term. What follows from those may lack
facts too, and set off further merges.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from chasepipe.engines.algebra import keys
from chasepipe.engines.algebra.expressions import col, lit
from chasepipe.engines.algebra.frames import Frame, union
from chasepipe.logic.gaps import equated_positions, opened
from chasepipe.logic.rules import Gap, Rule
from chasepipe.logic.terms import EQUALITIES, OWL, SAME, Constant, Predicate, Term
from chasepipe.store.reading import Saved
from chasepipe.tbox.analysis.graphs import derived
from chasepipe.tbox.analysis.monotonicity import ANY_CASE, Influence
from chasepipe.tbox.analysis.positions import Position, affected_positions, positions_of


@dataclass(slots=True)
class _Terms:
    """The stored terms at some positions, and some constants."""

    positions: set[Position] = field(default_factory=set)
    constants: set[Constant] = field(default_factory=set)
    anything: bool = False


class Merges:
    def __init__(
        self, saved: Saved, rules: Sequence[Rule], influence: Influence, gaps: Sequence[Gap]
    ) -> None:
        self._saved, self._influence, self._gaps = saved, influence, gaps
        self._rules = [*rules, *influence.possible]
        self._opened = {predicate for gap in gaps for predicate in opened(gap)}
        self._possible = set(influence.possible)
        self._producers: defaultdict[Predicate, list[Rule]] = defaultdict(list)
        for rule in self._rules:
            for predicate in {atom.predicate for atom in derived(rule)}:
                self._producers[predicate].append(rule)

    def changed(self) -> set[Predicate] | None:
        """None if any predicate could change. SAME is among them if two names could merge."""
        changed: set[Predicate] = set()
        checked: dict[Predicate, _Terms] = {}
        while True:
            lacking = self._influence.of(self._opened | changed)
            equated = {equality: self._equated(equality, lacking) for equality in EQUALITIES & lacking}
            if equated == checked:
                return changed
            for equality, terms in equated.items():
                of_names = self._saved.merges_names and equality == SAME
                if of_names and terms.anything:
                    return None
                if terms != checked.get(equality):
                    # Where two constants would contradict, all that can change is a null.
                    found = self._mentioning(terms, only_nulls=not of_names) | self._unstored(terms)
                    changed |= self._influence.of(found) - EQUALITIES
                    if of_names and (found or terms.constants):
                        changed.add(SAME)
            checked = equated

    def _equated(self, equality: Predicate, lacking: set[Predicate]) -> _Terms:
        """All that could stand on either side of the equality."""
        # With --only, a predicate may lack facts that no gap accounts for.
        terms = _Terms(anything=bool(self._saved.manifest["options"]["only"]))
        pending: list[Position] = []
        for gap in self._gaps:
            if equality in opened(gap):
                marked = list(equated_positions(equality, opened(gap)))
                own = [rule for rule in self._producers[equality] if rule.origin == gap.origin]
                pending += marked
                for place in (0, 1):
                    pending += self._sources((equality, place), own, lacking, terms)
                terms.anything |= not (marked or (own and gap.origin.statement))
        pending += [(equality, 0), (equality, 1)]
        while pending and not terms.anything:
            if (position := pending.pop()) in terms.positions:
                continue
            terms.positions.add(position)
            predicate = position[0]
            if predicate != equality and (predicate in self._opened or predicate.name.startswith(OWL)):
                terms.anything = True
            rules = self._producers[predicate]
            if predicate == equality or not predicate.is_helper:  # a helper's facts need not be stored
                rules = [rule for rule in rules if self._may_fire(rule, lacking)]
            pending += self._sources(position, rules, lacking, terms)
        return _Terms(anything=True) if terms.anything else terms

    def _may_fire(self, rule: Rule, lacking: set[Predicate]) -> bool:
        """Whether it could derive more than it did."""
        if ANY_CASE in lacking and rule in self._possible:
            return True
        return any(atom.predicate in lacking for atom in (*rule.body, *rule.negated))

    def _sources(
        self, position: Position, rules: Iterable[Rule], lacking: set[Predicate], terms: _Terms
    ) -> list[Position]:
        """Where the rules take the terms from that they put at the position. Adds the others to `terms`."""

        def looseness(source: Position) -> tuple[bool, bool, bool, int]:
            predicate = source[0]
            is_open = predicate in self._opened or predicate.name.startswith(OWL)
            return is_open, predicate.is_helper, predicate in lacking, self._saved.count(predicate)

        sources = []
        for rule in rules:
            places = positions_of(rule.body)
            put: list[Term] = [atom.terms[position[1]] for atom in rule.head if atom.predicate == position[0]]
            for term in put:
                if isinstance(term, Constant):
                    terms.constants.add(term)
                elif term in places:
                    sources.append(min(places[term], key=looseness))
                elif term not in rule.existentials:  # a new individual is in no stored fact
                    terms.anything = True
        return sources

    def _mentioning(self, terms: _Terms, only_nulls: bool) -> set[Predicate]:
        """The predicates with a stored fact about one of the terms."""
        saved = self._saved
        stored = (*saved.public, *saved.hidden)
        mentions = self._at((predicate, place) for predicate in stored for place in range(predicate.arity))
        if not mentions:
            return set()
        found = union(mentions)
        if only_nulls:
            found = found.filter(keys.is_null(col("term")))
        if not terms.anything:
            kept = saved.representatives(terms.constants)
            named = sorted(keys.key_of(kept.get(constant, constant)) for constant in terms.constants)
            members = [frame.select("term") for frame in self._at(terms.positions)]
            wanted = union([saved.engine.table({"term": named}, term="text"), *members])
            found = found.join(wanted.distinct(), "semi")
        return {Predicate(*row) for row in saved.engine.rows(found.select("predicate", "arity").distinct())}

    def _at(self, positions: Iterable[Position]) -> list[Frame]:
        """The key (`term`), `predicate` and `arity` of what is stored there."""
        columns: defaultdict[tuple[int, int], list[Predicate]] = defaultdict(list)
        for predicate, place in positions:
            if self._saved.count(predicate):
                columns[predicate.arity, place + 1].append(predicate)
        return [
            self._saved.facts(arity, predicates).select(
                "predicate",
                arity=lit(arity, "id"),
                term=keys.term_key(col(f"arg{number}"), col(f"arg{number}_type")),
            )
            for (arity, number), predicates in sorted(columns.items())
        ]

    def _unstored(self, terms: _Terms) -> set[Predicate]:
        """A folded or rewritten model has facts about invented individuals that no engine can look at."""
        if self._saved.is_chased:
            return set()
        invented = {predicate for predicate, _ in self._invented}
        if terms.anything or not terms.positions.isdisjoint(self._invented):
            return invented - EQUALITIES
        naming = {
            atom.predicate
            for rule in self._rules
            for atom in derived(rule)
            if any(isinstance(term, Constant) for term in atom.terms)
        }
        return (invented & naming) - EQUALITIES

    @cached_property
    def _invented(self) -> set[Position]:
        return affected_positions(self._rules)
