"""Directed graphs over numbered nodes, with results in a fixed order."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import rustworkx as rx

from chasepipe.logic.rules import Rule
from chasepipe.logic.terms import Atom, Predicate


class Graph:
    def __init__(self, size: int, edges: Sequence[tuple[int, int]]) -> None:
        self.size, self.edges = size, edges
        self._graph: rx.PyDiGraph[None, None] = rx.PyDiGraph()
        self._graph.add_nodes_from([None] * size)
        self._graph.add_edges_from_no_data(edges)

    def successors(self, node: int) -> list[int]:
        return sorted(set(self._graph.successor_indices(node)))

    def components(self) -> list[list[int]]:
        """The strongly connected components, each before those it leads to."""
        return rx.strongly_connected_components(self._graph)[::-1]

    def component_numbers(self) -> list[int]:
        """For each node, the place of its component in `components`."""
        numbers = [0] * self.size
        for number, members in enumerate(self.components()):
            for node in members:
                numbers[node] = number
        return numbers

    def cyclic_components(self) -> list[list[int]]:
        return [
            sorted(members)
            for members in self.components()
            if len(members) > 1 or self._graph.has_edge(members[0], members[0])
        ]

    def reachable(self, starts: Iterable[int], backwards: bool = False) -> set[int]:
        """The starts and all that they lead to."""
        root = self._graph.add_node(None)
        self._graph.add_edges_from_no_data([(node, root) if backwards else (root, node) for node in starts])
        found = rx.ancestors(self._graph, root) if backwards else rx.descendants(self._graph, root)
        self._graph.remove_node(root)
        return found

    def path(self, source: int, target: int) -> list[int]:
        """A shortest path, with both ends. There must be one."""
        if source == target:
            return [source]
        return list(rx.digraph_dijkstra_shortest_paths(self._graph, source, target)[target])


def derived(rule: Rule) -> tuple[Atom, ...]:
    return () if rule.check else rule.head


def read_negatively(rule: Rule) -> tuple[Atom, ...]:
    return (*rule.negated, *rule.head) if rule.check else rule.negated


def feed_graph(rules: Sequence[Rule]) -> tuple[Graph, dict[Predicate, int]]:
    """Edges lead from a predicate to the rules with it in their body, and on to what those derive.

    Rule i is node i. Also returns the node of each predicate.
    """
    nodes: dict[Predicate, int] = {}
    edges = []
    first = len(rules)
    for number, rule in enumerate(rules):
        for predicate, _ in rule.body:
            edges.append((nodes.setdefault(predicate, first + len(nodes)), number))
        for predicate, _ in derived(rule):
            edges.append((number, nodes.setdefault(predicate, first + len(nodes))))
    return Graph(first + len(nodes), edges), nodes
