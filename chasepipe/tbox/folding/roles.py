"""The role hierarchy, and what the edges around witnesses can be."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

from chasepipe.tbox.folding.axioms import Axioms, Chain, Concept, Existential, Role


class Roles:
    """Every answer about edges is an upper bound. Build it once all axioms but the tests are known."""

    def __init__(self, axioms: Axioms) -> None:
        self._axioms = axioms
        self._direct: defaultdict[Role, list[Role]] = defaultdict(list)
        self._above: dict[Role, frozenset[Role]] = {}
        self._representatives: dict[Role, Role] = {}
        self._highest: dict[tuple[Role, bool], list[Role]] = {}
        chains = []
        for head, links, origin in axioms.chains:
            for chain in (
                Chain(head, links, origin),
                Chain(head.inverse, tuple(link.inverse for link in links[::-1]), origin),
            ):
                if len(links) == 1:
                    self._direct[chain.links[0]].append(chain.head)
                else:
                    chains.append(chain)
        # By one role of each set of equivalent ones.
        self.chains: defaultdict[Role, list[Chain]] = defaultdict(list)
        for chain in chains:
            self.chains[self.representative(chain.head)].append(chain)
        self._composed = self.closure(self.chains)

    def reconsider(self) -> None:
        """An axiom that was added since may state a loop, or tell whether two edges lead to one nominal."""
        stale = ["_stated_loops", "_looping"]
        if self._axioms.nominals:
            stale += ["identifies_nominals", "growing", "_edges", "_edges_with", "_nominals_at"]
        for name in stale:
            vars(self).pop(name, None)

    def above(self, role: Role) -> frozenset[Role]:
        """The role and its superroles."""
        if role not in self._above:
            found, pending = {role}, [role]
            while pending:
                pending += [above for above in self._direct.get(pending.pop(), ()) if above not in found]
                found.update(pending)
            self._above[role] = frozenset(found)
        return self._above[role]

    def closure(self, roles: Iterable[Role]) -> frozenset[Role]:
        return frozenset().union(*map(self.above, roles))

    def representative(self, role: Role) -> Role:
        if role not in self._representatives:
            self._representatives[role] = min(
                above for above in self.above(role) if role in self.above(above)
            )
        return self._representatives[role]

    def lowest(self, first: Role, second: Role) -> tuple[Role, ...]:
        """The two, without one that the other implies."""
        if second in self.above(first):
            return (first,)
        return (second,) if first in self.above(second) else (min(first, second), max(first, second))

    def is_simple(self, role: Role) -> bool:
        """Then it joins a witness only to itself, its parent, its children and nominals."""
        return role not in self._composed

    def highest_chained(self, role: Role, strictly: bool = False) -> list[Role]:
        """The highest subroles that chains imply."""
        if self.is_simple(role):
            return []
        if (role, strictly) not in self._highest:
            below = [
                head for head in self.chains if role in self.above(head) and not (strictly and head == role)
            ]
            heads = set(below)
            self._highest[role, strictly] = [head for head in below if len(self.above(head) & heads) == 1]
        return self._highest[role, strictly]

    @cached_property
    def identifies_nominals(self) -> bool:
        """Whether it matters that two edges lead to the same nominal."""
        axioms = self._axioms
        joint = any(len(test.roles) > 1 for test in axioms.tests)
        loops = any(concept.arity == 2 for axiom in axioms.conjunctions for concept in axiom.body)
        return bool(axioms.nominals and (joint or loops or axioms.edge_rules or axioms.counted_roles()))

    @cached_property
    def _merging_roles(self) -> set[Role]:
        roles = self._axioms.counted_roles()
        return _both_ways([*roles, *(role for rule in self._axioms.edge_rules for role in rule.roles)])

    def may_grow(self, existential: Existential) -> bool:
        """Whether its edge may gain roles, or its witness be merged with a neighbour."""
        return self.identifies_nominals or not self._merging_roles.isdisjoint(self.closure(existential.roles))

    @cached_property
    def growing(self) -> frozenset[Role]:
        """All that such an edge may come to have."""
        roles = [
            role
            for existential in self._axioms.existentials
            if self.may_grow(existential)
            for role in existential.roles
        ]
        return self.closure(_both_ways([*roles, *(rule.head for rule in self._axioms.edge_rules)]))

    @cached_property
    def _edges(self) -> set[frozenset[Role]]:
        return {
            self.growing,
            *map(self.closure, {existential.roles for existential in self._axioms.existentials}),
        }

    @cached_property
    def _edges_with(self) -> dict[Role, set[int]]:
        numbers: dict[Role, set[int]] = {}
        for number, edge in enumerate(self._edges):
            for role in edge:
                numbers.setdefault(role, set()).add(number)
        return numbers

    def leads_to_child(self, *roles: Role) -> bool:
        """Whether one edge from a parent to a child may have all these roles."""
        return not roles or bool(set.intersection(*(self._edges_with.get(role, set()) for role in roles)))

    def has_edge(self, *roles: Role) -> bool:
        """Whether one edge between a parent and a child may have all these roles, in either direction."""
        return self.leads_to_child(*roles) or self.leads_to_child(*(role.inverse for role in roles))

    @cached_property
    def _stated_loops(self) -> set[Concept]:
        fillers = (filler for existential in self._axioms.existentials for filler in existential.fillers)
        heads = (axiom.head for axiom in self._axioms.conjunctions)
        return {concept for concept in (*fillers, *heads) if concept.arity == 2}

    @property
    def has_loops(self) -> bool:
        return bool(self._stated_loops)

    @cached_property
    def _looping(self) -> frozenset[Role]:
        stated = self.closure(_both_ways(map(Role, self._stated_loops)))
        return stated | self.growing if stated else stated

    def may_loop(self, role: Role) -> bool:
        """Whether a single step of the role may lead from a witness to itself."""
        return role in self._looping

    @cached_property
    def _nominals_at(self) -> dict[Role, list[Concept]]:
        axioms = self._axioms
        derived = axioms.nominals.keys() & {conjunction.head for conjunction in axioms.conjunctions}
        found = {role: set(derived) for role in _both_ways(self._edges_with)}
        for existential in axioms.existentials:
            if nominals := axioms.nominals.keys() & existential.fillers:
                for role in self.growing if self.may_grow(existential) else self.closure(existential.roles):
                    found[role] |= nominals
        return {role: sorted(nominals) for role, nominals in found.items()}

    def nominals_at(self, role: Role) -> list[Concept]:
        """The nominals that the role may lead to from a witness, as edges to a parent or child do."""
        return self._nominals_at.get(role, []) if self._axioms.nominals else []


def _both_ways(roles: Iterable[Role]) -> set[Role]:
    return {direction for role in roles for direction in (role, role.inverse)}
