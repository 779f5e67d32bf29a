"""Lazy relational plans, which an engine compiles and runs.

Column names are ours (`[a-z_][a-z0-9_]*`), never a user's. Every frame has at least one column.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from chasepipe.engines.algebra.expressions import ColumnType, Expr, col

if TYPE_CHECKING:
    import pyarrow as pa

JoinKind: TypeAlias = Literal["inner", "left", "semi", "anti"]


@dataclass(frozen=True, eq=False)
class Frame:
    columns: tuple[str, ...]
    inputs: tuple[Frame, ...]
    rows: int | None  # an upper bound, where one is known; engines broadcast by it

    def select(self, *kept: str, **computed: Expr) -> Frame:
        named = {**{name: col(name) for name in kept}, **computed}
        return Select(tuple(named), (self,), self.rows, tuple(named.values()))

    def with_columns(self, **computed: Expr) -> Frame:
        return self.select(*self.columns, **computed)

    def drop(self, *names: str) -> Frame:
        return self.select(*(name for name in self.columns if name not in names))

    def filter(self, condition: Expr) -> Frame:
        return Filter(self.columns, (self,), self.rows, condition)

    def at_most(self, rows: int | None) -> Frame:
        """The same plan, with what the caller knows of its size."""
        return replace(self, rows=rows)

    def distinct(self) -> Frame:
        return Distinct(self.columns, (self,), self.rows)

    def join(self, other: Frame, how: JoinKind = "inner") -> Frame:
        """The natural join: on the columns that both have, which may be none. Missing never matches."""
        on = tuple(name for name in self.columns if name in other.columns)
        if how in ("semi", "anti"):
            return Join(self.columns, (self, other), self.rows, on, how)
        added = tuple(name for name in other.columns if name not in on)
        return Join(self.columns + added, (self, other), None, on, how)

    def group_by(self, keys: Sequence[str], **aggregates: Expr) -> Frame:
        """With no keys there is exactly one row."""
        rows = self.rows if keys else 1
        return GroupBy((*keys, *aggregates), (self,), rows, tuple(keys), tuple(aggregates.values()))

    def sort(self, by: Sequence[str], descending: Sequence[bool] = ()) -> Frame:
        """Missing values are the least. Only `limit`, `select` and output keep the order."""
        return Sort(self.columns, (self,), self.rows, tuple(by), tuple(descending) or (False,) * len(by))

    def limit(self, count: int | None, offset: int = 0) -> Frame:
        return Limit(self.columns, (self,), self.rows if count is None else count, count, offset)

    def map_batches(
        self, function: Callable[[pa.RecordBatch], Iterable[pa.RecordBatch]], **schema: ColumnType
    ) -> Frame:
        """Run Python where the data is. The function must be importable or picklable, and pure."""
        return MapBatches(tuple(schema), (self,), None, function, schema)

    def leaves(self) -> Iterable[Frame]:
        stack: list[Frame] = [self]
        while stack:
            frame = stack.pop()
            stack.extend(frame.inputs)
            if not frame.inputs:
                yield frame


@dataclass(frozen=True, eq=False)
class Native(Frame):
    """Data that one engine holds or can read. `rows` is exact when it came from `Engine.materialize`."""

    handle: Any
    paths: tuple[str, ...] = ()  # of the Parquet that it is all of, if any


@dataclass(frozen=True, eq=False)
class Select(Frame):
    expressions: tuple[Expr, ...]


@dataclass(frozen=True, eq=False)
class Filter(Frame):
    condition: Expr


@dataclass(frozen=True, eq=False)
class Distinct(Frame):
    pass


@dataclass(frozen=True, eq=False)
class Join(Frame):
    on: tuple[str, ...]
    how: JoinKind


@dataclass(frozen=True, eq=False)
class Union(Frame):
    pass


@dataclass(frozen=True, eq=False)
class GroupBy(Frame):
    keys: tuple[str, ...]
    aggregates: tuple[Expr, ...]


@dataclass(frozen=True, eq=False)
class Sort(Frame):
    by: tuple[str, ...]
    descending: tuple[bool, ...]


@dataclass(frozen=True, eq=False)
class Limit(Frame):
    count: int | None
    offset: int


@dataclass(frozen=True, eq=False)
class MapBatches(Frame):
    function: Callable[[pa.RecordBatch], Iterable[pa.RecordBatch]]
    schema: Mapping[str, ColumnType]


def union(frames: Sequence[Frame]) -> Frame:
    """By column name, keeping duplicates. There must be at least one frame."""
    columns = frames[0].columns
    if len(frames) == 1:
        return frames[0]
    aligned = tuple(frame if frame.columns == columns else frame.select(*columns) for frame in frames)
    return Union(columns, aligned, total_rows(frames))


def total_rows(frames: Iterable[Frame]) -> int | None:
    sizes = [frame.rows for frame in frames]
    return None if None in sizes else sum(size or 0 for size in sizes)
