"""The shape of every node of `chasepipe.tbox.owl.model`."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

from chasepipe.logic.terms import NULL, Constant
from chasepipe.tbox.owl.model import Argument, Node

CHARACTERISTICS = (
    *("Functional", "InverseFunctional", "Reflexive", "Irreflexive"),
    *("Symmetric", "Asymmetric", "Transitive"),
)
ENTITIES = ("Class", "Datatype", "ObjectProperty", "DataProperty", "AnnotationProperty", "NamedIndividual")

# For each sort, its keywords with the sorts of their arguments. One argument may be optional (?), or
# repeat (+, *).
_BOUNDS = ("Min", "Max", "Exact")
_SHAPES = {
    "axiom": {
        "Declaration": "entity",
        "SubClassOf": "class class",
        "EquivalentClasses": "class*",
        "DisjointClasses": "class*",
        "DisjointUnion": "class class+",
        "SubObjectPropertyOf": "chain object",
        "EquivalentObjectProperties": "object*",
        "DisjointObjectProperties": "object*",
        "InverseObjectProperties": "object object",
        "ObjectPropertyDomain": "object class",
        "ObjectPropertyRange": "object class",
        **{f"{each}ObjectProperty": "object" for each in CHARACTERISTICS},
        "SubDataPropertyOf": "data data",
        "EquivalentDataProperties": "data*",
        "DisjointDataProperties": "data*",
        "DataPropertyDomain": "data class",
        "DataPropertyRange": "data range",
        "FunctionalDataProperty": "data",
        "DatatypeDefinition": "range range",
        "HasKey": "class objects datas",
        "SameIndividual": "individual*",
        "DifferentIndividuals": "individual*",
        "ClassAssertion": "class individual",
        "ObjectPropertyAssertion": "object individual individual",
        "NegativeObjectPropertyAssertion": "object individual individual",
        "DataPropertyAssertion": "data individual literal",
        "NegativeDataPropertyAssertion": "data individual literal",
        "AnnotationAssertion": "annotation individual value",
        "SubAnnotationPropertyOf": "annotation annotation",
        "AnnotationPropertyDomain": "annotation iri",
        "AnnotationPropertyRange": "annotation iri",
        "DLSafeRule": "body head",
    },
    "entity": dict.fromkeys(ENTITIES, "iri"),
    "class": {
        "ObjectIntersectionOf": "class+",
        "ObjectUnionOf": "class+",
        "ObjectComplementOf": "class",
        "ObjectOneOf": "individual+",
        "ObjectSomeValuesFrom": "object class",
        "ObjectAllValuesFrom": "object class",
        "ObjectHasValue": "object individual",
        "ObjectHasSelf": "object",
        **{f"Object{each}Cardinality": "number object class?" for each in _BOUNDS},
        "DataSomeValuesFrom": "data+ range",
        "DataAllValuesFrom": "data+ range",
        "DataHasValue": "data literal",
        **{f"Data{each}Cardinality": "number data range?" for each in _BOUNDS},
    },
    "range": {
        "DataIntersectionOf": "range+",
        "DataUnionOf": "range+",
        "DataComplementOf": "range",
        "DataOneOf": "literal+",
        "DatatypeRestriction": "range value+",
    },
    "object": {"ObjectInverseOf": "object"},
    "chain": {"ObjectInverseOf": "object", "ObjectPropertyChain": "object+"},
    "objects": {"Properties": "object*"},
    "datas": {"Properties": "data*"},
    "body": {"Body": "atom*"},
    "head": {"Head": "atom*"},
    "atom": {
        "ClassAtom": "class term",
        "DataRangeAtom": "range term",
        "ObjectPropertyAtom": "object term term",
        "DataPropertyAtom": "data term term",
        "BuiltInAtom": "iri term*",
        "SameIndividualAtom": "term term",
        "DifferentIndividualsAtom": "term term",
    },
    "term": {"Variable": "iri"},
}
# The sorts that an IRI can have.
_NAMED = {"class", "range", "object", "chain", "data", "annotation", "individual", "value", "term", "iri"}
_DESCRIPTIONS = {
    "axiom": "an axiom",
    "entity": "an entity such as Class(...)",
    "class": "a class expression",
    "range": "a data range",
    "object": "an object property",
    "chain": "an object property or a chain",
    "data": "a data property",
    "annotation": "an annotation property",
    "individual": "an individual",
    "iri": "an IRI",
    "atom": "an atom",
    "objects": "a list of object properties",
    "datas": "a list of data properties",
}


class ShapeError(Exception):
    """Something is not a well-formed part of an axiom. The message says why."""


def names(argument: Argument, sort: str = "axiom") -> Iterator[tuple[str, str]]:
    """Each IRI in an axiom, with the sort of its position. Raises ShapeError if it is ill-formed."""
    pending = [(argument, sort)]
    while pending:
        argument, sort = pending.pop()
        if isinstance(argument, str) and sort in _NAMED:
            yield argument, sort
        elif isinstance(argument, Node) and argument.kind in _SHAPES.get(sort, ()):
            if argument.kind == "DatatypeRestriction":
                _check_facets(argument)
            pending += zip(argument.args, _sorts(sort, argument.kind, len(argument.args)), strict=True)
        elif sort not in _leaf_sorts(argument):
            raise ShapeError(f"expected {_DESCRIPTIONS.get(sort, 'a ' + sort)}, found {_describe(argument)}")


def nesting(axiom: Node) -> int:
    level, depth = [axiom], 0
    while level := [each for node in level for each in node.args if isinstance(each, Node)]:
        depth += 1
    return depth


def says_nothing(axiom: Node) -> bool:
    """Editors leave axioms such as DisjointClasses(A) behind."""
    return len(axiom.args) < 2 and _SHAPES["axiom"][axiom.kind].endswith("*")


def _leaf_sorts(argument: Argument) -> tuple[str, ...]:
    if isinstance(argument, Constant):
        return ("individual" if argument.type == NULL else "literal", "value", "term")
    return ("number",) if isinstance(argument, int) else ()


def _describe(argument: Argument) -> str:
    if isinstance(argument, Node):
        return f"{argument.kind}(...)"
    if isinstance(argument, Constant):
        return "an anonymous individual" if argument.type == NULL else f"the literal {argument.text[:40]!r}"
    return f"<{argument}>" if isinstance(argument, str) else str(argument)


def _check_facets(restriction: Node) -> None:
    facets, values = restriction.args[1::2], restriction.args[2::2]
    paired = len(facets) == len(values) and all("literal" in _leaf_sorts(each) for each in values)
    if not paired or not all(isinstance(each, str) for each in (*restriction.args[:1], *facets)):
        raise ShapeError("DatatypeRestriction takes a datatype, then pairs of a facet and a literal")


@cache
def _sorts(sort: str, kind: str, count: int) -> tuple[str, ...]:
    shape = _SHAPES[sort][kind].split()
    spare = count - len(shape) + 1
    sorts: list[str] = []
    for each in shape:
        times = {"*": spare, "+": max(spare, 1), "?": min(spare, 1)}.get(each[-1], 1)
        sorts += [each.rstrip("*+?")] * times
    if len(sorts) != count:
        raise ShapeError(f"{kind} cannot have {count} argument{'' if count == 1 else 's'}")
    return tuple(sorts)
