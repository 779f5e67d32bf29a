"""Class expressions, data ranges and properties, from the triples that describe them."""

from __future__ import annotations

import re

from chasepipe.files.rdf.graph import RdfTerm, is_blank, is_literal
from chasepipe.logic.terms import HELPER, OWL, RDF_TYPE, RDFS, Constant
from chasepipe.tbox.owl.model import Argument, Node
from chasepipe.tbox.owl.read.grammar import ShapeError
from chasepipe.tbox.owl.read.source import MAX_NESTING, too_deep
from chasepipe.tbox.owl.read.triples import (
    CARDINALITIES,
    FACETS,
    FIRST,
    ON_PROPERTY,
    QUALIFIED,
    Triples,
    show,
)
from chasepipe.tbox.owl.read.vocabulary import Vocabulary

# A shared blank node with more parts than this gets a name, or nested sharing would grow exponentially.
MAX_SHARED_SIZE = 500

_THING, _NOTHING, _RESOURCE, _LITERAL = OWL + "Thing", OWL + "Nothing", RDFS + "Resource", RDFS + "Literal"
_INTERSECTION, _UNION, _ONE_OF = OWL + "intersectionOf", OWL + "unionOf", OWL + "oneOf"
_QUANTIFIERS = {OWL + "someValuesFrom": "SomeValuesFrom", OWL + "allValuesFrom": "AllValuesFrom"}
_RESTRICTING = {*_QUANTIFIERS, *CARDINALITIES, OWL + "hasValue", OWL + "hasSelf"}
_DATA_ONLY = (OWL + "datatypeComplementOf", OWL + "onDatatype")
# Axioms about these would change what other triples mean.
SYNTAX = {
    RDF_TYPE,
    *(RDFS + each for each in ("subClassOf", "subPropertyOf", "domain", "range")),
    *(OWL + each for each in ("equivalentClass", "equivalentProperty", "disjointWith", "inverseOf")),
    *(OWL + each for each in ("sameAs", "differentFrom", "propertyDisjointWith", "complementOf")),
}


def individual(term: RdfTerm) -> RdfTerm:
    if is_literal(term):
        raise ShapeError(f"the literal {show(term)} stands where an individual should")
    return term


def data_value(term: RdfTerm) -> RdfTerm:
    if not is_literal(term):
        raise ShapeError(f"{show(term)} stands where a literal should")
    return term


def named_property(term: RdfTerm) -> str:
    if not isinstance(term, str):
        raise ShapeError(f"{show(term)} stands where a property should")
    if term in SYNTAX:
        raise ShapeError(f"{show(term)} is part of the language, and cannot be used as a property")
    return term


class Expressions:
    """Every method raises ShapeError if the triples describe no such thing."""

    def __init__(self, triples: Triples, vocabulary: Vocabulary, file: str) -> None:
        self.definitions: dict[str, Node] = {}  # of the names given to large shared expressions
        self.ambiguous: list[RdfTerm] = []  # blank nodes that are described as several expressions at once
        self.built: dict[RdfTerm, Argument | None] = {}  # None while it is being built, or if that failed
        self._triples, self._vocabulary, self._file = triples, vocabulary, file
        self._datatypes = triples.typed(RDFS + "Datatype") | triples.typed(OWL + "DataRange")
        self._ranges: set[RdfTerm] = set()  # the blank nodes that were built as data ranges

    def object_property(self, term: RdfTerm) -> Argument:
        inverted = False
        for _ in range(MAX_NESTING):
            if isinstance(term, str) or not self._triples.has(term, OWL + "inverseOf"):
                break
            term, inverted = self._triples.take(term, OWL + "inverseOf"), not inverted
        return Node("ObjectInverseOf", (named_property(term),)) if inverted else named_property(term)

    def is_data_range(self, term: RdfTerm | None) -> bool:
        """Whether the term shows it by itself, or by its first operand."""
        for _ in range(MAX_NESTING):
            if isinstance(term, str):
                return self._vocabulary.is_datatype(term)
            if term in self._datatypes:
                return True
            if term not in self._triples.constructors:
                return False
            predicate, value = self._triples.constructors[term][0]
            if predicate not in (_INTERSECTION, _UNION, _ONE_OF):
                return predicate in _DATA_ONLY
            term = self._triples.peek(value, FIRST)
            if predicate == _ONE_OF:
                return term is not None and is_literal(term)
        return False

    def has_data_values(self, name: RdfTerm, filler: RdfTerm) -> bool:
        return self.is_data_range(filler) or self._vocabulary.takes_data_range(name, filler)

    def class_expression(self, term: RdfTerm, depth: int = 0) -> Argument:
        if not isinstance(term, str):
            return self._anonymous(term, depth, False)
        if self._vocabulary.is_datatype(term) and term not in self._vocabulary.declared["Class"]:
            raise ShapeError(f"the datatype {show(term)} stands where a class should")
        return _THING if term == _RESOURCE else term

    def data_range(self, term: RdfTerm, depth: int = 0) -> Argument:
        if not isinstance(term, str):
            return self._anonymous(term, depth, True)
        return _LITERAL if term in (_THING, _RESOURCE) else term

    def _anonymous(self, node: Constant, depth: int, is_range: bool) -> Argument:
        if node in self.built:
            return self._shared(node, depth, is_range)
        if depth >= MAX_NESTING:
            raise too_deep(self._file)
        constructors = self._triples.constructors.get(node)
        if not constructors:
            return self._undefined(node, is_range)
        self.built[node] = None
        if is_range:
            self._ranges.add(node)
        build = self.construct_range if is_range else self.construct_class
        if len(constructors) == 1:
            result = build(node, *constructors[0], depth + 1)
        else:
            # The node equals each of them, and so their intersection, which is all that a restriction means.
            parts = [build(node, *each, depth + 2) for each in constructors]
            result = Node("DataIntersectionOf" if is_range else "ObjectIntersectionOf", tuple(parts))
            if any(predicate not in _RESTRICTING for predicate, _ in constructors):
                self.ambiguous.append(node)
        self.built[node] = result
        return result

    def _undefined(self, node: Constant, is_range: bool) -> str:
        if not is_blank(node):
            raise ShapeError(f"the literal {show(node)} stands where a class or a datatype should")
        if self._triples.has(node, ON_PROPERTY) or node in self._triples.typed(OWL + "Restriction"):
            raise ShapeError("a restriction has no filler, value or cardinality")
        if is_range or not any(node in self._triples.typed(each + "Class") for each in (OWL, RDFS)):
            raise ShapeError("a blank node stands for a class or a datatype, but is not described")
        return self._name(node)

    def _name(self, node: Constant) -> str:
        if self._vocabulary.is_claim:
            raise ShapeError("a claim cannot hold a class that is undefined, or too large to write out")
        return f"{HELPER}anonymous:{node.text}"

    def _shared(self, node: Constant, depth: int, is_range: bool) -> Argument:
        result = self.built[node]
        if result is None:
            raise ShapeError("an expression is part of itself, or holds one that is ill-formed")
        if is_range != (node in self._ranges):
            raise ShapeError("a blank node is used both as a class and as a data range")
        level, size = [result], 0
        while nodes := [each for each in level if isinstance(each, Node)]:
            size += sum(len(each.args) for each in nodes)
            if size > MAX_SHARED_SIZE:
                name = self._name(node)
                kind = "DatatypeDefinition" if is_range else "EquivalentClasses"
                self.definitions[name] = Node(kind, (name, result))
                return name
            depth += 1
            level = [part for each in nodes for part in each.args]
        if depth > MAX_NESTING:
            raise too_deep(self._file)
        return result

    def construct_class(self, node: RdfTerm, predicate: str, value: RdfTerm, depth: int) -> Argument:
        if predicate in _QUANTIFIERS:
            return self._quantified(node, _QUANTIFIERS[predicate], value, depth)
        if predicate == _INTERSECTION:
            parts = [self.class_expression(each, depth) for each in self._triples.items(value)]
            return _junction("ObjectIntersectionOf", parts, _THING)
        if predicate == _UNION:
            parts = [self.class_expression(each, depth) for each in self._triples.items(value)]
            return _junction("ObjectUnionOf", parts, _NOTHING)
        if predicate == OWL + "complementOf":
            return Node("ObjectComplementOf", (self.class_expression(value, depth),))
        if predicate == _ONE_OF:
            members = tuple(map(individual, self._triples.items(value)))
            return Node("ObjectOneOf", members) if members else _NOTHING
        if predicate in _DATA_ONLY:
            raise ShapeError("a data range stands where a class should")
        on = self._triples.take(node, ON_PROPERTY)
        if predicate in CARDINALITIES:
            return self._cardinality(node, on, predicate, value, depth)
        if predicate == OWL + "hasSelf":
            if isinstance(value, str) or value.text not in ("true", "1"):
                raise ShapeError("owl:hasSelf can only be true")
            return Node("ObjectHasSelf", (self.object_property(on),))
        if is_literal(value):
            return Node("DataHasValue", (named_property(on), value))
        return Node("ObjectHasValue", (self.object_property(on), value))

    def _quantified(self, node: RdfTerm, quantifier: str, filler: RdfTerm, depth: int) -> Node:
        triples = self._triples
        if triples.has(node, OWL + "onProperties"):
            properties = [
                named_property(each) for each in triples.items(triples.take(node, OWL + "onProperties"))
            ]
            if not properties:
                raise ShapeError("owl:onProperties is empty")
            return Node("Data" + quantifier, (*properties, self.data_range(filler, depth)))
        on = triples.take(node, ON_PROPERTY)
        if self.has_data_values(on, filler):
            return Node("Data" + quantifier, (named_property(on), self.data_range(filler, depth)))
        return Node("Object" + quantifier, (self.object_property(on), self.class_expression(filler, depth)))

    def _cardinality(self, node: RdfTerm, on: RdfTerm, predicate: str, value: RdfTerm, depth: int) -> Node:
        if (
            isinstance(value, str)
            or not is_literal(value)
            or not re.fullmatch(r"\s*\+?[0-9]{1,18}\s*", value.text)
        ):
            raise ShapeError(f"{show(value)} is not a cardinality")
        kind, number = CARDINALITIES[predicate], int(value.text)
        qualifiers = [
            each for each in (OWL + "onClass", OWL + "onDataRange") if self._triples.has(node, each)
        ]
        if len(qualifiers) > 1 or (predicate in QUALIFIED and not qualifiers):
            raise ShapeError("a qualified cardinality takes one of owl:onClass and owl:onDataRange")
        # The drafts of OWL 2 qualified the plain cardinalities. Beside a qualified one, they stay plain.
        is_beside = any(other in QUALIFIED for other, _ in self._triples.constructors[node])
        if not qualifiers or (is_beside and predicate not in QUALIFIED):
            if self._vocabulary.is_data(on):
                return Node("Data" + kind, (number, named_property(on)))
            return Node("Object" + kind, (number, self.object_property(on)))
        filler = self._triples.take(node, qualifiers[0])
        if qualifiers[0] == OWL + "onDataRange" or self.has_data_values(on, filler):
            return Node("Data" + kind, (number, named_property(on), self.data_range(filler, depth)))
        return Node("Object" + kind, (number, self.object_property(on), self.class_expression(filler, depth)))

    def construct_range(self, node: RdfTerm, predicate: str, value: RdfTerm, depth: int) -> Argument:
        triples, empty = self._triples, Node("DataComplementOf", (_LITERAL,))
        if predicate == _INTERSECTION:
            parts = [self.data_range(each, depth) for each in triples.items(value)]
            return _junction("DataIntersectionOf", parts, _LITERAL)
        if predicate == _UNION:
            return _junction(
                "DataUnionOf", [self.data_range(each, depth) for each in triples.items(value)], empty
            )
        if predicate == _ONE_OF:
            members = tuple(map(data_value, triples.items(value)))
            return Node("DataOneOf", members) if members else empty
        if predicate in (OWL + "datatypeComplementOf", OWL + "complementOf"):
            return Node("DataComplementOf", (self.data_range(value, depth),))
        if predicate != OWL + "onDatatype" or not isinstance(value, str):
            raise ShapeError("a class expression stands where a datatype should")
        facets: list[Argument] = []
        if triples.has(node, OWL + "withRestrictions"):
            items = triples.items(triples.take(node, OWL + "withRestrictions"))
        else:  # the drafts of OWL 2 put the facets on the node itself
            items = [node]
        for item in items:
            present = [facet for facet in FACETS if triples.has(item, facet)]
            if not present:
                raise ShapeError("a datatype restriction has no facet, or an unknown one")
            facets += [part for facet in present for part in (facet, data_value(triples.take(item, facet)))]
        return Node("DatatypeRestriction", (value, *facets)) if facets else value


def _junction(kind: str, parts: list[Argument], neutral: Argument) -> Argument:
    """OWL 1 allowed fewer than two operands."""
    return Node(kind, tuple(parts)) if len(parts) > 1 else parts[0] if parts else neutral
