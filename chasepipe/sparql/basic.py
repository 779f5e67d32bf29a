"""SELECT and ASK over one basic graph pattern, as a conjunctive query."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import rdflib
from pyparsing import ParseBaseException
from rdflib.plugins.sparql.parser import parseQuery

from chasepipe.errors import InputError
from chasepipe.files.document import Document
from chasepipe.logic.literals import iri, literal
from chasepipe.logic.rules import Query
from chasepipe.logic.terms import OWL, RDF, RDF_TYPE, RDFS, XSD, Atom, Term, Variable, atom, variables_of
from chasepipe.querying.matching import TRIPLE, TYPE


def parse_basic(document: Document, known: Mapping[str, str]) -> Query:
    try:
        prologue, tree = parseQuery(document.text)
    except ParseBaseException as error:
        raise InputError("This is not SPARQL.", "", document.name, error.lineno, error.col) from None
    prefixes = {"rdf": RDF, "rdfs": RDFS, "owl": OWL, "xsd": XSD, **known}
    prefixes |= {each.prefix or "": str(each.iri) for each in prologue if each.name == "PrefixDecl"}
    refusal = InputError("Only SELECT and ASK over a basic graph pattern are read.", "", document.name)

    def term(node: Any) -> Term:
        if isinstance(node, rdflib.Variable | rdflib.BNode):
            return Variable(str(node) if isinstance(node, rdflib.Variable) else f"_:{node}")
        if isinstance(node, rdflib.URIRef):
            return iri(str(node))
        if isinstance(node, rdflib.Literal):
            return literal(str(node), str(node.datatype or ""))
        if node.name == "pname" and (node.prefix or "") in prefixes:
            return iri(prefixes[node.prefix or ""] + (node.localname or ""))
        if node.name == "literal":
            datatype = term(node.datatype)[0] if node.datatype else ""
            return literal(str(node.string), datatype, node.lang or "")
        if node.name in ("PathAlternative", "PathSequence") and len(node.part) == 1:
            return term(node.part[0])
        if node.name == "PathElt" and not node.mod:
            return term(node.part)
        raise refusal

    if tree.name not in ("SelectQuery", "AskQuery") or set(tree) - {"projection", "where", "modifier"}:
        raise refusal
    parts = tree.where.part or ()
    if tree.where.name == "SubSelect" or any(each.name != "TriplesBlock" for each in parts):
        raise refusal
    terms = [term(node) for part in parts for run in part.triples for node in run]
    body = tuple(_atom(*terms[at : at + 3]) for at in range(0, len(terms), 3))
    visible = [each for each in dict.fromkeys(terms) if isinstance(each, Variable) and ":" not in each.name]
    selected = [Variable(str(each.var)) for each in tree.projection] if tree.projection else visible
    answer = () if tree.name == "AskQuery" else tuple(selected)
    if not set(answer) <= set(variables_of(body)):
        raise refusal
    return Query(answer, body, tuple(each.name for each in answer))


def _atom(subject: Term, verb: Term, value: Term) -> Atom:
    if isinstance(verb, Variable):
        return Atom(TRIPLE, (subject, verb, value))
    if verb.text != RDF_TYPE:
        return atom(verb.text, subject, value)
    return Atom(TYPE, (subject, value)) if isinstance(value, Variable) else atom(value.text, subject)
