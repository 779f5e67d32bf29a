"""The chase's own integer tables, kept in `_state/` so that an update can go on from them."""

from __future__ import annotations

import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from chasepipe.engines.algebra.frames import Frame
from chasepipe.engines.protocol import Engine
from chasepipe.engines.stored import Stored, paths_of
from chasepipe.files import locations


@dataclass(frozen=True, slots=True)
class Part:
    """Some facts as text and as ids. An update keeps a part, or writes it anew, as a whole."""

    texts: Sequence[str]
    segments: Sequence[Stored]
    asserted: Sequence[Sequence[int]] = field(default_factory=list)  # predicate and count

    @staticmethod
    def from_json(content: dict[str, Any]) -> Part:
        return Part(content["texts"], [Stored(**each) for each in content["segments"]], content["asserted"])


class Archive:
    """Puts frames into a version's folder. `kept` lists what is to be carried over from `previous`."""

    def __init__(self, engine: Engine, version: str, previous: str = "") -> None:
        self._engine, self._version = engine, version
        self._previous = f"{previous}/" if previous else ""
        self.kept: list[str] = []

    def put(
        self, frame: Frame, folder: str, predicates: Sequence[int] = (), counts: Sequence[int] = ()
    ) -> Stored:
        paths = paths_of(frame)
        if paths and self._previous and all(each.startswith(self._previous) for each in paths):
            files = [each.removeprefix(self._previous) for each in paths]
            self.kept += files
        elif paths and not any(map(locations.is_remote, [self._version, *paths])):
            files = [
                self._link(file, folder)
                for each in paths
                for file in locations.list_files(each)
                if file.relative.endswith(".parquet")
            ]
        else:
            written = self._engine.write_parquet(frame, locations.join(self._version, folder))
            files = [f"{folder}/{name}" for name in written]
        return Stored(files, frame.columns, frame.rows or 0, predicates, counts)

    def _link(self, file: locations.FileInfo, folder: str) -> str:
        relative = f"{folder}/part-{uuid.uuid4().hex}.parquet"
        locations.link_or_copy(file.location, locations.join(self._version, relative))
        return relative
