"""SWRL rules, from their triples."""

from __future__ import annotations

from chasepipe.files.rdf.graph import RdfTerm
from chasepipe.tbox.owl.model import Argument, Node
from chasepipe.tbox.owl.read.grammar import ShapeError
from chasepipe.tbox.owl.read.rdf_expressions import Expressions, named_property
from chasepipe.tbox.owl.read.triples import Triples
from chasepipe.tbox.owl.read.vocabulary import SWRL

ATOM_TYPES = {
    SWRL + "ClassAtom": "ClassAtom",
    SWRL + "DataRangeAtom": "DataRangeAtom",
    SWRL + "IndividualPropertyAtom": "ObjectPropertyAtom",
    SWRL + "DatavaluedPropertyAtom": "DataPropertyAtom",
    SWRL + "BuiltinAtom": "BuiltInAtom",
    SWRL + "SameIndividualAtom": "SameIndividualAtom",
    SWRL + "DifferentIndividualsAtom": "DifferentIndividualsAtom",
}


def read_rule(rule: RdfTerm, triples: Triples, expressions: Expressions, variables: set[RdfTerm]) -> Node:
    def argument(term: RdfTerm) -> Argument:
        if term not in variables:
            return term
        return Node("Variable", (term if isinstance(term, str) else f"_:{term.text}",))

    def atom(node: RdfTerm) -> Node:
        def part(name: str) -> RdfTerm:
            return triples.take(node, SWRL + name)

        kinds = [kind for iri, kind in ATOM_TYPES.items() if node in triples.typed(iri)]
        if len(kinds) != 1:
            raise ShapeError("an atom of the rule is of no known type")
        kind = kinds[0]
        if kind == "BuiltInAtom":
            return Node(
                kind, (named_property(part("builtin")), *map(argument, triples.items(part("arguments"))))
            )
        first = argument(part("argument1"))
        if kind == "ClassAtom":
            return Node(kind, (expressions.class_expression(part("classPredicate")), first))
        if kind == "DataRangeAtom":
            return Node(kind, (expressions.data_range(part("dataRange")), first))
        second = argument(part("argument2"))
        if kind == "ObjectPropertyAtom":
            return Node(kind, (expressions.object_property(part("propertyPredicate")), first, second))
        if kind == "DataPropertyAtom":
            return Node(kind, (named_property(part("propertyPredicate")), first, second))
        return Node(kind, (first, second))

    body, head = (
        tuple(map(atom, triples.items(triples.take(rule, SWRL + side)))) for side in ("body", "head")
    )
    return Node("DLSafeRule", (Node("Body", body), Node("Head", head)))
