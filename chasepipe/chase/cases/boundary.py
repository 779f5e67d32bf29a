"""A part of the facts, whose models must fit together with those of all other parts.

Relations are *joined* or *cut*. A part holds all individuals that joined facts connect. Over a cut edge it
sees only a *stub*: a frozen node with the classes that the chase has found for the neighbour. The rules'
constants are frozen too, except in their own part.

If no part changes anything that another could see, any one model of each makes a model of the whole. So
each such change is forbidden by a *lock*. A refutation that needs no lock holds of the whole; one that
needs a lock says which relation to join.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from chasepipe.chase.cases import ALL_JOINED, ONE_PART
from chasepipe.chase.cases.grounding import Grounding
from chasepipe.chase.cases.nodes import Fact, Node, Sort, Stub
from chasepipe.logic.budget import Budget
from chasepipe.logic.terms import HELPER, Constant
from chasepipe.tbox.cases.survey import Survey
from chasepipe.tbox.cases.theory import Class, Role, Theory


@dataclass(frozen=True, slots=True)
class Setting:
    """What all parts of a round have in common."""

    theory: Theory
    survey: Survey
    unique_names: bool
    max_search: int
    sorts: dict[Class, Sort]  # each term is in one of these classes
    tested: dict[str, Class]  # by serialised range, the class of the stubs that lie in it
    unsettled: Class
    wanted: frozenset[int]  # the predicates whose facts must be found
    joined: frozenset[int] | None  # None if all facts are one part
    constants: dict[Constant, list[Class]]  # of the rules, with their classes
    max_depth: int | None  # where invention may not end
    has_every_fact: bool  # also of the predicates that are in no clause
    all_awake: bool = False
    is_final: bool = False  # the parts cannot get larger


class Boundary(Grounding):
    def __init__(self, setting: Setting, budget: Budget, traced: bool = False) -> None:
        super().__init__(setting.theory, budget, setting.unique_names, traced)
        self._setting, self._survey, self._joined = setting, setting.survey, setting.joined or frozenset()
        self.locks: dict[int, int] = {}  # by their switch, what they ask for
        self.locked: set[Fact] = set()
        self._switch_of: dict[int, int] = {}
        self._signatures: dict[Node, int] = {}  # nodes with different ones are different terms
        self._cut_roles: defaultdict[Node, set[Role]] = defaultdict(set)

    def add_term(self, classes: Sequence[Class], signature: int | None = None) -> Node:
        node = self.node(min(self._setting.sorts[own] for own in classes if own in self._setting.sorts))
        if signature is not None:
            self._signatures[node] = signature
        for own in classes:
            self.give((own, (node,)))
            if constant := self.constant_of_class.get(own):
                node.constant, self.constants[constant] = constant, node
        node.awake = self._setting.all_awake or self._setting.unsettled in classes
        return node

    def add_stubs(self, owner: Node, stub: Stub, classes: Sequence[Class], count: int) -> None:
        self._cut_roles[owner].add(stub.role)
        constant = next(filter(None, map(self.constant_of_class.get, classes)), None)
        for _ in range(count):
            if constant:
                node = self.constant(constant)
                self._cut_roles[node].add(stub.role ^ 1)
            else:
                node = self.add_term(classes, stub.classes)
                node.stub, node.frozen, node.awake = stub, True, False
            self.give(self.edge(stub.role, owner, node))

    def constant(self, constant: Constant) -> Node:
        if constant in self.constants or self._setting.joined is None:
            return super().constant(constant)
        if constant in self._setting.constants:
            node = self.add_term(self._setting.constants[constant])
        else:
            node = super().constant(constant)
        node.frozen, node.awake = True, False
        return node

    def differ(self, first: Node, second: Node) -> bool:
        if not (first.stub or second.stub):
            return True
        if first.stub and second.stub and first.stub[:2] == second.stub[:2]:
            return True
        if first.constant in self.theory.constants or second.constant in self.theory.constants:
            return True
        signatures = self._signatures.get(first), self._signatures.get(second)
        return None not in signatures and signatures[0] != signatures[1]

    def lies_in(self, node: Node, data_range: str, premises: Sequence[int]) -> bool:
        if not node.stub:
            return False
        if data_range not in self._survey.tested_ranges.get(node.stub.role >> 1, ()):
            self._lock(premises, node.stub.role >> 1)
        return self._setting.tested.get(data_range) in node.labels

    def is_absent(self, fact: Fact, premises: Sequence[int]) -> bool:
        """A negated relation is joined, so its facts are here if one of their terms belongs to the part."""
        nodes = fact[1]
        if self._setting.joined is not None:
            if len(nodes) > 1 and (stubs := [node.stub for node in nodes if node.stub]):
                self._lock(premises, stubs[0].role >> 1)
                return False
            is_foreign = all(node.frozen for node in nodes)
            if is_foreign and (
                len(nodes) != 1 or not (nodes[0].stub or nodes[0].constant in self.theory.constants)
            ):
                self._lock(premises, ONE_PART)
                return False
        return super().is_absent(fact, premises)

    def gained(self, fact: Fact, literal: int) -> None:
        if self._setting.joined is not None:
            for want in self._seen_from_outside(*fact):
                self.locked.add(fact)
                self._lock([literal], want)

    def _lock(self, premises: Sequence[int], want: int) -> None:
        if want not in self._switch_of:
            switch = self._switch_of[want] = self.variable()
            self.locks[switch] = want
            self.switches.append(switch)
        self.solver.add([self._switch_of[want], *premises], [])

    def _seen_from_outside(self, predicate: int, nodes: tuple[Node, ...]) -> set[int]:
        """What would have to be joined for no other part to see the atom."""
        is_all_joined = self._joined >= self._survey.relations
        if predicate == self.theory.apart:
            return {ONE_PART} if is_all_joined and all(map(_is_foreign_name, nodes)) else set()
        has_witness = any(node.sort == Sort.WITNESS for node in nodes)
        if predicate == self.theory.equal:
            if has_witness:  # its atoms are copied, and judged then
                return set()
            if not is_all_joined:
                return {ALL_JOINED}
            return {ONE_PART} if any(node.frozen for node in nodes) else set()
        wants = set() if has_witness else self._seen_by_joins(predicate, nodes)
        if len(nodes) == 1:
            return wants | self._seen_of_class(predicate, nodes[0])
        wants.update(node.stub.role >> 1 for node in nodes if node.stub)
        if len(nodes) == 2:
            wants |= self._seen_of_edge(2 * predicate, nodes[0], nodes[1])
            wants |= self._seen_of_edge(2 * predicate + 1, nodes[1], nodes[0])
        return wants

    def _seen_by_joins(self, predicate: int, nodes: tuple[Node, ...]) -> set[int]:
        if predicate not in self._survey.followed:
            return set()
        followed = self._survey.followed[predicate]
        if followed is None:
            return {ONE_PART}
        if any(node.frozen and not node.stub for node in nodes) and followed <= self._joined:
            return {ONE_PART}
        return followed - self._joined

    def _seen_of_class(self, own: Class, node: Node) -> set[int]:
        survey, cut = self._survey, self._cut_roles.get(node, set())
        if not node.frozen:
            if own in survey.exported and node.constant in self.theory.constants:
                return {ONE_PART}
            return {role >> 1 for role in cut.intersection(survey.counters.get(own, ()))}
        predicate = self.theory.predicates.get(own)
        if predicate is None or predicate.name.startswith(HELPER + "data:"):  # which the term alone decides
            return set()
        if node.stub:  # two stubs may be one individual, so each case could give it the class
            return {node.stub.role >> 1} if own in survey.combining or own in self._setting.wanted else set()
        if self._is_computed(node):
            return {ONE_PART}
        return ({role >> 1 for role in cut} or {ONE_PART}) if own in survey.combining else set()

    def _seen_of_edge(self, role: Role, near: Node, far: Node) -> set[int]:
        cut = self._cut_roles.get(near, set())
        if near.stub or far.stub:
            return set()
        if not far.frozen:  # a stub may be that very neighbour, which would then count twice
            return {role >> 1} if role in cut and far.sort != Sort.WITNESS and not near.frozen else set()
        if near.frozen or role ^ 1 in self.theory.limits or self._is_computed(far):
            return {ONE_PART}
        if far.constant not in self.theory.constants:  # one of a few values, which a stub may be too
            return {other >> 1 for other in cut} & self.theory.data_properties
        return set()

    def _is_computed(self, node: Node) -> bool:
        """Then other parts may know more of it."""
        return self._survey.assigns and node.constant not in self.theory.constants


def _is_foreign_name(node: Node) -> bool:
    return node.frozen and node.sort != Sort.VALUE
