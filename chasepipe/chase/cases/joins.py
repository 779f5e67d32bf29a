"""Matches of several atoms at once, for the clauses that are neither local nor a flow."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from chasepipe.chase.cases.nodes import Fact, Node
from chasepipe.logic.budget import Budget
from chasepipe.logic.terms import Constant
from chasepipe.tbox.cases.theory import Clause, Pattern

Binding = dict[int | Constant, Node]


class Joins:
    def __init__(self, literals: Mapping[Fact, int], budget: Budget) -> None:
        self._literals, self._budget = literals, budget
        self.holders: defaultdict[int, list[Fact]] = defaultdict(
            list
        )  # by predicate, where a join starts anew

    def matches(
        self, clause: Clause, patterns: list[Pattern], binding: Binding, premises: list[int]
    ) -> Iterator[tuple[Binding, list[int]]]:
        if not patterns:
            yield binding, premises
            return
        pattern = min(patterns, key=lambda pattern: _openness(pattern, binding))
        rest = [other for other in patterns if other is not pattern]
        for nodes in self._candidates(pattern, binding):
            self._budget.spend()
            if (wider := unify(clause, pattern, nodes, binding)) is not None:
                yield from self.matches(
                    clause, rest, wider, [*premises, self._literals[pattern.predicate, nodes]]
                )

    def _candidates(self, pattern: Pattern, binding: Binding) -> Iterable[tuple[Node, ...]]:
        predicate, terms = pattern
        known = [binding.get(term) for term in terms]
        node = next(filter(None, known), None)
        if node is None:
            return [nodes for _, nodes in self.holders.get(predicate, ())]
        if len(terms) == 1:
            return [(node,)] if predicate in node.labels else []
        if len(terms) > 2:
            return [nodes for other, nodes in node.tuples if other == predicate]
        if known[0] is None:
            return [(start, node) for start in node.edges.get(2 * predicate + 1, ())]
        ends = node.edges.get(2 * predicate, {})
        if known[1] is None:
            return [(node, end) for end in ends]
        return [(node, known[1])] if known[1] in ends else []


def unify(clause: Clause, pattern: Pattern, nodes: Sequence[Node], binding: Binding) -> Binding | None:
    wider = dict(binding)
    for term, node in zip(pattern.terms, nodes, strict=True):
        if wider.setdefault(term, node) is not node or not (node.is_root or clause.on_trees):
            return None
    return wider


def _openness(pattern: Pattern, binding: Binding) -> tuple[bool, int]:
    free = sum(term not in binding for term in pattern.terms)
    return free == len(pattern.terms), free
