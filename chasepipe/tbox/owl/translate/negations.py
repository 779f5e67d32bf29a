"""The ways in which an axiom can be false, each as assertions about fresh individuals."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from typing import TypeAlias

from chasepipe.logic.terms import HELPER, NULL, OWL, RDFS, THING, Constant
from chasepipe.tbox.owl.model import Argument, Node
from chasepipe.tbox.owl.translate.output import UnusableError

Counterexample: TypeAlias = list[Node]

NON_LOGICAL = frozenset(
    {
        "Declaration",
        "AnnotationAssertion",
        "SubAnnotationPropertyOf",
        "AnnotationPropertyDomain",
        "AnnotationPropertyRange",
    }
)

_FRESH_PROPERTY = HELPER + "claim-property"
_LITERAL = RDFS + "Literal"


def node(kind: str, *arguments: Argument) -> Node:
    return Node(kind, arguments)


def _anonymous(index: int) -> Constant:
    return Constant(f"chasepipe-claim-{index}", NULL)


def _named(index: int) -> str:
    """Keys and DL-safe rules apply to named individuals only."""
    return f"{HELPER}claim-{index}"


def _not(expression: Argument) -> Node:
    return node("ObjectComplementOf", expression)


def _instance(*expressions: Argument) -> Counterexample:
    return [node("ClassAssertion", Node("ObjectIntersectionOf", expressions), _anonymous(0))]


def _edge(role: Argument, source: int, target: int) -> Node:
    return node("ObjectPropertyAssertion", role, _anonymous(source), _anonymous(target))


def _not_included(chain: Sequence[Argument], sup: Argument) -> Counterexample:
    path = [_edge(link, index, index + 1) for index, link in enumerate(chain)]
    return [*path, node("NegativeObjectPropertyAssertion", sup, _anonymous(0), _anonymous(len(chain)))]


def _inverse(role: Argument) -> Node:
    return node("ObjectInverseOf", role)


def _some_value_of(*properties: Argument) -> Counterexample:
    included = [node("SubDataPropertyOf", _FRESH_PROPERTY, each) for each in properties]
    return [*included, *_instance(node("DataSomeValuesFrom", _FRESH_PROPERTY, _LITERAL))]


def _ring(members: Sequence[Argument]) -> Iterator[tuple[Argument, Argument]]:
    return pairwise([*members, *members[:1]])


def counterexamples(axiom: Node) -> list[Counterexample]:
    """The axiom holds in all models of an ontology exactly when none of these can be added to it."""
    found = _of_classes(axiom) or _of_object_properties(axiom) or _of_data(axiom) or _of_individuals(axiom)
    if not found and not (axiom.kind.startswith(("Disjoint", "Different")) and len(axiom.args) < 2):
        raise UnusableError("not an axiom of OWL 2")
    return found


def _of_classes(axiom: Node) -> list[Counterexample]:
    match axiom:
        case ("SubClassOf", (sub, sup)):
            return [_instance(sub, _not(sup))]
        case ("EquivalentClasses", members):
            return [_instance(sub, _not(sup)) for sub, sup in _ring(members)]
        case ("DisjointClasses", members):
            return [_instance(*pair) for pair in combinations(members, 2)]
        case ("DisjointUnion", (whole, *parts)):
            covering = node("EquivalentClasses", whole, node("ObjectUnionOf", *parts))
            return _of_classes(covering) + _of_classes(node("DisjointClasses", *parts))
        case ("HasKey", (owner, Node(_, object_keys), Node(_, data_keys))):
            twins = (_named(0), _named(1))
            facts = [node("DifferentIndividuals", *twins)]
            for twin in twins:
                facts.append(node("ClassAssertion", owner, twin))
                for index, key in enumerate(object_keys, 2):
                    facts.append(node("ObjectPropertyAssertion", key, twin, _named(index)))
                for index, key in enumerate(data_keys):
                    facts.append(node("DataPropertyAssertion", key, twin, _anonymous(index)))
            return [facts]
        case ("DLSafeRule", (Node("Body", body), Node("Head", head))):
            names: dict[Argument, str] = {}
            premises = [_frozen(atom, names) for atom in body]
            denials = [denial for atom in head for denial in _of_individuals(_frozen(atom, names))]
            return [premises + denial for denial in denials] if head else [premises or _instance()]
    return []


def _frozen(atom: Argument, names: dict[Argument, str]) -> Node:
    """An atom of a rule as an assertion, with a fresh name for each variable."""

    def name(term: Argument) -> Argument:
        is_variable = isinstance(term, Node) and term.kind == "Variable"
        return names.setdefault(term, _named(len(names))) if is_variable else term

    match atom:
        case Node("ClassAtom" | "ObjectPropertyAtom" as kind, terms):
            return node(kind.replace("Atom", "Assertion"), *map(name, terms))
        case Node("SameIndividualAtom" | "DifferentIndividualsAtom" as kind, terms):
            return node(kind.removesuffix("Atom"), *map(name, terms))
        case Node("DataPropertyAtom", (role, source, Constant() as value)):
            return node("DataPropertyAssertion", role, name(source), value)
    raise UnusableError("a rule with built-ins or variables for data values cannot be a claim")


def _of_object_properties(axiom: Node) -> list[Counterexample]:
    match axiom:
        case ("SubObjectPropertyOf", (Node("ObjectPropertyChain", chain), sup)):
            return [_not_included(chain, sup)]
        case ("SubObjectPropertyOf", (sub, sup)):
            return [_not_included([sub], sup)]
        case ("EquivalentObjectProperties", members):
            return [_not_included([sub], sup) for sub, sup in _ring(members)]
        case ("InverseObjectProperties", (one, other)):
            return [_not_included([sub], sup) for sub, sup in _ring([one, _inverse(other)])]
        case ("DisjointObjectProperties", members):
            return [[_edge(one, 0, 1), _edge(other, 0, 1)] for one, other in combinations(members, 2)]
        case ("SymmetricObjectProperty", (role,)):
            return [_not_included([role], _inverse(role))]
        case ("AsymmetricObjectProperty", (role,)):
            return [[_edge(role, 0, 1), _edge(role, 1, 0)]]
        case ("TransitiveObjectProperty", (role,)):
            return [_not_included([role, role], role)]
        case ("ReflexiveObjectProperty", (role,)):
            return [_not_included([], role)]
        case ("IrreflexiveObjectProperty", (role,)):
            return [[_edge(role, 0, 0)]]
        case ("FunctionalObjectProperty" | "InverseFunctionalObjectProperty" as kind, (role,)):
            link = _inverse(role) if kind.startswith("Inverse") else role
            return [_instance(node("ObjectMinCardinality", 2, link))]
        case ("ObjectPropertyDomain" | "ObjectPropertyRange" as kind, (role, expression)):
            link = _inverse(role) if kind.endswith("Range") else role
            return [_instance(node("ObjectSomeValuesFrom", link, THING.name), _not(expression))]
    return []


def _of_data(axiom: Node) -> list[Counterexample]:
    def outside(role: Argument, data_range: Argument) -> Node:
        return node("DataSomeValuesFrom", role, node("DataComplementOf", data_range))

    def not_included(sub: Argument, sup: Argument) -> Counterexample:
        if sup == OWL + "topDataProperty":
            return _instance(_not(THING.name))
        return [*_some_value_of(sub), node("DisjointDataProperties", _FRESH_PROPERTY, sup)]

    match axiom:
        case ("SubDataPropertyOf", (sub, sup)):
            return [not_included(sub, sup)]
        case ("EquivalentDataProperties", members):
            return [not_included(sub, sup) for sub, sup in _ring(members)]
        case ("DisjointDataProperties", members):
            return [_some_value_of(*pair) for pair in combinations(members, 2)]
        case ("FunctionalDataProperty", (role,)):
            return [_instance(node("DataMinCardinality", 2, role))]
        case ("DataPropertyDomain", (role, expression)):
            return [_instance(node("DataSomeValuesFrom", role, _LITERAL), _not(expression))]
        case ("DataPropertyRange", (role, data_range)):
            return [_instance(outside(role, data_range))]
        case ("DatatypeDefinition", sides):
            return [
                [node("DataPropertyRange", _FRESH_PROPERTY, sub), *_instance(outside(_FRESH_PROPERTY, sup))]
                for sub, sup in _ring(sides)
            ]
    return []


def _of_individuals(axiom: Node) -> list[Counterexample]:
    match axiom:
        case ("ClassAssertion", (expression, individual)):
            return [[node("ClassAssertion", _not(expression), individual)]]
        case ("ObjectPropertyAssertion" | "DataPropertyAssertion" as kind, arguments):
            return [[Node("Negative" + kind, arguments)]]
        case ("NegativeObjectPropertyAssertion" | "NegativeDataPropertyAssertion" as kind, arguments):
            return [[Node(kind.removeprefix("Negative"), arguments)]]
        case ("SameIndividual", (first, *others)):
            return [[node("DifferentIndividuals", first, other)] for other in others or [first]]
        case ("DifferentIndividuals", members):
            return [[node("SameIndividual", *pair)] for pair in combinations(members, 2)]
    return []
