"""A small input held in memory: a rule file, an ontology, a query or a job file."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Document:
    name: str  # the path or URI as the user gave it, for messages
    text: str  # decompressed and decoded, without a byte-order mark; an XML declaration may be stale

    @property
    def scope(self) -> str:
        """A prefix for the labels of this document's nulls, which no other document shares."""
        return hashlib.sha256(f"{self.name}\0{self.text}".encode(errors="surrogatepass")).hexdigest()[:16]
