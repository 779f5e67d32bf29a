"""Axioms about individuals."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import permutations

from chasepipe.logic.terms import DIFFERENT, NULL, SAME, Atom, Constant
from chasepipe.tbox.owl.model import Node
from chasepipe.tbox.owl.translate.clauses import Normaliser
from chasepipe.tbox.owl.translate.concepts import nominal
from chasepipe.tbox.owl.translate.expressions import TOP_DATA, TOP_OBJECT, Expressions
from chasepipe.tbox.owl.translate.output import Output, X, helper_class
from chasepipe.tbox.owl.translate.restrictions import DataRestrictions

_MOST_PAIRED_INDIVIDUALS = 100


def translate_assertion(
    axiom: Node, read: Expressions, rules: Normaliser, data: DataRestrictions, out: Output
) -> bool:
    """False if the axiom is of another kind."""
    match axiom:
        case ("ClassAssertion", (concept, individual)):
            out.fact(rules.subclass(read.concept(concept)), read.term(individual))
        case ("ObjectPropertyAssertion", (name, source, target)):
            role = read.role(name)
            if role.predicate == TOP_OBJECT:
                read.individual(source)
                read.individual(target)
            else:
                ends = (target, source) if role.inverted else (source, target)
                out.fact(role.predicate, *map(read.term, ends))
        case ("DataPropertyAssertion", (name, source, value)):
            predicate = read.data_role(name).predicate
            if predicate == TOP_DATA:
                read.individual(source)
            else:
                out.fact(predicate, read.term(source), read.literal(value))
                if read.term(value).type == NULL:
                    data.note_null(predicate)
        case ("NegativeObjectPropertyAssertion", (name, source, target)):
            has_value = read.concept(Node("ObjectHasValue", (name, target)))
            rules.forbid((nominal(read.individual(source)), has_value))
        case ("NegativeDataPropertyAssertion", (name, source, value)):
            has_value = read.concept(Node("DataHasValue", (name, value)))
            rules.forbid((nominal(read.individual(source)), has_value))
        case ("SameIndividual", (first, *others)):
            for other in others:
                out.fact(SAME, read.individual(first), read.individual(other))
        case ("DifferentIndividuals", members):
            _different([read.individual(member) for member in members], out)
        case _:
            return False
    return True


def _different(members: Sequence[Constant], out: Output) -> None:
    """Many individuals are numbered in binary, with two disjoint classes for each digit."""
    if len(members) <= _MOST_PAIRED_INDIVIDUALS:
        for pair in permutations(members, 2):
            out.fact(DIFFERENT, *pair)
        return
    meaning = " ".join(nominal(member).key for member in members)
    for digit in range((len(members) - 1).bit_length()):
        sides = [helper_class(f"digit{digit}={bit}", meaning) for bit in (0, 1)]
        out.rule((), tuple(Atom(side, (X,)) for side in sides))
        for number, member in enumerate(members):
            out.fact(sides[number >> digit & 1], member)
