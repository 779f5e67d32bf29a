"""Transitive closure in time proportional to its result, and in few rounds."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from chasepipe.chase.components import components
from chasepipe.chase.state import State
from chasepipe.chase.steps.hierarchy import Hierarchy
from chasepipe.chase.steps.step import Outcome, Step
from chasepipe.engines.algebra.expressions import col
from chasepipe.engines.algebra.frames import Frame, union
from chasepipe.engines.tables import Candidates

# Longer jumps are worth having while there are at most this many of them for each edge.
MOST_JUMPS_PER_EDGE = 2


class TransitivityStep(Step):
    """Invariant: the facts from before `seen` are closed, and the paths of edges generate them all."""

    def __init__(self, state: State, hierarchy: Hierarchy) -> None:
        self._state, self._hierarchy = state, hierarchy
        self._own: set[int] = set()  # the generations that hold paths; the others hold edges

    def rounds(self) -> Iterator[Outcome]:
        new = self._state.tables.counts_since(self.seen) if self._state.plan.transitive else {}
        if predicates := [predicate for predicate in self._state.plan.transitive if predicate in new]:
            for _ in self._close(predicates):
                yield Outcome("transitivity")

    def snapshot(self) -> dict[str, Any]:
        return {**super().snapshot(), "paths": sorted(self._own)}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        super().restore(snapshot)
        self._own = set(snapshot["paths"])

    def _close(self, predicates: Sequence[int]) -> Iterator[None]:
        """Yields after each round."""
        tables = self._state.tables
        start = min(
            [tables.now, *(generation for generation in self._own if generation >= self.seen)]
        )  # it may be resumed
        symmetric = [
            predicate for predicate in predicates if (predicate, (1, 0)) in self._hierarchy.closure(predicate)
        ]
        if symmetric:
            self._add(self._cliques(symmetric), symmetric)
            yield
        if directed := [predicate for predicate in predicates if predicate not in symmetric]:
            yield from self._extend_paths(directed)
        self.seen = tables.now
        self._hierarchy.close(start)

    def _add(self, paths: Frame, predicates: Collection[int]) -> int:
        self._own.add(self._state.tables.now)
        return self._state.tables.add([Candidates(paths, predicates)]).total()

    def _edges(self, predicates: Collection[int]) -> Frame:
        return self._state.tables.scan(predicates, set(range(self._state.tables.now)) - self._own)

    def _extend_paths(self, predicates: Collection[int]) -> Iterator[None]:
        """A new path is an old one, a new edge and then any edges, which jumps of doubling length cover."""
        tables = self._state.tables
        jumps = edges = self._edges(predicates)
        if (old := tables.scan(predicates, range(self.seen))).rows:
            self._add(_compose(old, tables.scan(predicates, range(self.seen, tables.now))), predicates)
            yield
        paths, doubling = tables.scan(predicates, range(self.seen, tables.now)), True
        while jumps.rows and self._add(_compose(paths, jumps), predicates):
            yield
            paths, found = (
                tables.scan(predicates, range(generation, tables.now))
                for generation in (tables.now - 1, self.seen)
            )
            if doubling and jumps.rows <= MOST_JUMPS_PER_EDGE * (found.rows or 0):
                longer = self._state.engine.materialize(_compose(jumps, jumps).distinct())
                if doubling := (longer.rows or 0) <= MOST_JUMPS_PER_EDGE * (edges.rows or 0):
                    paths, jumps = found, longer

    def _cliques(self, predicates: Collection[int]) -> Frame:
        """A symmetric and transitive role relates all members of a component."""
        tables = self._state.tables
        edges = self._edges(predicates)
        members = edges.select("p", term=col("a0"), kept=col("a0")).distinct()
        if others := components(self._state.engine, edges, ["p"]):
            members = union([members.join(others.select("p", "term"), "anti"), others])
        members = self._state.engine.materialize(members)
        new = tables.scan(predicates, range(self.seen, tables.now)).select("p", term=col("a0"))
        touched = members.join(members.join(new, "semi").select("p", "kept"), "semi")
        pairs = touched.select("p", "kept", a0=col("term")).join(members.select("p", "kept", a1=col("term")))
        return pairs.select("p", "a0", "a1")


def _compose(first: Frame, second: Frame) -> Frame:
    joined = first.select("p", "a0", via=col("a1")).join(second.select("p", "a1", via=col("a0")))
    return joined.select("p", "a0", "a1")
