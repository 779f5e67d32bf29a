"""The individuals that a search invents: one for each rule, existential variable and frontier."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from chasepipe.logic.terms import NULL, Atom, Constant, Variable
from chasepipe.services.proofs.cache import Pattern, Row
from chasepipe.services.proofs.closed import Binding
from chasepipe.services.proofs.rulebook import Clause

_LABEL = "invented"


def witness_labels() -> Iterator[Constant]:
    return (Constant(f"{_LABEL}{number}", NULL) for number in count())


def is_witness(term: Constant | None) -> bool:
    return term is not None and term.type == NULL and term.text.startswith(_LABEL)


class Witness(NamedTuple):
    clause: Clause
    existential: Variable
    frontier: Binding
    depth: int


class Witnesses:
    def __init__(self) -> None:
        self.known: dict[Constant, Witness] = {}
        self._labels = witness_labels()
        self.deepest = 0  # that is allowed so far
        self._fired: dict[tuple[Clause, Row], Binding] = {}

    def invent(self, clause: Clause, binding: Binding) -> Binding | None:
        """None if that would go too deep."""
        frontier = {each: binding[each] for each in clause.frontier}
        if (key := (clause, tuple(frontier.values()))) not in self._fired:
            depth = 1 + max((self.known[each].depth for each in key[1] if each in self.known), default=0)
            if depth > self.deepest:
                return None
            nulls = self._fired[key] = {}
            for each in clause.existentials:
                nulls[each] = next(self._labels)
                self.known[nulls[each]] = Witness(clause, each, frontier, depth)
        return self._fired[key]

    def unify(self, clause: Clause, head: Atom, pattern: Pattern) -> Binding | None:
        """What the body must match for the head to fit. An existential fits only its own witnesses."""
        binding: dict[Variable, Constant] = {}
        for term, wanted in zip(head.terms, pattern, strict=True):
            if wanted is None:
                continue
            if not isinstance(term, Variable):
                if term != wanted:
                    return None
            elif term in clause.existentials:
                witness = self.known.get(wanted)
                if not witness or witness.clause is not clause or witness.existential != term:
                    return None
                binding.update(witness.frontier)
            elif binding.setdefault(term, wanted) != wanted:
                return None
        return binding
