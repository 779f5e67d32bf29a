"""Restrictions on data properties: conditions for constants, and marks for invented values."""

from __future__ import annotations

from typing import NamedTuple

from chasepipe.logic import rules
from chasepipe.logic.dataranges.datatypes import DATATYPES
from chasepipe.logic.dataranges.ranges import EVERY_VALUE, IN_RANGE, DataRange, complement, leaves, serialise
from chasepipe.logic.rules import Call, Origin
from chasepipe.logic.terms import STRING, Atom, Constant, Predicate, Term
from chasepipe.tbox.owl.translate.concepts import AtLeast, Values
from chasepipe.tbox.owl.translate.output import Output, X, Y, helper_class


class Invention(NamedTuple):
    """≥n p.D as a conclusion."""

    property: Predicate
    range: DataRange
    origin: Origin
    wanted: int = 1
    witness: Predicate | None = None  # marks one of the values, where several are wanted


class Limit(NamedTuple):
    """∀p.D as a conclusion about X, wherever the guard holds."""

    property: Predicate
    range: DataRange
    origin: Origin
    guard: tuple[Atom, ...]


class Test(NamedTuple):
    """∃p.D as a premise."""

    property: Predicate
    range: DataRange
    origin: Origin


def mark(data_range: DataRange) -> Predicate:
    """Holds of values that are known to lie in the range."""
    return helper_class("data:in", serialise(data_range))


def in_range(term: Term, data_range: DataRange) -> Call:
    return Call(IN_RANGE, (term, Constant(serialise(data_range), STRING)))


class DataRestrictions:
    """Writes the rules about constants, and keeps what is needed to reason about nulls afterwards."""

    def __init__(self, out: Output) -> None:
        self._out = out
        self.inventions: list[Invention] = []
        self.limits: list[Limit] = []
        self.tests: list[Test] = []

    def extend(self, other: DataRestrictions) -> None:
        self.inventions += other.inventions
        self.limits += other.limits
        self.tests += other.tests

    def note_null(self, predicate: Predicate) -> None:
        """A fact gives the property a value of which nothing is known."""
        self.inventions.append(Invention(predicate, EVERY_VALUE, self._out.origin))

    def test(self, predicate: Predicate, data_range: DataRange) -> Predicate:
        """A class of the property's values that lie in the range."""
        self.tests.append(Test(predicate, data_range, self._out.origin))
        self._check_datatypes(predicate, data_range, is_tested=True)
        marked = mark(data_range)
        self._out.rule((Atom(marked, (Y,)),), (Atom(predicate, (X, Y)),), (in_range(Y, data_range),))
        return marked

    def has_value_in(self, predicate: Predicate, data_range: DataRange) -> tuple[Atom, ...]:
        """The body that tests X for ∃p.D."""
        if (value := data_range.only_value) is None:
            return Atom(predicate, (X, Y)), Atom(self.test(predicate, data_range), (Y,))
        return (Atom(predicate, (X, value)),)

    def exclude(self, guard: tuple[Atom, ...], predicate: Predicate, data_range: DataRange) -> None:
        """guard ⊑ ¬∃p.D"""
        self.limits.append(Limit(predicate, complement(data_range), self._out.origin, guard))
        self._check_datatypes(predicate, complement(data_range))
        self._out.rule((), (*guard, Atom(predicate, (X, Y))), (in_range(Y, data_range),))

    def invent(self, premise: Atom, wanted: AtLeast) -> list[tuple[Atom, ...]]:
        """The rule heads that give X what ≥n p.D asks for."""
        out, predicate = self._out, wanted.role.predicate
        data_range = wanted.filler.range if isinstance(wanted.filler, Values) else EVERY_VALUE
        if wanted.count == 1 and data_range.only_value is not None:
            return [(Atom(predicate, (X, data_range.only_value)),)]
        self._check_datatypes(predicate, data_range)
        edge = Atom(predicate, (X, Y))
        marks = () if data_range == EVERY_VALUE else (Atom(mark(data_range), (Y,)),)
        if marks:  # the null may be merged with a constant
            out.rule((), marks, (in_range(Y, complement(data_range)),))
        if wanted.count == 1:
            self.inventions.append(Invention(predicate, data_range, out.origin))
            return [(edge, *marks)]
        # Two witnesses, as for individuals. Whether the range has enough values is decided apart.
        witnesses = tuple(Atom(helper_class(f"data:witness{index}", wanted.key), (Y,)) for index in (1, 2))
        self.inventions.append(
            Invention(predicate, data_range, out.origin, wanted.count, witnesses[0].predicate)
        )
        out.rule((), witnesses)
        filler, stand_ins = marks[0].predicate if marks else None, tuple(atom.predicate for atom in witnesses)
        out.cases.append(rules.AtLeast(premise, wanted.count, edge, filler, stand_ins, out.origin))
        if marks:
            for witness in witnesses:
                out.rule(marks, (witness,))
        return [(edge, witness) for witness in witnesses]

    def _check_datatypes(self, predicate: Predicate, data_range: DataRange, is_tested: bool = False) -> None:
        """Merely to put values in an undefined datatype has no consequences: it may hold them all."""
        for leaf, positive in leaves(data_range):
            if leaf.kind == "datatype" and leaf.name not in DATATYPES and (is_tested or not positive):
                self._out.gap(f"the values of the datatype <{leaf.name}> are unknown", frozenset({predicate}))
