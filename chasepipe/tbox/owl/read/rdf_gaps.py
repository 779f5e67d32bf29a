"""What a triple that is no axiom could have added, had it been one."""

from __future__ import annotations

from collections import defaultdict
from functools import cached_property

from chasepipe.files.rdf.graph import RdfTerm
from chasepipe.logic.terms import OWL, RDF, RDF_TYPE, RDFS, SAME, Predicate, local_name
from chasepipe.tbox.owl.read.triples import CARDINALITIES, CONSTRUCTORS, NIL, PARTS, Triples, is_reserved
from chasepipe.tbox.owl.read.vocabulary import Vocabulary


def _spellings(*names: str) -> set[str]:
    """Whatever the case and the namespace, which are what people get wrong."""
    return {local_name(name).lower() for name in names}


_MERGING = _spellings(
    *CARDINALITIES,
    *("oneOf", "hasValue", "hasKey", "FunctionalProperty", "InverseFunctionalProperty", "Imp", "head"),
)
# An axiom made of these adds facts only to the classes and properties that it names.
_LOCAL = _spellings(
    *CONSTRUCTORS,
    *PARTS,
    *("subClassOf", "subPropertyOf", "domain", "range", "equivalentClass", "equivalentProperty"),
    *("disjointWith", "inverseOf", "propertyChainAxiom", "propertyDisjointWith", "disjointUnionOf"),
)
_INERT = {NIL, OWL + "Thing", OWL + "Nothing", RDFS + "Resource", RDF + "List"}


class Reach:
    def __init__(self, triples: Triples, vocabulary: Vocabulary) -> None:
        self._triples, self._vocabulary = triples, vocabulary

    @cached_property
    def _descriptions(self) -> dict[RdfTerm, list[tuple[str, RdfTerm]]]:
        found = defaultdict(list)
        for predicate in (*CONSTRUCTORS, *PARTS, OWL + "inverseOf"):
            for subject, value in self._triples.with_predicate(predicate):
                found[subject].append((predicate, value))
        return found

    def of(self, subject: RdfTerm, predicate: str, value: RdfTerm) -> frozenset[Predicate] | None:
        """None if it could be any predicate: the triple has a word of the language out of its place."""
        keywords, terms = {predicate}, {subject, value}
        if predicate == RDF_TYPE:
            keywords = set()
            if isinstance(value, str) and is_reserved(value):
                keywords, terms = {value}, {subject}
        pending = list(terms)
        while pending:
            node = pending.pop()
            # A named class is described by axioms of its own, unless this triple is one of them.
            if isinstance(node, str) and node != subject and not self._triples.has(node, RDF + "first"):
                continue
            for part, term in self._descriptions.get(node, ()):
                keywords.add(part)
                if term not in terms:
                    terms.add(term)
                    pending.append(term)
        vocabulary, spellings = self._vocabulary, _spellings(*keywords)
        names = {
            term for term in terms - _INERT if isinstance(term, str) and not vocabulary.is_datatype(term)
        }
        if not spellings <= _LOCAL | _MERGING or any(map(is_reserved, names)):
            return None
        found = {predicate for name in names for predicate in self._predicates(name)}
        return frozenset(found if spellings.isdisjoint(_MERGING) else {*found, SAME})

    def _predicates(self, name: str) -> list[Predicate]:
        as_class, as_property = Predicate(name, 1), Predicate(name, 2)
        is_class, is_property = name in self._vocabulary.classes, self._vocabulary.is_logical(name)
        if is_class == is_property:
            return [as_class, as_property]
        return [as_class if is_class else as_property]
