"""Helpers that are defined by one another, written as axioms once for all that are defined alike."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

from chasepipe.logic.rules import Origin, Rule
from chasepipe.logic.terms import Atom, Predicate, Term, named_helper
from chasepipe.tbox.folding.axioms import Axioms, Concept, Role, X, Y, Z


class Helper(NamedTuple):
    role: Role  # whose automaton has the states
    kind: str
    states: tuple[int, ...]
    nominal: Concept | None = None
    arity: int = 1


class Form(IntEnum):
    """The parts of a production are its concept, if it has one, and then its helpers."""

    ALL = 0  # head(X) :- parts(X).
    SOME = 1  # head(X) :- roles(X,Y), part(Y).
    STAY = 2  # head(X,Y) :- first(X), second(X,Y).  Without the second, Y is X.
    STEP = 3  # head(X,Y) :- the roles and then the parts, as a path from X to Y.
    EXIT = 4  # head(X,k) :- helper(X).  The concept is the nominal of k.
    ENTRY = 5  # head(k,X) :- helper(X).


class Production(NamedTuple):
    form: Form
    roles: tuple[Role, ...]
    helpers: tuple[Helper, ...]
    concept: Concept | None = None


class Definitions:
    def __init__(self) -> None:
        self._productions: dict[Helper, Sequence[Production]] = {}
        self._origins: dict[Helper, Origin] = {}

    def add(self, productions: Mapping[Helper, Sequence[Production]], origin: Origin) -> None:
        self._productions.update(productions)
        self._origins.update(dict.fromkeys(productions, origin))

    def emit(self, axioms: Axioms) -> dict[Helper, Predicate]:
        """The predicate of each helper."""
        first = self._first_alike()
        # A state means nothing outside its automaton, so the name stands for all the definitions.
        whole = named_helper("detours", list(self._productions.items())).name
        names = {
            helper: named_helper("detour", (whole, first[helper]), helper.arity)
            for helper in self._productions
        }
        for helper in dict.fromkeys(first.values()):
            own = (
                production._replace(helpers=tuple(first[part] for part in production.helpers))
                for production in self._productions[helper]
            )
            for production in dict.fromkeys(own):
                parts = [names[part] for part in production.helpers]
                _write(axioms, names[helper], production, parts, self._origins[helper])
        return names

    def _first_alike(self) -> dict[Helper, Helper]:
        """Helpers start as one block, which is split until its members have the same productions."""
        helpers = list(self._productions)
        numbers = {helper: number for number, helper in enumerate(helpers)}
        shapes: dict[object, int] = {}
        definitions = [
            [
                (shapes.setdefault((form, roles, concept), len(shapes)), [numbers[part] for part in parts])
                for form, roles, parts, concept in self._productions[helper]
            ]
            for helper in helpers
        ]
        blocks = [0] * len(helpers)
        while True:
            first: dict[object, int] = {}
            finer = [
                first.setdefault(
                    frozenset((shape, *[blocks[part] for part in parts]) for shape, parts in own), number
                )
                for number, own in enumerate(definitions)
            ]
            if finer == blocks:
                return {helper: helpers[block] for helper, block in zip(helpers, blocks, strict=True)}
            blocks = finer


def _write(
    axioms: Axioms, head: Predicate, production: Production, helpers: list[Predicate], origin: Origin
) -> None:
    form, roles, _, concept = production
    parts = [concept, *helpers] if concept else helpers
    if form == Form.ALL:
        axioms.conjunction(head, parts, origin)
    elif form == Form.SOME:
        axioms.test(head, roles, parts[0] if parts else None, origin)
    elif form == Form.STAY:
        onward = tuple(Atom(part, (X, Y)) for part in parts[1:])
        result = Atom(head, (X, Y if onward else X))
        axioms.rules.append(Rule((result,), (Atom(parts[0], (X,)), *onward), origin))
    elif form == Form.STEP:
        path = [*roles, *map(Role, parts)]
        body = (path[0].atom(X, Z), path[1].atom(Z, Y)) if len(path) > 1 else (path[0].atom(X, Y),)
        axioms.rules.append(Rule((Atom(head, (X, Y)),), body, origin))
    else:
        assert concept
        ends: tuple[Term, Term] = (X, axioms.nominals[concept])
        result = Atom(head, ends if form == Form.EXIT else ends[::-1])
        axioms.rules.append(Rule((result,), (Atom(helpers[0], (X,)),), origin))
