"""A set of input facts whose removal ends all violations, and of which none can stay.

A conflict is the input facts of one proof of a violation. A repair takes a fact from every conflict,
and since a violation may have further proofs, the rest of the input is chased again until it has none.
"""

from __future__ import annotations

import logging
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace

from chasepipe.abox.model import Abox, FactSource, Input
from chasepipe.chase.loading import FIRST_TBOX_SOURCE
from chasepipe.chase.saturation import Saturation
from chasepipe.chase.state import ChaseOptions
from chasepipe.engines.algebra import keys
from chasepipe.engines.algebra.expressions import ColumnType, col, lit
from chasepipe.engines.protocol import Engine
from chasepipe.engines.tables import arguments, width_of
from chasepipe.errors import InconsistentError, LimitError, plural
from chasepipe.logic.rules import Program
from chasepipe.logic.terms import NULL, Atom, Constant, Term
from chasepipe.services.proofs.knowledge import Knowledge, LiveKnowledge, StoredKnowledge
from chasepipe.services.proofs.model import causes
from chasepipe.services.proofs.presenting import Presenter
from chasepipe.services.proofs.prover import Limits, Prover
from chasepipe.store.manifest import reasons
from chasepipe.store.reading import Saved
from chasepipe.tbox.analysis.monotonicity import closed_reads
from chasepipe.tbox.strategy import Strategy
from chasepipe.tbox.syntax.dlgp_terms import STORE_LABEL
from chasepipe.tbox.syntax.printing import show_atom

log = logging.getLogger(__name__)
MOST_CHASES, VIOLATIONS_PER_CHASE, SEARCHES_AT_ONCE = 60, 20_000, 1_000
LIMITS = Limits(steps=200_000)


@dataclass(frozen=True, slots=True)
class Repair:
    facts: tuple[str, ...]  # in DLGP, with IRIs in full
    sources: tuple[tuple[str, ...], ...]  # of each fact
    minimal: bool  # certified: with any one of them back, a violation is back
    reasons: tuple[str, ...]  # why the rest of the input may still hide a contradiction

    def __str__(self) -> str:
        """A fact file for `update --remove`."""
        lines = [f"% {len(self.facts):,} input {plural(len(self.facts), 'fact')} to remove."]
        for fact, sources in zip(self.facts, self.sources, strict=True):
            lines.append(f"{fact}.  % {' '.join(', '.join(sources).split())}")
        return "\n".join(lines)


@dataclass(frozen=True, slots=True)
class Repairer:
    saved: Saved
    program: Program
    strategy: Strategy
    options: ChaseOptions
    new_engine: Callable[[], AbstractContextManager[Engine]]  # so that each chase frees what it held

    def repair(self) -> Repair:
        stored = StoredKnowledge(self.saved)
        presenter = Presenter(stored)
        conflicts, chases = set(self._conflicts(stored)), 0
        recurring: set[Atom] = set()
        while True:
            removed = hitting_set(conflicts, presenter.stated, recurring)
            if (chases := chases + 1) > MOST_CHASES:
                raise LimitError(
                    f"after {MOST_CHASES} chases without up to {len(removed):,} facts, violations remain"
                )
            log.info("checking the input without %s facts", f"{len(removed):,}")
            with self._chased(removed) as saturation:
                if not saturation.chase.violated():
                    gaps = reasons(saturation.state.gaps, self.saved.names)
                    break
                conflicts.update(found := list(self._conflicts(LiveKnowledge(saturation, {}))))
                recurring.update(*found if chases > 1 else ())
        minimal = True
        if any(closed_reads(rule, stored.merges_names) for rule in self.strategy.rules):
            removed, minimal = self._put_back(removed, MOST_CHASES)
        sources = presenter.sources(removed)
        rows = sorted((show_atom(_portable(each)), sources.get(each, ())) for each in removed)
        return Repair(tuple(fact for fact, _ in rows), tuple(each for _, each in rows), minimal, tuple(gaps))

    def _conflicts(self, knowledge: Knowledge) -> Iterator[frozenset[Atom]]:
        prover, presenter = Prover(knowledge, LIMITS), Presenter(knowledge)
        breaches, found = prover.breaches(VIOLATIONS_PER_CHASE), False
        for start in range(0, len(breaches), SEARCHES_AT_ONCE):
            goals = prover.goals_of(batch := breaches[start : start + SEARCHES_AT_ONCE])
            for breach, derivation in zip(batch, prover.prove(goals, prover.cache_for(goals)), strict=True):
                if not derivation:
                    continue
                if not (
                    facts := frozenset(each for each in derivation.given() if not presenter.is_axiom(each))
                ):
                    [proof] = presenter.proofs([derivation], [breach.kind == "equality"])
                    raise InconsistentError(
                        "the TBox itself is at fault: this violation rests on no input fact:\n"
                        + "\n".join(causes(proof, "    "))
                    )
                found = True
                yield facts
        if not found:
            raise LimitError(
                f"no proof of a violation was found within {LIMITS}, so there is no repair to propose"
            )

    def _put_back(self, removed: Sequence[Atom], chases: int) -> tuple[list[Atom], bool]:
        """Under negation one removal can end a conflict that it is no part of, so only a chase can tell."""
        kept = list(removed)
        untried = list(kept) if len(kept) > 1 else []
        while untried and (chases := chases - 1) >= 0:
            fact = untried.pop()
            fewer = [other for other in kept if other != fact]
            with self._chased(fewer) as saturation:
                if not saturation.chase.violated():
                    kept = fewer
                    untried = list(kept) if len(kept) > 1 else []
        return kept, not untried

    @contextmanager
    def _chased(self, removed: Collection[Atom]) -> Iterator[Saturation]:
        saved, gone = self.saved, set(removed)
        program = replace(
            self.program, facts=tuple(each for each in self.program.facts if each.atom not in gone)
        )
        with self.new_engine() as engine:
            saturation = Saturation.begin(engine, program, self.strategy, self.options)
            sources = []
            if facts := saved.state.asserted_keys(engine, saved.version.path):
                width = width_of(facts)
                facts = facts.filter(col("source") < lit(FIRST_TBOX_SOURCE, "id"))
                rows = [
                    (
                        *predicate,
                        *(keys.key_of(Constant(*each)) for each in terms),
                        *[""] * (width - len(terms)),
                    )
                    for predicate, terms in gone
                    if len(terms) <= width
                ]
                columns = ["name", "arity", *arguments(width)]
                schema: dict[str, ColumnType] = dict.fromkeys(["name", *arguments(width)], "text")
                unwanted = engine.table(
                    {name: [row[at] for row in rows] for at, name in enumerate(columns)}, **schema
                )
                sources.append(FactSource(facts.join(unwanted, "anti"), width))
            saturation.load(
                Abox(sources), [each["name"] for each in saved.manifest["tbox"]], skip_bad_rows=True
            )
            inputs = (Input(**each) for each in saved.manifest["inputs"])
            saturation.review_input(dict(zip(saved.state.sources, inputs, strict=True)))
            saturation.run()
            yield saturation


def hitting_set(
    conflicts: Collection[frozenset[Atom]], in_tbox: Collection[Atom], recurring: Collection[Atom]
) -> list[Atom]:
    """A fact of every conflict, each the only one of some conflict.

    Those of the ABox go first, and those in many conflicts. But where conflicts recur, as among the many
    values of one key, each chase shows one fact against the rest, and it is the rest that must go.
    """
    holding: defaultdict[Atom, list[frozenset[Atom]]] = defaultdict(list)
    for conflict in conflicts:
        for fact in conflict:
            holding[fact].append(conflict)
    hits: Counter[frozenset[Atom]] = Counter()
    chosen = []
    rank = {fact: len(some) if fact in recurring else -len(some) for fact, some in holding.items()}
    for fact in sorted(holding, key=lambda each: (each in in_tbox, rank[each], each)):
        if not all(hits[each] for each in holding[fact]):
            chosen.append(fact)
            hits.update(holding[fact])
    needed = []
    for fact in reversed(chosen):
        if all(hits[each] > 1 for each in holding[fact]):
            hits.subtract(holding[fact])
        else:
            needed.append(fact)
    return needed


def _portable(fact: Atom) -> Atom:
    """A null's label is scoped to its file, unless it says that it is the store's."""

    def named(term: Term) -> Term:
        return (
            Constant(STORE_LABEL + term.text, NULL)
            if isinstance(term, Constant) and term.type == NULL
            else term
        )

    return Atom(fact.predicate, tuple(map(named, fact.terms)))
