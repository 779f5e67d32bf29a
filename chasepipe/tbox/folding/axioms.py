"""The normal form of the rules that can apply to a witness."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from chasepipe.logic.rules import AtMost, Case, Fact, Gap, Origin, Rule
from chasepipe.logic.terms import NULL, Atom, Constant, Predicate, Term, Variable, named_helper

X, Y, Z = Variable("X"), Variable("Y"), Variable("Z")


class Role(NamedTuple):
    predicate: Predicate
    inverted: bool = False

    @property
    def inverse(self) -> Role:
        return Role(self.predicate, not self.inverted)

    def atom(self, start: Term, end: Term) -> Atom:
        return Atom(self.predicate, (end, start) if self.inverted else (start, end))


def role_from(start: Term, atom: Atom) -> Role:
    return Role(atom.predicate, atom.terms[0] != start)


# A class is a unary predicate. A binary one stands for its loop, `p(X,X)`; None for no test at all.
Concept: TypeAlias = Predicate


def concept_atom(concept: Concept, term: Term) -> Atom:
    return Atom(concept, (term,) * concept.arity)


def concept_atoms(concept: Concept | None, term: Term) -> tuple[Atom, ...]:
    return (concept_atom(concept, term),) if concept else ()


class Conjunction(NamedTuple):
    """`head(X) :- body[0](X), body[1](X), ...`"""

    head: Concept
    body: tuple[Concept, ...]


class Test(NamedTuple):
    """`head(X) :- roles(X,Y), filler(Y)`"""

    head: Concept
    roles: tuple[Role, ...]
    filler: Concept | None
    origin: Origin


class Existential(NamedTuple):
    """`roles(X,Y), fillers(Y) :- trigger(X)`. A value restriction has a nominal as its filler."""

    trigger: Concept
    roles: tuple[Role, ...]
    fillers: tuple[Concept, ...]

    def dependency(self) -> Rule:
        """A rule that shows which predicates the trigger feeds, and that invents nothing."""
        witness = Constant("witness", NULL)
        edges = tuple(role.atom(X, witness) for role in self.roles)
        fillers = tuple(concept_atom(filler, witness) for filler in self.fillers)
        return Rule(edges + fillers, (concept_atom(self.trigger, X),))


class AtMostOne(NamedTuple):
    """`Y = Z :- guard(X), role(X,Y), filler(Y), role(X,Z), filler(Z)`"""

    guard: Concept | None
    role: Role
    filler: Concept | None
    neighbours: Predicate  # holds of X and each Y, among the facts
    origin: Origin


class EdgeRule(NamedTuple):
    """`head(X,Y) :- roles(X,Y), start(X), end(Y)`"""

    head: Role
    roles: tuple[Role, ...]
    start: Concept | None
    end: Concept | None
    origin: Origin


class Chain(NamedTuple):
    """`head(X,Y) :- links[0](X,Z1), links[1](Z1,Z2), ...`; with one link, a role inclusion."""

    head: Role
    links: tuple[Role, ...]
    origin: Origin


@dataclass(slots=True)
class Axioms:
    """The axioms, and beside them the `rules` and `facts` that do the same work on the data."""

    cases: Sequence[Case] = ()  # which the Horn axioms must leave room for
    conjunctions: list[Conjunction] = field(default_factory=list)
    tests: list[Test] = field(default_factory=list)
    existentials: list[Existential] = field(default_factory=list)
    origins: dict[Existential, Origin] = field(default_factory=dict)
    at_most: list[AtMostOne] = field(default_factory=list)
    edge_rules: list[EdgeRule] = field(default_factory=list)
    chains: list[Chain] = field(default_factory=list)
    # Classes that only say that something exists. Each witness hands them to its parent.
    flags: set[Concept] = field(default_factory=set)
    contradictions: set[Concept] = field(default_factory=set)  # the flags that violate a constraint
    # The classes of one constant that a witness may come to be in.
    nominals: dict[Concept, Constant] = field(default_factory=dict)
    rules: list[Rule] = field(default_factory=list)
    facts: list[Fact] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)
    _defined: set[Predicate] = field(default_factory=set)

    def counted_roles(self) -> list[Role]:
        """Those along which neighbours may be merged."""
        by_cases = [role_from(X, case.edge) for case in self.cases if isinstance(case, AtMost)]
        return [*(restriction.role for restriction in self.at_most), *by_cases]

    def is_new(self, predicate: Predicate) -> bool:
        """True once for each helper, so that it is defined once."""
        new = predicate not in self._defined
        self._defined.add(predicate)
        return new

    def conjunction(self, head: Concept, body: Iterable[Concept], origin: Origin) -> None:
        self.conjunctions.append(axiom := Conjunction(head, tuple(body)))
        self.rules.append(
            Rule((concept_atom(head, X),), tuple(concept_atom(concept, X) for concept in axiom.body), origin)
        )

    def test(self, head: Concept, roles: Iterable[Role], filler: Concept | None, origin: Origin) -> None:
        self.tests.append(axiom := Test(head, tuple(roles), filler, origin))
        body = (*(role.atom(X, Y) for role in axiom.roles), *concept_atoms(filler, Y))
        self.rules.append(Rule((concept_atom(head, X),), body, origin))

    def existential(self, axiom: Existential, origin: Origin) -> None:
        self.existentials.append(axiom)
        self.origins.setdefault(axiom, origin)

    def all_of(self, concepts: Iterable[Concept], origin: Origin) -> Concept | None:
        parts = sorted(set(concepts))
        if not parts or (len(parts) == 1 and parts[0].arity == 1):
            return parts[0] if parts else None
        if self.is_new(both := named_helper("all", parts)):
            self.conjunction(both, parts, origin)
        return both

    def some(self, roles: Iterable[Role], filler: Concept | None, origin: Origin) -> Concept:
        ordered = sorted(set(roles))
        if self.is_new(head := named_helper("some", (ordered, filler))):
            self.test(head, ordered, filler, origin)
        return head

    def only(self, constant: Constant, origin: Origin) -> Concept:
        """The class of one constant."""
        if self.is_new(nominal := named_helper("only", constant)):
            self.facts.append(Fact(Atom(nominal, (constant,)), origin))
        return nominal

    def gap(self, reason: str, origin: Origin) -> None:
        if (gap := Gap(reason, origin)) not in self.gaps:
            self.gaps.append(gap)
