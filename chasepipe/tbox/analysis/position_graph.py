"""The position graph of weak acyclicity (Fagin, Kolaitis, Miller and Popa 2005)."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from chasepipe.logic.rules import Rule
from chasepipe.logic.terms import Predicate, Term, Variable
from chasepipe.tbox.analysis.graphs import Graph
from chasepipe.tbox.analysis.positions import Position
from chasepipe.tbox.analysis.skeleton import GROUND
from chasepipe.tbox.analysis.wording import describe, describe_position


class Step(NamedTuple):
    """An edge: the rule copies a term from source to target or, if special, invents one there for it."""

    source: Position
    target: Position
    special: bool
    rule: Rule

    def __str__(self) -> str:
        arrow = "=invents=>" if self.special else "->"
        source, target = describe_position(self.source), describe_position(self.target)
        return f"{source} {arrow} {target}  by {describe(self.rule)}"


class PositionGraph:
    """Over plain rules. Edges are numbered, and start at the frontier variables that are not GROUND."""

    def __init__(self, rules: Sequence[Rule]) -> None:
        self.rules = rules
        self.first: dict[Predicate, int] = {}  # the node of each predicate's first position
        self.positions: list[Position] = []
        self.edges: list[tuple[int, int]] = []
        self.makers: list[int] = []  # for each edge, the index of its rule
        self.special: list[int] = []
        self.invented: dict[int, list[int]] = {}  # for each existential rule, where it invents
        for number, rule in enumerate(rules):
            self._add(number, rule)
        self.graph = Graph(len(self.positions), self.edges)

    def _add(self, number: int, rule: Rule) -> None:
        first, edges = self.first, self.edges
        before = len(edges)
        body: dict[Term, list[int]] = {}
        ground: list[Term] = []
        for predicate, terms in rule.body:
            if predicate == GROUND:
                ground += terms
                continue
            for node, term in enumerate(terms, first.get(predicate) or self._place(predicate)):
                body.setdefault(term, []).append(node)
        for term in ground:
            body[term] = []
        frontier: list[int] = []
        fresh = []
        for predicate, terms in rule.head:
            for node, term in enumerate(terms, first.get(predicate) or self._place(predicate)):
                if not isinstance(term, Variable):
                    continue
                sources = body.get(term)
                if sources is None:
                    fresh.append(node)
                    continue
                frontier += sources
                for source in sources:
                    edges.append((source, node))
        if fresh:
            self.invented[number] = fresh
            ordinary = len(edges)
            edges += [(source, node) for source in dict.fromkeys(frontier) for node in fresh]
            self.special += range(ordinary, len(edges))
        self.makers += [number] * (len(edges) - before)

    def _place(self, predicate: Predicate) -> int:
        if predicate not in self.first:
            self.first[predicate] = len(self.positions)
            self.positions += [(predicate, place) for place in range(predicate.arity)]
        return self.first[predicate]

    @cached_property
    def dangerous(self) -> list[int]:
        """The special edges that lie on a cycle. There are none exactly if the rules are weakly acyclic."""
        component = self.graph.component_numbers() if self.special else []
        edges = self.edges
        return [edge for edge in self.special if component[edges[edge][0]] == component[edges[edge][1]]]

    def dangerous_recursions(self, feeds: Graph) -> list[list[int]]:
        """The indexes of the rules in each component of their feed graph that is not weakly acyclic."""
        suspects = {self.makers[edge] for edge in self.dangerous}
        return [
            [node for node in members if node < len(self.rules)]
            for members in feeds.cyclic_components()
            if not suspects.isdisjoint(members)
        ]

    def cycle(self, dangerous: int) -> tuple[Step, ...]:
        """A shortest cycle that starts with the dangerous edge."""
        source, target = self.edges[dangerous]
        path = dict.fromkeys(pairwise(self.graph.path(target, source)), 0)
        path.update((pair, edge) for edge, pair in enumerate(self.edges) if pair in path)
        special = set(self.special)
        return tuple(self.step(edge, edge in special) for edge in (dangerous, *path.values()))

    def step(self, edge: int, special: bool) -> Step:
        source, target = self.edges[edge]
        return Step(self.positions[source], self.positions[target], special, self.rules[self.makers[edge]])
