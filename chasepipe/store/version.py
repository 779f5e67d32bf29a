"""One version of a store: where it is, and its manifest."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any


@dataclass(frozen=True)
class Version:
    store: str
    id: str
    path: str
    manifest: dict[str, Any] = field(hash=False, repr=False)
    published: bool = False  # when it was opened

    @property
    def created(self) -> datetime:
        return datetime.fromisoformat(self.manifest["created"])
