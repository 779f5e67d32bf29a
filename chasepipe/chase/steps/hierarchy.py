"""Subclasses, subproperties, inverses, domains and ranges, all applied in one step.

Their rules only pick positions of one atom, so they compose: a hierarchy of any depth costs no round.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from chasepipe.chase.state import State
from chasepipe.chase.steps.step import Outcome, Step
from chasepipe.engines.algebra.expressions import col, lit, when
from chasepipe.engines.algebra.frames import Frame
from chasepipe.engines.tables import ZERO, Candidates, arguments, stack, width_of
from chasepipe.tbox.planning.compiler import WIDEST_PROJECTION
from chasepipe.tbox.planning.model import Pattern, Table

PADDING = (WIDEST_PROJECTION,) * WIDEST_PROJECTION


@cache
def _compose(first: Pattern, second: Pattern) -> Pattern:
    return tuple(first[position] for position in second)


class Hierarchy:
    def __init__(self, state: State) -> None:
        self._state = state
        self._above: defaultdict[int, list[tuple[int, Pattern]]] = defaultdict(list)
        for source, target, picks, _ in state.plan.projections:
            self._above[source].append((target, picks))
        self._closures: dict[int, list[tuple[int, Pattern]]] = {}
        self._rows: dict[int, Table] = {}
        self._table: Frame | None = None

    def closure(self, predicate: int) -> list[tuple[int, Pattern]]:
        """All that a fact of the predicate implies, starting with itself. Computed when first needed."""
        if predicate not in self._closures:
            arity = min(self._state.plan.vocabulary.arities[predicate], WIDEST_PROJECTION)
            found = [(predicate, tuple(range(arity)))]
            seen = set(found)
            for source, first in found:
                for target, second in self._above.get(source, ()):
                    if (implied := (target, _compose(first, second))) not in seen:
                        seen.add(implied)
                        found.append(implied)
            self._closures[predicate] = found
        return self._closures[predicate]

    def add(self, candidates: Sequence[Candidates], unseen: bool = False) -> None:
        """Add the candidates and all that they imply."""
        tables = self._state.tables
        if not self._state.engine.costly_rounds:
            tables.add(candidates, unseen)
            self.close(tables.now - 1)
        elif any(predicate in self._above for facts in candidates for predicate in facts.predicates):
            predicates = {predicate for facts in candidates for predicate in facts.predicates}
            tables.add([self._lift(stack([facts.frame for facts in candidates]), predicates, itself=True)])
        else:
            tables.add(candidates, unseen)

    def close(self, since: int) -> None:
        """Add what the facts from a generation on imply."""
        tables = self._state.tables
        counts, generations = tables.counts_since(since), range(since, tables.now)
        sources = {
            predicate: tables.scan([predicate], generations) for predicate in self._large(counts.items())
        }
        candidates = [
            lifted for predicate, facts in sources.items() for lifted in self.implied(predicate, facts)
        ]
        if small := [
            predicate for predicate in counts if predicate in self._above and predicate not in sources
        ]:
            candidates.append(self._lift(tables.scan(small, generations), small, itself=False))
        if candidates:
            tables.add(candidates)

    def _large(self, counts: Iterable[tuple[int, int]]) -> list[int]:
        return [
            predicate
            for predicate, count in counts
            if predicate in self._above and count >= self._state.engine.solo_rows
        ]

    def implied(self, predicate: int, facts: Frame) -> Iterator[Candidates]:
        targets: defaultdict[Pattern, list[int]] = defaultdict(list)
        for target, picks in self.closure(predicate)[1:]:
            targets[picks].append(target)
        for picks, group in targets.items():
            picked = facts.select(
                "p", **{f"a{position}": col(f"a{pick}") for position, pick in enumerate(picks)}
            )
            if len(set(picks)) < width_of(facts) and (len(group) > 1 or not picks):
                picked = self._state.engine.materialize((picked.drop("p") if picks else picked).distinct())
            for target in group:
                yield Candidates(picked.select(*arguments(len(picks)), p=lit(target, "id")), [target])

    def _lift(self, facts: Frame, predicates: Collection[int], itself: bool) -> Candidates:
        """One join against the closure, in which even the positions to pick are data."""
        targets = {
            target for predicate in predicates for target, _ in self.closure(predicate)[0 if itself else 1 :]
        }
        width = width_of(facts)
        lifted_width = max((self._state.plan.vocabulary.arities[target] for target in targets), default=0)
        closure = self._closure_table(predicates)
        columns = {
            name: when(
                *(
                    (col(f"pick{position}").eq(pick), col(f"a{pick}"))
                    for pick in range(min(width, WIDEST_PROJECTION))
                ),
                otherwise=ZERO,
            )
            if position < WIDEST_PROJECTION
            else col(name)
            for position, name in enumerate(arguments(lifted_width))
        }
        lifted = facts.join(closure if itself else closure.filter(col("step") > 0))
        return Candidates(lifted.select(p=col("target"), **columns), targets)

    def _closure_table(self, predicates: Collection[int]) -> Frame:
        for predicate in predicates:
            if predicate not in self._rows:
                closure = enumerate(self.closure(predicate))
                rows = [
                    (predicate, step, target, *picks, *PADDING[len(picks) :])
                    for step, (target, picks) in closure
                ]
                self._rows[predicate], self._table = np.array(rows), None
        if self._table is None:
            names = ["p", "step", "target", *(f"pick{position}" for position in range(WIDEST_PROJECTION))]
            columns = np.concatenate(list(self._rows.values())).T
            self._table = self._state.engine.table(dict(zip(names, columns, strict=True)))
        return self._table


class HierarchyStep(Step):
    """Closes the input. Every later fact is closed as it is added."""

    def __init__(self, hierarchy: Hierarchy) -> None:
        self._hierarchy, self._is_done = hierarchy, False

    def rounds(self) -> Iterator[Outcome]:
        if not self._is_done:
            self._hierarchy.close(self.seen)
            self._is_done = True
            yield Outcome("hierarchy")

    def snapshot(self) -> dict[str, Any]:
        return {**super().snapshot(), "done": self._is_done}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        super().restore(snapshot)
        self._is_done = snapshot["done"]
