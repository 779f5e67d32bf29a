"""Constants in canonical form, so that equal values are equal terms."""

from __future__ import annotations

import re

from chasepipe.logic.terms import IRI, STRING, XSD, Constant

INTEGER, DECIMAL, BOOLEAN = XSD + "integer", XSD + "decimal", XSD + "boolean"

# What an untyped cell is, by the first pattern that matches all of it. Only canonical spellings
# are numbers, so no cell loses text. The engines use the same patterns: keep to the syntax that
# Python, Rust and Java share.
CELL_TYPES = (
    (IRI, r"[A-Za-z][A-Za-z0-9+.\-]*:[^\x00-\x20<>\x22{}|\\^`]+"),
    (INTEGER, r"0|-?[1-9][0-9]*"),
    (DECIMAL, r"-?(?:0|[1-9][0-9]*)\.[0-9]*[1-9]"),
    (BOOLEAN, r"true|false"),
)
_CELL_TYPES = [(name, re.compile(pattern)) for name, pattern in CELL_TYPES]


def cell(text: str) -> Constant:
    """The term that an untyped table cell stands for."""
    return Constant(text, next((name for name, pattern in _CELL_TYPES if pattern.fullmatch(text)), STRING))


def iri(text: str) -> Constant:
    """An absolute IRI is an IRI. A relative one, which had no base, is a bare name: its text."""
    return cell(text) if ":" not in text else Constant(text, IRI)


def literal(lexical: str, datatype: str = "", language: str = "") -> Constant:
    """The canonical constant for a literal."""
    if language:
        return Constant(lexical, "@" + language.lower())
    return Constant(lexical, STRING if datatype in ("", XSD + "string") else datatype)
