"""A proof as the search finds it: one rule at a time, helpers included."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeVar

from chasepipe.logic.rules import Rule
from chasepipe.logic.terms import EQUALITIES, Atom, Predicate, helper, named_helper
from chasepipe.services.proofs.closed import Binding

Node = TypeVar("Node")
# Of an unknown value and a serialised data range.
LIES_IN = helper("proof:lies-in", 2)


def is_hidden(predicate: Predicate) -> bool:
    return predicate.is_helper and predicate not in EQUALITIES


def match_of(atoms: Sequence[Atom]) -> Atom:
    """Says that the atoms have a match."""
    return Atom(named_helper("proof:match", tuple(atoms), 0), ())


@dataclass(frozen=True, slots=True, eq=False)
class Derivation:
    """`given`: an input fact. `rule`: the premises match its body, and the atom its head, if it has one.

    `substitution`: the first premise, with a term replaced by the second, an equality.
    `chain`: an equality from a path of equalities. `aggregate`: the premises are of some of `matches`.
    `clash`: its premise equates two constants that differ. `either`: by the rule, one of the `alternatives`.
    `cases`: the first premise is an `either`, and each other a `case` of it, whose atom is `assumed` in
    its one premise. Every case ends in the atom or in a contradiction.
    """

    kind: Literal[
        "given", "rule", "substitution", "chain", "aggregate", "clash", "either", "cases", "case", "assumed"
    ]
    atom: Atom | None
    premises: tuple[Derivation, ...] = ()
    rule: Rule | None = None
    binding: Binding = field(default_factory=dict)
    matches: int = 0
    alternatives: tuple[Atom, ...] = ()

    def parts(self) -> list[Derivation]:
        return conclusions_first(self, lambda each: each.premises)

    def given(self) -> list[Atom]:
        return list(dict.fromkeys(each.atom for each in self.parts() if each.kind == "given" and each.atom))


def conclusions_first(root: Node, premises_of: Callable[[Node], Sequence[Node]]) -> list[Node]:
    """Every node once, and before its premises. Proofs can be deeper than Python's stack."""
    order, seen = [], {root}
    stack: list[tuple[Node, Iterable[Node]]] = [(root, reversed(premises_of(root)))]
    while stack:
        _, pending = stack[-1]
        if (premise := next((each for each in pending if each not in seen), None)) is None:
            order.append(stack.pop()[0])
        else:
            seen.add(premise)
            stack.append((premise, reversed(premises_of(premise))))
    return order[::-1]
