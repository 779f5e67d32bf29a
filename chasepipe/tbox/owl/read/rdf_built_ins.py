"""Axioms about the properties of the language itself, such as rdf:type and owl:sameAs."""

from __future__ import annotations

from chasepipe.files.rdf.graph import RdfTerm
from chasepipe.logic.rules import Gap
from chasepipe.logic.terms import HELPER, OWL, RDF_TYPE, RDFS, Predicate
from chasepipe.tbox.owl.model import Node
from chasepipe.tbox.owl.read.rdf_expressions import SYNTAX
from chasepipe.tbox.owl.read.triples import is_reserved, show
from chasepipe.tbox.owl.read.vocabulary import Vocabulary

_BELOW, _EQUIVALENT = RDFS + "subPropertyOf", OWL + "equivalentProperty"
_BOUNDS = (RDFS + "domain", RDFS + "range")
_SAME, _DIFFERENT = OWL + "sameAs", OWL + "differentFrom"
_IDENTITY = HELPER + "identity"


def is_about_the_language(subject: RdfTerm, predicate: str, value: RdfTerm) -> bool:
    if predicate in _BOUNDS:
        return subject in SYNTAX and isinstance(value, str)
    if predicate in (_BELOW, _EQUIVALENT):
        return (subject in SYNTAX or value in SYNTAX) and isinstance(subject, str) and isinstance(value, str)
    return False


def about_the_language(
    subject: RdfTerm, predicate: str, value: RdfTerm, vocabulary: Vocabulary
) -> list[Node] | Gap:
    """The axioms of OWL 2 DL that say the same, or else a gap that has no origin yet."""
    one, other = str(subject), str(value)
    if predicate in _BOUNDS:
        # The schemas of RDFS and OWL only describe the language.
        return [] if is_reserved(other) and other != OWL + "Nothing" else _gap(one, Predicate(other, 1))
    axioms: list[Node] = []
    for sub, sup in [(one, other)] if predicate == _BELOW else [(one, other), (other, one)]:
        read = _inclusion(sub, sup, vocabulary)
        if isinstance(read, Gap):
            return read if predicate == _BELOW else read._replace(predicates=None)
        axioms += read
    return axioms


def _inclusion(sub: str, sup: str, vocabulary: Vocabulary) -> list[Node] | Gap:
    if sub == sup or vocabulary.is_annotation(sub) or vocabulary.is_annotation(sup):
        return []
    if sub in SYNTAX and sup in SYNTAX:
        return _gap(sub)
    if sub == _SAME:
        return [Node("ReflexiveObjectProperty", (sup,))]
    if sub in SYNTAX:
        return _gap(sub, Predicate(sup, 2))
    if sup == _SAME:
        return [
            Node("SubObjectPropertyOf", (sub, _IDENTITY)),
            Node("ReflexiveObjectProperty", (_IDENTITY,)),
            Node("FunctionalObjectProperty", (_IDENTITY,)),
        ]
    if sup == _DIFFERENT:
        return [Node("IrreflexiveObjectProperty", (sub,))]
    if sup == RDF_TYPE and not vocabulary.is_claim:
        classes = sorted(name for name in vocabulary.classes if not is_reserved(name))
        return [Node("SubClassOf", (Node("ObjectHasValue", (sub, name)), name)) for name in classes]
    return _gap(sup)


def _gap(built_in: str, *lacking: Predicate) -> Gap:
    reason = f"{show(built_in)} is part of the language, and cannot be used as a property"
    return Gap(reason, predicates=frozenset(lacking) or None)
