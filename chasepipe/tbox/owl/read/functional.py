"""OWL 2 functional-style syntax."""

from __future__ import annotations

import re

from chasepipe.files.document import Document
from chasepipe.tbox.owl.model import Argument, Axiom, Node
from chasepipe.tbox.owl.read.source import MAX_NESTING, Source, checked_axiom, too_deep, typed_source
from chasepipe.tbox.owl.read.tokens import Tokens


def read_functional(document: Document) -> Source:
    tokens = Tokens(document)
    while tokens.accept("Prefix"):
        tokens.expect("(")
        tokens.declare_prefix("=")
        tokens.expect(")")
    tokens.expect("Ontology")
    tokens.expect("(")
    iris, imports = [], []
    axioms: list[Axiom] = []
    left_out: list[Argument] = []
    while tokens.peek().kind == "iri" or ":" in tokens.peek().text:
        iris.append(tokens.iri(tokens.next()))
    while not tokens.accept(")"):
        keyword = tokens.next()
        if keyword.kind != "word" or not tokens.accept("("):
            raise tokens.unexpected(keyword, 'an axiom or ")"')
        if keyword.text == "Import":
            imports.append(tokens.iri(tokens.next()))
            tokens.expect(")")
        elif (node := _node(tokens, keyword.text, 0)).kind == "Annotation":
            left_out += node.args
        else:
            axioms += checked_axiom(node, document.name, tokens.place(keyword)[0])
    if tokens.peek().kind != "end":
        raise tokens.unexpected(tokens.peek(), "the end of the file")
    return typed_source(document.name, axioms, iris, imports, tokens.prefixes, left_out)


def _node(tokens: Tokens, kind: str, depth: int) -> Node:
    """From after the opening bracket."""
    if depth > MAX_NESTING:
        raise too_deep(tokens.file, *tokens.place(tokens.peek()))
    arguments: list[Argument] = []
    while (token := tokens.next()).text != ")":
        if token.text == "(" and kind == "HasKey":
            arguments.append(_node(tokens, "Properties", depth + 1))
        elif token.kind == "word" and ":" not in token.text:
            if re.fullmatch("[0-9]{1,18}", token.text):
                arguments.append(int(token.text))
            elif not tokens.accept("("):
                raise tokens.unexpected(token, "a name with a prefix, or an IRI in angle brackets")
            elif (inner := _node(tokens, token.text, depth + 1)).kind != "Annotation":
                arguments.append(inner)
        else:
            arguments.append(tokens.term(token))
    return Node(kind, tuple(arguments))
