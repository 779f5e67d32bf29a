"""Axioms that amount to inclusions between concepts."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations, permutations, product

from chasepipe.tbox.owl.model import Node
from chasepipe.tbox.owl.translate.clauses import Normaliser
from chasepipe.tbox.owl.translate.concepts import TOP, Concept, Named, Role, disjunction, named, negation
from chasepipe.tbox.owl.translate.expressions import Expressions
from chasepipe.tbox.owl.translate.output import helper_class
from chasepipe.tbox.owl.translate.polarity import is_testable

_MOST_PAIRED_CLASSES = 8


def translate_class_axiom(axiom: Node, read: Expressions, rules: Normaliser) -> bool:
    """False if the axiom is of another kind."""
    match axiom:
        case ("SubClassOf", (sub, sup)):
            rules.include(read.concept(sub), read.concept(sup))
        case ("EquivalentClasses", members):
            _equivalent([read.concept(member) for member in members], rules)
        case ("DisjointClasses", members):
            _disjoint([read.concept(member) for member in members], rules)
        case ("DisjointUnion", (whole, *members)):
            parts = [read.concept(member) for member in members]
            _equivalent([read.concept(whole), disjunction(parts)], rules)
            _disjoint(parts, rules)
        case ("ObjectPropertyDomain", (role, domain)):
            rules.include(read.at_least(1, read.role(role), TOP), read.concept(domain))
        case ("ObjectPropertyRange", (role, target)):
            rules.include(read.at_least(1, read.role(role).inverse, TOP), read.concept(target))
        case ("DataPropertyDomain", (role, domain)):
            rules.include(read.at_least(1, read.data_role(role), TOP), read.concept(domain))
        case ("DataPropertyRange", arguments):
            rules.include(TOP, read.concept(Node("DataAllValuesFrom", arguments)))
        case ("FunctionalObjectProperty", (role,)):
            rules.include(TOP, _at_most_one(read.role(role), read))
        case ("InverseFunctionalObjectProperty", (role,)):
            rules.include(TOP, _at_most_one(read.role(role).inverse, read))
        case ("FunctionalDataProperty", (role,)):
            rules.include(TOP, _at_most_one(read.data_role(role), read))
        case ("ReflexiveObjectProperty", arguments):
            rules.include(TOP, read.concept(Node("ObjectHasSelf", arguments)))
        case ("IrreflexiveObjectProperty", arguments):
            rules.forbid([read.concept(Node("ObjectHasSelf", arguments))])
        case _:
            return False
    return True


def _at_most_one(role: Role, read: Expressions) -> Concept:
    return negation(read.at_least(2, role, TOP))


def _equivalent(members: Sequence[Concept], rules: Normaliser) -> None:
    centre = next((member for member in members if isinstance(member, Named)), None)
    if centre is None:
        for sub, sup in permutations(members, 2):
            rules.include(sub, sup)
        return
    for member in members:
        if member is not centre:
            rules.include(centre, member)
            rules.include(member, centre)


def _disjoint(members: Sequence[Concept], rules: Normaliser) -> None:
    """Many classes are paired up in a tree of unions, which takes a linear number of rules."""
    untestable = [member for member in members if not is_testable(member)]
    members = list(filter(is_testable, members))
    for pair in (*combinations(untestable, 2), *product(untestable, members)):
        rules.forbid(pair)
    while len(members) > _MOST_PAIRED_CLASSES:
        unions = []
        for pair in zip(members[::2], members[1::2], strict=False):
            rules.forbid(pair)
            unions.append(named(helper_class("if", disjunction(pair).key)))
            for member in pair:
                rules.include(member, unions[-1])
        members = [*unions, *members[2 * len(unions) :]]
    for pair in combinations(members, 2):
        rules.forbid(pair)
