"""The axioms as tables over small integers, which is what saturation spends its time looking up."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from chasepipe.logic.cases import UNSETTLED, splitting
from chasepipe.logic.rules import Choice, Origin
from chasepipe.logic.terms import helper
from chasepipe.tbox.folding.axioms import Axioms, Concept, Existential, Role
from chasepipe.tbox.folding.roles import Roles

Label: TypeAlias = int
Table: TypeAlias = dict[Label, set[Label]]

ANYTHING = 0
# On every edge and every loop, where it matters that two of them lead to the same nominal.
ANY_ROLE = Role(helper("any-role", 2))


@dataclass(frozen=True, slots=True)
class FromParent:
    role: Role


@dataclass(frozen=True, slots=True)
class ParentHas:
    label: Label


class Restriction(NamedTuple):
    """At most one `role` neighbour is a `filler`, wherever `guard` holds."""

    guard: Label
    role: Role
    filler: Label
    neighbours: Concept | None
    origin: Origin


class Edge:
    """The roles from a parent to a child, and what a label at either end gives the other."""

    __slots__ = ("down", "roles", "up")

    def __init__(self, roles: frozenset[Role], up: Table, down: Table) -> None:
        self.roles, self.up, self.down = roles, up, down


class Demand(NamedTuple):
    """An existential, as its trigger makes it."""

    edge: Edge
    fillers: frozenset[Label]


def image(table: Table, labels: set[Label] | frozenset[Label]) -> set[Label]:
    return set().union(*[table[label] for label in table.keys() & labels])


class Index:
    def __init__(self, axioms: Axioms, roles: Roles) -> None:
        self.roles = roles
        self.meanings: list[Hashable] = [None]
        self._labels: dict[Hashable, Label] = {None: ANYTHING}
        self.told: Table = {}
        self.partners: dict[Label, dict[Label, list[Label]]] = {}
        self._implied: dict[Label, frozenset[Label]] = {}
        self._tests: defaultdict[Role, list[tuple[tuple[Role, ...], Label, Label]]] = defaultdict(list)
        self._edges: dict[frozenset[Role], Edge] = {}
        self._tables: dict[frozenset[Role], Table] = {}
        label = self.label
        for head, body in axioms.conjunctions:
            self._add(label(head), [label(concept) for concept in body])
        for head, (first, *others), filler, _ in axioms.tests:
            self._tests[first].append((tuple(others), label(filler), label(head)))
        self.flags = {label(concept) for concept in axioms.flags}
        self.nominals = {label(concept) for concept in axioms.nominals}
        # By guard, the labels of which any one settles a case. Cases in the data can reach a nominal.
        self.cases: dict[Label, list[list[Label]]] = {}
        for case in splitting(axioms.cases):
            heads = case.heads if isinstance(case, Choice) else ()
            settling = [label(head.predicate) for head in heads if len(head.terms) == 1]
            self.cases.setdefault(label(case.guard.predicate), []).append(settling)
        if self.cases:
            self.cases.update({nominal: [[]] for nominal in self.nominals})
            self.flags.add(label(UNSETTLED))
        self.restrictions = [
            Restriction(label(guard), role, label(filler), neighbours, origin)
            for guard, role, filler, neighbours, origin in axioms.at_most
        ]
        # What a child must know of its parent, by the role from the parent.
        self.asked: defaultdict[Role, set[Label]] = defaultdict(set)
        self._add_edge_rules(axioms)
        if roles.identifies_nominals:
            self.restrictions += [
                Restriction(ANYTHING, ANY_ROLE, nominal, None, Origin()) for nominal in sorted(self.nominals)
            ]
        for restriction in self.restrictions:
            self.asked[restriction.role.inverse].add(restriction.filler)
        # By trigger. The edge of a fixed one stays as it is; a growing one may be merged.
        self.fixed: dict[Label, list[Demand]] = {}
        self.growing: dict[Label, list[Demand]] = {}
        for existential in dict.fromkeys(axioms.existentials):
            self._add_existential(existential)
        self.loops = {self.label(predicate): Role(predicate) for predicate in self._loop_predicates(axioms)}

    def label(self, meaning: Hashable) -> Label:
        number = self._labels.get(meaning)
        if number is None:
            number = self._labels[meaning] = len(self.meanings)
            self.meanings.append(meaning)
        return number

    def implied(self, label: Label) -> frozenset[Label]:
        """The label and its told superclasses."""
        if label not in self._implied:
            found, pending = {label}, [label]
            while pending:
                for above in self.told.get(pending.pop(), ()):
                    if above in self._implied:
                        found |= self._implied[above]
                    elif above not in found:
                        found.add(above)
                        pending.append(above)
            self._implied[label] = frozenset(found)
        return self._implied[label]

    def edge(self, roles: Iterable[Role]) -> Edge:
        key = frozenset(roles)
        if key not in self._edges:
            closed = self.roles.closure(key) | (
                {ANY_ROLE, ANY_ROLE.inverse} if self.roles.identifies_nominals else set()
            )
            edge = Edge(closed, self._table(closed), self._table(frozenset(role.inverse for role in closed)))
            self._edges[key] = self._edges.setdefault(closed, edge)
        return self._edges[key]

    def _table(self, roles: frozenset[Role]) -> Table:
        if roles not in self._tables:
            table = self._tables[roles] = {}
            for role in roles:
                for others, filler, head in self._tests.get(role, ()):
                    if not others or roles.issuperset(others):
                        table.setdefault(filler, set()).add(head)
        return self._tables[roles]

    def _add(self, head: Label, body: Sequence[Label]) -> None:
        first, *rest = dict.fromkeys(body)
        if not rest:
            self.told.setdefault(first, set()).add(head)
            return
        second = rest[0] if len(rest) == 1 else self.label(frozenset(rest))
        if len(rest) > 1:
            self._add(second, rest)
        self.partners.setdefault(first, {}).setdefault(second, []).append(head)
        self.partners.setdefault(second, {}).setdefault(first, []).append(head)

    def _add_edge_rules(self, axioms: Axioms) -> None:
        """Each holds on the edge from the parent, on its reverse, and on loops."""
        label = self.label
        for head, roles, start, end, _ in axioms.edge_rules:
            inverses = tuple(role.inverse for role in roles)
            for result, needed, above, here in (
                (head, roles, start, end),
                (head.inverse, inverses, end, start),
            ):
                tests = [label(ParentHas(label(above))), label(here)]
                self._add(label(FromParent(result)), [*(label(FromParent(role)) for role in needed), *tests])
                self.asked[needed[0]].add(label(above))
            self._add(
                label(head.predicate), [*(label(role.predicate) for role in roles), label(start), label(end)]
            )

    def _add_existential(self, existential: Existential) -> None:
        demand = Demand(self.edge(existential.roles), frozenset(map(self.label, existential.fillers)))
        kind = self.growing if self.roles.may_grow(existential) else self.fixed
        kind.setdefault(self.label(existential.trigger), []).append(demand)

    def _loop_predicates(self, axioms: Axioms) -> set[Concept]:
        """Those that may loop at a witness. A loop has every superrole, in both directions."""
        heads = [axiom.head for axiom in axioms.conjunctions] + [axiom.head for axiom in axioms.tests]
        stated = [head for head in heads if head.arity == 2]
        stated += [filler for axiom in axioms.existentials for filler in axiom.fillers if filler.arity == 2]
        if stated or self.roles.identifies_nominals:
            stated += [role.predicate for role in self.roles.growing]
        found = set()
        for predicate in set(stated):
            for role in self.roles.above(Role(predicate)):
                found.add(role.predicate)
                self._add(self.label(role.predicate), [self.label(predicate)])
        return found
