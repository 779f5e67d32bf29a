"""Frames of ids at rest, in a store or in a work folder."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from chasepipe.engines.algebra.expressions import ColumnType
from chasepipe.engines.algebra.frames import Frame, Native
from chasepipe.engines.runner import Runner
from chasepipe.files import locations


@dataclass(frozen=True, slots=True)
class Stored:
    """A frame in Parquet files. All its columns are ids, except a `key`."""

    files: Sequence[str]
    columns: Sequence[str]
    rows: int
    predicates: Sequence[int] = ()
    counts: Sequence[int] = ()  # for each predicate, where the facts are distinct

    def open(self, engine: Runner, root: str = "") -> Frame:
        schema: dict[str, ColumnType] = {name: "text" if name == "key" else "id" for name in self.columns}
        return engine.read_parquet(
            [locations.join(root, each) if root else each for each in self.files], self.rows, **schema
        )


def paths_of(frame: Frame) -> Sequence[str]:
    return frame.paths if isinstance(frame, Native) else ()
