"""Ontologies and rules in a short form for tests."""

import re

from chasepipe.files.document import Document
from chasepipe.tbox.owl.read import read_ontology

NS = "http://example.org/"


def document(text):
    """Axioms in functional syntax, one ontology line for each line of the text."""
    prefixes = f"Prefix(:=<{NS}>) Prefix(swrlb:=<http://www.w3.org/2003/11/swrlb#>)"
    text = re.sub(r"\?(\w+)", r"Variable(:\1)", text)
    return f"{prefixes} Ontology({text})"


def owl(text):
    return read_ontology([Document("test.ofn", document(text))], lambda _: None)


def show(rule):
    """With local names, and H for any helper."""

    def name(text):
        return "H" if text.startswith("urn:chasepipe:") else re.split("[#/]", text)[-1]

    def atoms(side):
        return ", ".join(f"{name(p.name)}({','.join(name(term[0]) for term in terms)})" for p, terms in side)

    return f"{atoms(rule.head)} :- {atoms(rule.body)}".strip()
