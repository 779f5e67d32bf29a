"""Users' text, made short enough for a page."""

from __future__ import annotations

from chasepipe.logic.terms import local_name
from chasepipe.tbox.analysis import wording

LONGEST_TEXT = 600


def clip(text: str, length: int = LONGEST_TEXT) -> str:
    return wording.clip(text, length)


def label(iri: str) -> str:
    return local_name(iri, "#/") or iri


def split_place(described: str) -> tuple[str, str]:
    """The place and the statement of a rule as the manifest describes it. Our own rules have no place."""
    place, _, statement = described.partition(": ")
    return (place, statement) if statement else ("", described)


def shorten(text: str, names: wording.Names) -> str:
    """An IRI becomes a prefixed name, or else its local name."""
    return clip(names.shorten(text, drop_namespaces=True))
