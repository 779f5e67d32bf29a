"""Triples as a document writes them, before an IRI without a base has become a bare name."""

from __future__ import annotations

import re
from typing import NamedTuple, TypeAlias

from chasepipe.logic.terms import NULL, Constant

# An IRI is a `str`. A literal or a blank node is a `Constant`.
RdfTerm: TypeAlias = str | Constant
Triple: TypeAlias = tuple[RdfTerm, str, RdfTerm]

_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.\-]*:")
_PARTS = re.compile(r"([A-Za-z][A-Za-z0-9+.\-]*:)?(//[^/?#]*)?([^?#]*)(\?[^#]*)?(#.*)?", re.DOTALL)


class Graph(NamedTuple):
    triples: list[Triple]
    prefixes: dict[str, str]


def blank(scope: str, label: str | int) -> Constant:
    return Constant(f"{scope}_{label}", NULL)


def is_blank(term: RdfTerm) -> bool:
    return not isinstance(term, str) and term.type == NULL


def is_literal(term: RdfTerm) -> bool:
    return not isinstance(term, str) and term.type != NULL


def place(text: str, position: int) -> tuple[int, int]:
    """The line and column of a position."""
    return text.count("\n", 0, position) + 1, position - text.rfind("\n", 0, position)


def resolve(base: str, reference: str) -> str:
    """By RFC 3986. `urljoin` will not do: it drops a final "#" and ignores schemes it does not know."""
    if not base or _SCHEME.match(reference):
        return reference
    if not reference or reference[0] == "#":
        return base.partition("#")[0] + reference
    scheme, base_host, base_path, _, _ = _split(base)
    _, host, path, query, fragment = _split(reference)
    if not host and not path:
        path = base_path
    elif not host and not path.startswith("/"):
        path = (base_path[: base_path.rfind("/") + 1] or ("/" if base_host else "")) + path
    return scheme + (host or base_host) + _without_dots(path) + query + fragment


def _split(reference: str) -> tuple[str, ...]:
    parts = _PARTS.fullmatch(reference)
    assert parts  # every part is optional
    return parts.groups("")


def _without_dots(path: str) -> str:
    kept: list[str] = []
    segments = path.split("/")
    for segment in segments:
        if segment not in (".", ".."):
            kept.append(segment)
        elif segment == ".." and kept not in ([], [""]):
            kept.pop()
    return "/".join([*kept, ""] if segments[-1] in (".", "..") else kept)
