"""The triples of one document, indexed for the mapping to axioms, with a record of which were used."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator

from chasepipe.files.rdf.graph import RdfTerm, Triple, is_blank
from chasepipe.logic.terms import OWL, RDF, RDF_TYPE, RDFS, XSD
from chasepipe.tbox.owl.model import render
from chasepipe.tbox.owl.read.grammar import ShapeError
from chasepipe.tbox.owl.read.vocabulary import STANDARD_PREFIXES, SWRL

FIRST, REST, NIL = RDF + "first", RDF + "rest", RDF + "nil"
ON_PROPERTY = OWL + "onProperty"
REIFICATION = (OWL + "annotatedSource", OWL + "annotatedProperty", OWL + "annotatedTarget")

_FACETS = (
    *("minInclusive", "maxInclusive", "minExclusive", "maxExclusive", "length", "minLength", "maxLength"),
    *("pattern", "totalDigits", "fractionDigits", "whiteSpace", "explicitTimezone"),
)
FACETS = (*(XSD + each for each in _FACETS), RDF + "langRange")
_BOUNDS = {"minCardinality": "Min", "maxCardinality": "Max", "cardinality": "Exact"}
_QUALIFIED = {
    "minQualifiedCardinality": "Min",
    "maxQualifiedCardinality": "Max",
    "qualifiedCardinality": "Exact",
}
CARDINALITIES = {OWL + name: bound + "Cardinality" for name, bound in (_BOUNDS | _QUALIFIED).items()}
QUALIFIED = {OWL + name for name in _QUALIFIED}
# The predicates that make their subject a class expression or a data range.
CONSTRUCTORS = (
    *(OWL + each for each in ("intersectionOf", "unionOf", "complementOf", "oneOf")),
    *(OWL + each for each in ("someValuesFrom", "allValuesFrom", "hasValue", "hasSelf")),
    *(OWL + each for each in ("datatypeComplementOf", "onDatatype")),
    *CARDINALITIES,
)
# The predicates that mean something only as a part of a larger structure.
PARTS = (
    *(FIRST, REST, ON_PROPERTY, *FACETS),
    *(OWL + each for each in ("onProperties", "onClass", "onDataRange", "withRestrictions")),
    *(OWL + each for each in ("members", "distinctMembers")),
    *(OWL + each for each in ("sourceIndividual", "assertionProperty", "targetIndividual", "targetValue")),
    *(SWRL + each for each in ("body", "head", "classPredicate", "propertyPredicate", "dataRange")),
    *(SWRL + each for each in ("builtin", "arguments", "argument1", "argument2")),
)

# Declarations as published files misspell them. To mend one of these adds no consequence.
_MEANT_TYPES: dict[RdfTerm, str] = {
    **dict.fromkeys((RDFS + "Property", OWL + "Property"), RDF + "Property"),
    **dict.fromkeys(
        (OWL + "DataTypeProperty", OWL + "DataProperty", RDF + "DatatypeProperty"), OWL + "DatatypeProperty"
    ),
    RDF + "Class": RDFS + "Class",
    OWL + "Datatype": RDFS + "Datatype",
    OWL + "Individual": OWL + "NamedIndividual",
}


def is_reserved(name: str) -> bool:
    return name.startswith((OWL, RDF, RDFS, SWRL))


def show(term: RdfTerm) -> str:
    if is_blank(term):
        return "[]"
    if isinstance(term, str):
        for prefix, namespace in (*STANDARD_PREFIXES.items(), ("swrl", SWRL)):
            if term.startswith(namespace):
                return f"{prefix}:{term.removeprefix(namespace)}"
    return render(term)


class Triples:
    def __init__(self, triples: Iterable[Triple]) -> None:
        # Dictionaries serve as ordered sets, so that the axioms come in the same order on every run.
        pairs: defaultdict[str, dict[tuple[RdfTerm, RdfTerm], None]] = defaultdict(dict)
        self.instances: defaultdict[RdfTerm, dict[RdfTerm, None]] = defaultdict(dict)
        for subject, predicate, value in triples:
            if predicate == RDF_TYPE:
                self.instances[_MEANT_TYPES.get(value, value)][subject] = None
            else:
                pairs[predicate][subject, value] = None
        self.pairs = pairs
        self._add_annotated_triples()
        self.constructors: dict[RdfTerm, list[tuple[str, RdfTerm]]] = {}
        for predicate in CONSTRUCTORS:
            for subject, value in pairs.get(predicate, ()):
                self.constructors.setdefault(subject, []).append((predicate, value))
        self._parts = {each: self._single_values(each) for each in (*PARTS, OWL + "inverseOf")}
        self.used: dict[str, set[RdfTerm]] = {each: set() for each in self._parts}

    def _single_values(self, predicate: str) -> dict[RdfTerm, RdfTerm | None]:
        """None stands for several values."""
        pairs = self.pairs.get(predicate, {})
        values: dict[RdfTerm, RdfTerm | None] = dict(pairs.keys())
        if len(values) < len(pairs):
            values.update({subject: None for subject, value in pairs if values[subject] != value})
        return values

    def _add_annotated_triples(self) -> None:
        """Some writers give an annotated axiom only in its reified form."""
        sources, predicates, targets = map(self._single_values, REIFICATION)
        for node in list(self.typed(OWL + "Axiom")):
            subject, predicate, value = sources.get(node), predicates.get(node), targets.get(node)
            if subject is None or not isinstance(predicate, str) or value is None:
                continue
            if predicate == RDF_TYPE:
                self.instances[value][subject] = None
            else:
                self.pairs[predicate][subject, value] = None

    def typed(self, kind: str) -> dict[RdfTerm, None]:
        return self.instances.get(kind, {})

    def with_predicate(self, *predicates: str) -> Iterator[tuple[RdfTerm, RdfTerm]]:
        for predicate in predicates:
            yield from self.pairs.get(predicate, ())

    def has(self, subject: RdfTerm, part: str) -> bool:
        return subject in self._parts[part]

    def peek(self, subject: RdfTerm, part: str) -> RdfTerm | None:
        return self._parts[part].get(subject)

    def take(self, subject: RdfTerm, part: str) -> RdfTerm:
        """The one value of a part, which now counts as used."""
        value = self._parts[part].get(subject)
        self.used[part].add(subject)
        if value is None:
            raise ShapeError(
                f"{show(part)} {'has several values' if self.has(subject, part) else 'is missing'}"
            )
        return value

    def items(self, cell: RdfTerm) -> list[RdfTerm]:
        items: dict[RdfTerm, RdfTerm] = {}
        while cell != NIL:
            if cell in items:
                raise ShapeError("a list is circular")
            items[cell] = self.take(cell, FIRST)
            cell = self.take(cell, REST)
        return list(items.values())

    def unused(self, part: str) -> Iterator[tuple[RdfTerm, RdfTerm]]:
        used = self.used[part]
        return (pair for pair in self.pairs.get(part, ()) if pair[0] not in used)
