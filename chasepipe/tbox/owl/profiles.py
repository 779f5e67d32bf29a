"""Which of the OWL 2 profiles an ontology is in, by the grammars of the recommendation.

Literals are judged by their canonical form, so "1"^^xsd:int counts as an xsd:integer.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from chasepipe.logic.literals import INTEGER_RANGES
from chasepipe.logic.terms import NULL, OWL, RDF, RDFS, STRING, THING, XSD, Constant
from chasepipe.tbox.owl.model import Argument, Axiom, Node, Ontology
from chasepipe.tbox.owl.translate.negations import NON_LOGICAL


def _words(prefix: str, names: str) -> frozenset[str]:
    return frozenset(prefix + name for name in names.split())


_COMMON_DATATYPES = (
    _words(XSD, "decimal integer nonNegativeInteger string normalizedString token Name NCName NMTOKEN")
    | _words(XSD, "hexBinary base64Binary anyURI dateTime dateTimeStamp")
    | {RDF + "PlainLiteral", RDF + "langString", RDF + "XMLLiteral", RDFS + "Literal"}
)
_EL_DATATYPES = _COMMON_DATATYPES | _words(OWL, "real rational")
_RL_DATATYPES = _COMMON_DATATYPES | set(INTEGER_RANGES) | _words(XSD, "float double language boolean")

# The keywords that a profile lacks wherever they stand.
_NOWHERE = _words("", "DLSafeRule DisjointUnion DatatypeRestriction DataUnionOf DataComplementOf") | _words(
    "", "ObjectMinCardinality ObjectExactCardinality DataMinCardinality DataExactCardinality"
)
_RL_ONLY = _words(
    "",
    "ObjectUnionOf ObjectAllValuesFrom DataAllValuesFrom ObjectMaxCardinality DataMaxCardinality "
    "FunctionalObjectProperty InverseFunctionalObjectProperty",
)
_NOT_EL = _words(
    "",
    "ObjectComplementOf ObjectInverseOf InverseObjectProperties SymmetricObjectProperty "
    "AsymmetricObjectProperty IrreflexiveObjectProperty DisjointObjectProperties DisjointDataProperties",
)
_NOT_QL = _words(
    "",
    "ObjectOneOf DataOneOf ObjectHasValue DataHasValue ObjectHasSelf ObjectPropertyChain HasKey "
    "SameIndividual TransitiveObjectProperty FunctionalDataProperty NegativeObjectPropertyAssertion "
    "NegativeDataPropertyAssertion",
)
_NOT_RL = _words("", "DataOneOf ObjectHasSelf ReflexiveObjectProperty")
_TOP_AND_BOTTOM = _words(OWL, "topObjectProperty bottomObjectProperty topDataProperty bottomDataProperty")

# Where the data ranges among the arguments of each keyword begin.
_DATA_RANGES_FROM = {
    **dict.fromkeys(
        ("DataSomeValuesFrom", "DataAllValuesFrom", "DataPropertyRange", "DatatypeDefinition"), 1
    ),
    "DataIntersectionOf": 0,
    "DataMaxCardinality": 2,
}


def profiles(ontology: Ontology) -> dict[str, Axiom | None]:
    """For "EL", "QL" and "RL": the first axiom outside the profile, or None if there is none."""
    logical = [axiom for axiom in ontology.axioms if axiom.node.kind not in NON_LOGICAL]
    nodes = [axiom.node for axiom in logical]
    defined = {node.args[0] for node in nodes if node.kind == "DatatypeDefinition"}
    el_datatypes, rl_datatypes = defined | _EL_DATATYPES, defined | _RL_DATATYPES
    ranges = _Ranges(nodes)
    tests: dict[str, Callable[[Node], bool]] = {
        "EL": lambda node: _is_el(node, el_datatypes) and ranges.agree_with(node),
        "QL": lambda node: _is_ql(node, el_datatypes),
        "RL": lambda node: _is_rl(node, rl_datatypes),
    }
    return {
        name: next((axiom for axiom in logical if not test(axiom.node)), None) for name, test in tests.items()
    }


def _subtrees(root: Node) -> Iterator[Node]:
    pending = [root]
    while pending:
        yield (node := pending.pop())
        pending.extend(argument for argument in node.args if isinstance(argument, Node))


def _has_only(node: Node, datatypes: set[Argument], anonymous: bool) -> bool:
    """Whether the node's own datatypes, literals and individuals are allowed."""
    for argument in node.args:
        kind = argument.type if isinstance(argument, Constant) else STRING
        if not (anonymous if kind == NULL else kind == STRING or kind.startswith("@") or kind in datatypes):
            return False
    data_ranges = node.args[_DATA_RANGES_FROM[node.kind] :] if node.kind in _DATA_RANGES_FROM else ()
    return all(isinstance(each, Node) or each in datatypes for each in data_ranges)


def _is_el(axiom: Node, datatypes: set[Argument]) -> bool:
    return all(
        not (node.kind in _NOWHERE or node.kind in _RL_ONLY or node.kind in _NOT_EL)
        and (len(node.args) == 1 or not node.kind.endswith("OneOf"))
        and _has_only(node, datatypes, anonymous=False)
        for node in _subtrees(axiom)
    )


def _is_ql(axiom: Node, datatypes: set[Argument]) -> bool:
    if axiom.kind == "ClassAssertion" and not isinstance(axiom.args[0], str):
        return False
    return all(
        not (node.kind in _NOWHERE or node.kind in _RL_ONLY or node.kind in _NOT_QL)
        and _has_only(node, datatypes, anonymous=False)
        for node in _subtrees(axiom)
    ) and _sides_fit(axiom, _is_ql_sub, _is_ql_super)


def _is_rl(axiom: Node, datatypes: set[Argument]) -> bool:
    return all(
        not (node.kind in _NOWHERE or node.kind in _NOT_RL)
        and not any(isinstance(each, str) and each in _TOP_AND_BOTTOM for each in node.args)
        and _has_only(node, datatypes, anonymous=True)
        for node in _subtrees(axiom)
    ) and _sides_fit(axiom, _is_rl_sub, _is_rl_super)


def _sides_fit(axiom: Node, is_sub: Callable[[Argument], bool], is_super: Callable[[Argument], bool]) -> bool:
    match axiom:
        case ("SubClassOf", (sub, sup)):
            return is_sub(sub) and is_super(sup)
        case ("EquivalentClasses", members):
            return all(is_sub(member) and is_super(member) for member in members)
        case ("DisjointClasses", members):
            return all(map(is_sub, members))
        case ("HasKey", (owner, *_)):
            return is_sub(owner)
        case ("ClassAssertion", (expression, _)) | (
            "ObjectPropertyDomain" | "ObjectPropertyRange" | "DataPropertyDomain",
            (_, expression),
        ):
            # An instance of owl:Thing is how RDF declares an individual.
            return expression == THING.name or is_super(expression)
    return True


def _is_ql_sub(expression: Argument) -> bool:
    match expression:
        case str() | Node("DataSomeValuesFrom", _):
            return True
        case Node("ObjectSomeValuesFrom", (_, filler)):
            return filler == THING.name
    return False


def _is_ql_super(expression: Argument) -> bool:
    match expression:
        case str() | Node("DataSomeValuesFrom", _) | Node("ObjectSomeValuesFrom", (_, str())):
            return True
        case Node("ObjectIntersectionOf", parts):
            return all(map(_is_ql_super, parts))
        case Node("ObjectComplementOf", (operand,)):
            return _is_ql_sub(operand)
    return False


def _is_rl_sub(expression: Argument) -> bool:
    match expression:
        case Node("ObjectOneOf" | "ObjectHasValue" | "DataHasValue" | "DataSomeValuesFrom", _):
            return True
        case Node("ObjectIntersectionOf" | "ObjectUnionOf", parts):
            return all(map(_is_rl_sub, parts))
        case Node("ObjectSomeValuesFrom", (_, filler)):
            return filler == THING.name or _is_rl_sub(filler)
    return isinstance(expression, str) and expression != THING.name


def _is_rl_super(expression: Argument) -> bool:
    match expression:
        case Node("ObjectHasValue" | "DataHasValue" | "DataAllValuesFrom", _):
            return True
        case Node("ObjectIntersectionOf", parts):
            return all(map(_is_rl_super, parts))
        case Node("ObjectComplementOf", (operand,)):
            return _is_rl_sub(operand)
        case Node("ObjectAllValuesFrom", (_, filler)):
            return _is_rl_super(filler)
        case Node("DataMaxCardinality", (0 | 1, *_)):
            return True
        case Node("ObjectMaxCardinality", (0 | 1, _, *fillers)):
            return all(filler == THING.name or _is_rl_sub(filler) for filler in fillers)
    return isinstance(expression, str) and expression != THING.name


class _Ranges:
    """EL asks that the last link of a chain already has every range of the property that it implies."""

    def __init__(self, axioms: Sequence[Node]) -> None:
        self._parents: dict[Argument, list[Argument]] = {}
        self._stated: dict[Argument, list[Argument]] = {}
        for kind, arguments in axioms:
            if kind == "SubObjectPropertyOf":
                self._parents.setdefault(arguments[0], []).append(arguments[1])
            elif kind == "EquivalentObjectProperties":
                for member in arguments:
                    self._parents.setdefault(member, []).extend(arguments)
            elif kind == "ObjectPropertyRange":
                self._stated.setdefault(arguments[0], []).append(arguments[1])

    def agree_with(self, axiom: Node) -> bool:
        match axiom:
            case ("SubObjectPropertyOf", (Node("ObjectPropertyChain", (*_, last)), sup)):
                return self._imposed(sup) <= self._imposed(last)
        return True

    def _imposed(self, role: Argument) -> set[Argument]:
        ancestors = [role]
        for each in ancestors:
            ancestors.extend(set(self._parents.get(each, ())).difference(ancestors))
        return {target for each in ancestors for target in self._stated.get(each, ())}
