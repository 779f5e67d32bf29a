"""IRI templates, as in R2RML: `http://example.org/supplier/{id}`."""

from __future__ import annotations

import re
from typing import NamedTuple

# R2RML's IRI-safe characters: RFC 3987's `iunreserved`.
_PLANES = "".join(f"{chr(plane << 16)}-{chr(plane << 16 | 0xFFFD)}" for plane in range(1, 14))
SAFE = f"A-Za-z0-9._~\xa0-\ud7ff\uf900-\ufdcf\ufdf0-\uffef{_PLANES}\U000e1000-\U000efffd-"


class Template(NamedTuple):
    """Invariant: there is a fixed part, perhaps empty, before and after each column."""

    fixed: tuple[str, ...]
    columns: tuple[str, ...]


def parse_template(text: str) -> Template:
    """Raises ValueError."""
    parts = re.split(r"\{([^{}]+)\}", text)
    for part in parts[::2]:
        if found := re.search(r'[\x00-\x20<>"{}|\\^`]', part):
            problem = "has no partner or no column name" if found[0] in "{}" else "cannot be part of an IRI"
            raise ValueError(f"{found[0]!r} {problem}")
    return Template(tuple(parts[::2]), tuple(parts[1::2]))


def percent_encoded(text: str) -> str:
    return re.sub(f"[^{SAFE}]", lambda found: "".join(f"%{byte:02X}" for byte in found[0].encode()), text)
