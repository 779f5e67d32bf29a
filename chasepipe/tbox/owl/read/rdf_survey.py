"""What the triples of a document say about the sorts of its names."""

from __future__ import annotations

from collections.abc import Iterable

from chasepipe.files.rdf.graph import RdfTerm, is_literal
from chasepipe.logic.terms import OWL, RDF, RDFS
from chasepipe.tbox.owl.read.grammar import CHARACTERISTICS
from chasepipe.tbox.owl.read.rdf_expressions import Expressions
from chasepipe.tbox.owl.read.triples import ON_PROPERTY, Triples, is_reserved
from chasepipe.tbox.owl.read.vocabulary import SWRL, Vocabulary

DECLARING_TYPES = {
    OWL + "Class": "Class",
    OWL + "DeprecatedClass": "Class",
    OWL + "Restriction": "Class",
    RDFS + "Class": "Class",
    RDFS + "Datatype": "Datatype",
    OWL + "DataRange": "Datatype",
    OWL + "ObjectProperty": "ObjectProperty",
    OWL + "DatatypeProperty": "DataProperty",
    OWL + "AnnotationProperty": "AnnotationProperty",
    OWL + "OntologyProperty": "AnnotationProperty",
    OWL + "NamedIndividual": "NamedIndividual",
}
CHARACTERISTIC_TYPES = {f"{OWL}{each}Property": each for each in CHARACTERISTICS}
_OF_EITHER_SORT = ("Functional", "InverseFunctional")
_UNBOUNDED = (OWL + "Thing", RDFS + "Resource", RDFS + "Literal")


def survey(triples: Triples, vocabulary: Vocabulary) -> None:
    for kind, entity in DECLARING_TYPES.items():
        if kind != RDFS + "Class":  # RDFS says it of datatypes too
            vocabulary.declared[entity].update(_named(triples.typed(kind)))
    vocabulary.declared["Datatype"].update(
        _named(node for node, _ in triples.with_predicate(OWL + "onDatatype"))
    )
    vocabulary.variables.update(triples.typed(SWRL + "Variable"))
    _survey_classes(triples, vocabulary)
    _survey_positions(triples, vocabulary)
    _survey_values(triples, vocabulary)


def _survey_classes(triples: Triples, vocabulary: Vocabulary) -> None:
    hierarchy = _named_pairs(triples, RDFS + "subClassOf")
    vocabulary.subclasses += [(sup, sub) for sub, sup in hierarchy]
    vocabulary.classes.update(_named(triples.typed(RDFS + "Class")), *hierarchy)
    bounds = triples.with_predicate(RDFS + "domain", RDFS + "range")
    vocabulary.constrained |= _named(name for name, bound in bounds if bound not in _UNBOUNDED)


def _survey_positions(triples: Triples, vocabulary: Vocabulary) -> None:
    def both_sides(*predicates: str) -> set[str]:
        return _named(term for pair in triples.with_predicate(*predicates) for term in pair)

    relating = both_sides(OWL + "inverseOf", OWL + "propertyChainAxiom")
    for kind, characteristic in CHARACTERISTIC_TYPES.items():
        target = vocabulary.in_logic if characteristic in _OF_EITHER_SORT else relating
        target.update(_named(triples.typed(kind)))
    vocabulary.with_individuals |= relating
    vocabulary.in_logic |= relating | both_sides(OWL + "propertyDisjointWith")
    uses = triples.with_predicate(ON_PROPERTY, OWL + "assertionProperty", SWRL + "propertyPredicate")
    vocabulary.in_logic |= _named(name for _, name in uses)
    equivalent = _named_pairs(triples, OWL + "equivalentProperty")
    vocabulary.below += _named_pairs(triples, RDFS + "subPropertyOf")
    vocabulary.below += [*equivalent, *((other, one) for one, other in equivalent)]
    vocabulary.disjoint += _named_pairs(triples, OWL + "propertyDisjointWith")


def _survey_values(triples: Triples, vocabulary: Vocabulary) -> None:
    def note(name: RdfTerm | None, is_data: bool) -> None:
        if isinstance(name, str):
            (vocabulary.with_literals if is_data else vocabulary.with_individuals).add(name)

    for predicate, pairs in triples.pairs.items():
        if not is_reserved(predicate) or predicate == RDF + "value":
            for is_data in {is_literal(value) for _, value in pairs}:
                note(predicate, is_data)
    for node, value in triples.with_predicate(OWL + "hasValue"):
        note(triples.peek(node, ON_PROPERTY), is_literal(value))
    for node, _ in triples.with_predicate(OWL + "onDataRange"):
        note(triples.peek(node, ON_PROPERTY), True)
    for node, _ in triples.with_predicate(OWL + "targetValue"):
        note(triples.peek(node, OWL + "assertionProperty"), True)

    expressions = Expressions(triples, vocabulary, "")
    quantified = triples.with_predicate(OWL + "someValuesFrom", OWL + "allValuesFrom")
    fillers = [(triples.peek(node, ON_PROPERTY), filler) for node, filler in quantified]
    for name, filler in (*fillers, *triples.with_predicate(RDFS + "range")):
        if isinstance(filler, str):
            if isinstance(name, str):
                vocabulary.fillers.append((name, filler))  # another document may yet declare it a datatype
        elif name not in vocabulary.declared["ObjectProperty"] and expressions.is_data_range(filler):
            note(name, True)


def _named(terms: Iterable[RdfTerm]) -> set[str]:
    return {term for term in terms if isinstance(term, str)}


def _named_pairs(triples: Triples, predicate: str) -> list[tuple[str, str]]:
    return [(x, y) for x, y in triples.with_predicate(predicate) if isinstance(x, str) and isinstance(y, str)]
