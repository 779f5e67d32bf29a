from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from chasepipe.files import locations
from chasepipe.store import Version, open_version
from chasepipe.store import verify as find_problems
from chasepipe.store.pointer import REPAIR, DamagedError

StorePath: TypeAlias = str | os.PathLike[str]


@dataclass(frozen=True, slots=True)
class StoreInfo:
    """One version of a store. Pass it wherever a store is wanted, to read just that version."""

    path: str  # the version's folder
    version: str
    published: bool
    complete: bool
    consistent: bool
    reasons: tuple[str, ...]  # why it is not complete
    facts: int
    inferred: int
    manifest: Mapping[str, Any] = field(repr=False)

    def __fspath__(self) -> str:
        return self.path

    @staticmethod
    def of(version: Version) -> StoreInfo:
        manifest = version.manifest
        verdicts = manifest["complete"], manifest["consistent"], tuple(manifest["reasons"])
        return StoreInfo(
            version.path,
            version.id,
            version.published,
            *verdicts,
            manifest["facts"],
            manifest["inferred"],
            manifest,
        )

    def to_json(self) -> dict[str, Any]:
        described = {name: value for name, value in self.manifest.items() if name not in ("files", "crc32")}
        return {"path": locations.redact(self.path), "published": self.published, **described}


def info(store: StorePath, *, verify: bool = False) -> StoreInfo:
    """What the published version of a store holds, and what is certified about it.

    `verify` reads every file, and raises InputError if one is missing, surplus or damaged.
    """
    version = open_version(os.fspath(store))
    if verify and (problems := find_problems(version)):
        lines = "".join(f"\n  - {each}" for each in problems)
        raise DamagedError(f"the version is damaged:{lines}", REPAIR, locations.redact(version.path))
    return StoreInfo.of(version)
