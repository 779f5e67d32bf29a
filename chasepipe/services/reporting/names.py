"""Users' text, made short enough for a page."""

from __future__ import annotations

import re
from collections.abc import Mapping

from chasepipe.logic.terms import local_name
from chasepipe.tbox.syntax.dlgp_terms import STANDARD_PREFIXES

LONGEST_TEXT = 600
# In angle brackets, or bare as in the rows of violations/.
_IRI = re.compile(r"<([A-Za-z][\w+.\-]{0,30}:[^\s<>]+)>|(https?://[^\s<>(),\"]+)")


def clip(text: str, length: int = LONGEST_TEXT) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def label(iri: str) -> str:
    return local_name(iri, "#/") or iri


def split_place(described: str) -> tuple[str, str]:
    """The place and the statement of a rule as the manifest describes it. Our own rules have no place."""
    place, _, statement = described.partition(": ")
    return (place, statement) if statement else ("", described)


def shorten(text: str, prefixes: Mapping[str, str]) -> str:
    """An IRI becomes a prefixed name, or else its local name."""
    names = {namespace: name for name, namespace in {**STANDARD_PREFIXES, **prefixes}.items()}

    def short(match: re.Match[str]) -> str:
        local = label(iri := match[1] or match[2])
        namespace = iri.removesuffix(local)
        return f"{names[namespace]}:{local}" if namespace in names else local if namespace else match[0]

    return clip(_IRI.sub(short, text))
