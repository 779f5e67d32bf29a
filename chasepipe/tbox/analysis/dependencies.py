"""The graph of rule dependencies (Baget, Leclère, Mugnier and Salvat 2011), over plain rules.

One rule depends on another if applying that can give it a new trigger which adds an atom. A trigger of
an existential rule counts even when its head is already satisfied, as the Skolem chase fires it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence, Set
from functools import cache
from typing import TypeAlias

from chasepipe.logic.budget import Budget, OutOfBudget
from chasepipe.logic.rules import Rule
from chasepipe.logic.terms import Atom, Predicate, Term, variables_of
from chasepipe.logic.unifiers import Renamed, rename, single_piece_unifiers
from chasepipe.tbox.analysis.graphs import Graph

PAIR_STEPS = 60_000

# For each position of an atom, a number for the variable there if it can be a fresh individual, else 0.
_Shape: TypeAlias = tuple[int, ...]
_Groups: TypeAlias = dict[Predicate, dict[_Shape, list[int]]]


class Dependencies:
    """Rule i is node i, and an edge leads to the rule that depends.

    Pairs of rules are tested while the budget lasts. The producers and consumers that remain, those of the
    busiest predicates, are linked through a hub node for each pair of atom shapes that unify. So the graph
    stays linear in size and misses no dependency, but a path through a hub may be none.
    """

    def __init__(self, rules: Sequence[Rule], budget: Budget) -> None:
        self.rules = rules
        self._producer = cache(lambda number: rename(rules[number], "P"))
        self._consumer = cache(lambda number: rename(rules[number], "C"))
        edges: list[tuple[int, int]] = []
        size = len(rules)
        for producers, consumers in sorted(_candidates(rules), key=lambda pair: len(pair[0]) * len(pair[1])):
            tested = self._test_pairs(producers, consumers, budget)
            if tested is None:
                tested = [(each, size) for each in producers] + [(size, each) for each in consumers]
                size += 1
            edges += tested
        self.graph = Graph(size, list(dict.fromkeys(edges)))

    def cyclic_components(self) -> list[list[int]]:
        return [[node for node in each if node < len(self.rules)] for each in self.graph.cyclic_components()]

    def find_cycle(self, budget: Budget) -> list[int]:
        """The rules of a cycle of true dependencies, each triggering the next. Empty if there is none."""
        component = self.graph.component_numbers()
        done: set[int] = set()
        for root in (each for members in self.cyclic_components() for each in members):
            path = {} if root in done else {root: self._dependents(root, component, done, budget)}
            while path:
                last = next(reversed(path))
                following = next(path[last], None)
                if following is None:
                    done.add(last)
                    path.popitem()
                elif following in path:
                    return list(path)[list(path).index(following) :]
                else:
                    path[following] = self._dependents(following, component, done, budget)
        return []

    def _dependents(self, rule: int, component: list[int], done: set[int], budget: Budget) -> Iterator[int]:
        for node in self.graph.successors(rule):
            if component[node] != component[rule]:
                continue
            is_hub = node >= len(self.rules)
            others = self.graph.successors(node) if is_hub else [node]
            budget.spend(len(others) // 16)  # listing a rule is far cheaper than testing it
            for other in others:
                if other in done or component[other] != component[rule]:
                    continue
                if not is_hub or _triggers(self._producer(rule), self._consumer(other), budget):
                    yield other

    def _test_pairs(
        self, producers: list[int], consumers: list[int], budget: Budget
    ) -> list[tuple[int, int]] | None:
        if len(producers) * len(consumers) > budget.left:
            return None
        try:
            return [
                (producer, consumer)
                for producer in producers
                for consumer in consumers
                if _triggers(self._producer(producer), self._consumer(consumer), budget)
            ]
        except OutOfBudget:
            return None


def _triggers(producer: Renamed, consumer: Renamed, budget: Budget) -> bool:
    for _, substitution in single_piece_unifiers(consumer.body, producer, budget=budget):
        before, made, read, result = (
            {each.substitute(substitution) for each in atoms}
            for atoms in (producer.body, producer.head, consumer.body, consumer.head)
        )
        if (read & made) - before and not (result and result <= before | made | read):
            return True
    return False


def _candidates(rules: Sequence[Rule]) -> Iterator[tuple[list[int], list[int]]]:
    """Groups of producers and consumers with a head atom and a body atom that may unify."""
    frequency = Counter(each.predicate for rule in rules for each in rule.head)
    producers: _Groups = {}
    consumers: _Groups = {}
    for number, rule in enumerate(rules):
        unseen: set[Term] = set(variables_of(rule.body))
        existentials = set(variables_of(rule.head)) - unseen
        for each in rule.head:
            _enter(producers, each, _shape(each, existentials), number)
        # A piece is looked for only from its rarest atom, where all its fresh individuals are still unseen.
        for each in sorted(rule.body, key=lambda each: frequency[each.predicate]):
            if each.predicate in frequency:
                _enter(consumers, each, _shape(each, unseen), number)
            unseen.difference_update(each.terms)
    for predicate, groups in consumers.items():
        for read, readers in groups.items():
            for made, makers in producers[predicate].items():
                if _shapes_unify(made, read):
                    yield makers, readers


def _enter(groups: _Groups, atom: Atom, shape: _Shape, rule: int) -> None:
    members = groups.setdefault(atom.predicate, {}).setdefault(shape, [])
    if not members or members[-1] != rule:
        members.append(rule)


def _shape(atom: Atom, fresh: Set[Term]) -> _Shape:
    return tuple([atom.terms.index(term) + 1 if term in fresh else 0 for term in atom.terms])


def _shapes_unify(made: _Shape, read: _Shape) -> bool:
    """Each fresh individual must meet variables that meet nothing else."""
    pairs = list(zip(made, read, strict=True))
    return all(
        variable and all(other == fresh for other, same in pairs if same == variable)
        for fresh, variable in pairs
        if fresh
    )
