"""Facts on Polars: a large predicate has segments of its own, and the small ones of an arity share."""

from __future__ import annotations

import operator
from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import partial

import polars as pl

from chasepipe.algebra.expressions import col, lit
from chasepipe.algebra.frames import Frame, total_rows, union
from chasepipe.engines.polars.compile import collect, wrap
from chasepipe.engines.protocol import Engine
from chasepipe.engines.tables import Candidates, FactTables, Segment, arguments, width_of


class SortedRuns:
    """A growing set of rows of one or two ids, packed into integers.

    Looking sorted candidates up in sorted runs costs no pass over the known facts, as a join would.
    """

    def __init__(self) -> None:
        self._runs: list[pl.Series] = []

    def add(self, data: pl.DataFrame) -> pl.DataFrame:
        """Return the rows that were new."""
        first, *rest = data.columns
        packed = data[first].cast(pl.UInt64) * (1 << 32) + data[rest[0]] if rest else data[first]
        packed = packed.sort().unique(maintain_order=True)
        for run in self._runs:
            packed = packed.filter(
                run.gather(run.search_sorted(packed).clip(upper_bound=len(run) - 1)) != packed
            )
        if len(packed):
            self._runs.append(packed.rechunk())
        while len(self._runs) > 1 and 2 * len(self._runs[-1]) > len(self._runs[-2]):
            self._runs[-2:] = [pl.concat(self._runs[-2:]).sort()]
        if not rest:
            return packed.to_frame(first)
        return pl.DataFrame({first: packed // (1 << 32), rest[0]: packed & 0xFFFFFFFF}).cast(pl.UInt32)


class PolarsTables(FactTables):
    def __init__(self, engine: Engine, arities: Sequence[int]) -> None:
        super().__init__(engine, arities)
        self._large: set[int] = set()
        # By large predicate, and by -1 - arity for the small ones together.
        self._runs: dict[int, SortedRuns] = {}

    def _novel(self, candidates: Sequence[Candidates]) -> list[Segment]:
        own: defaultdict[int, list[Frame]] = defaultdict(list)
        others: defaultdict[int, list[Frame]] = defaultdict(list)
        mixed: list[tuple[pl.DataFrame, dict[int, int]]] = []
        for frame, predicates in candidates:
            if len(predicates) == 1 and self._is_large(only := next(iter(predicates)), _scanned(frame)):
                own[only].append(frame)
            else:
                others[width_of(frame)].append(frame)
        for frames in others.values():
            data = collect(union(frames))
            mixed.append((data, counts := _counts(data)))
            for predicate, count in counts.items():
                self._is_large(predicate, count)
        shared: defaultdict[int, list[pl.DataFrame]] = defaultdict(list)
        for data, counts in mixed:
            small: defaultdict[int, list[int]] = defaultdict(list)
            for predicate in counts.keys() - self._large:
                small[self.arities[predicate]].append(predicate)
            for arity, group in small.items():
                part = data if len(group) == len(counts) else data.filter(pl.col("p").is_in(group))
                shared[arity].append(part.select("p", *arguments(arity)))
            if large := list(counts.keys() & self._large):
                for (predicate,), part in (
                    data.filter(pl.col("p").is_in(large)).partition_by("p", as_dict=True).items()
                ):
                    own[predicate].append(wrap(part))
        tasks = [partial(self._novel_own, predicate, frames) for predicate, frames in own.items()]
        tasks += [partial(self._novel_shared, arity, pl.concat(parts)) for arity, parts in shared.items()]
        return self.engine.concurrently(tasks)

    def _is_large(self, predicate: int, arriving: int) -> bool:
        """Once large, always large."""
        if self.arities[predicate] and arriving + self.counts[predicate] >= self.engine.solo_rows:
            self._large.add(predicate)
        return predicate in self._large

    def _novel_own(self, predicate: int, frames: Sequence[Frame]) -> Segment:
        columns = arguments(self.arities[predicate])
        data = collect(union([frame.select(*columns) for frame in frames]))
        new = self._subtract(predicate, data, [predicate])
        counts = {predicate: new.height} if new.height else {}
        return Segment(
            wrap(new).select(p=lit(predicate, "id"), **{name: col(name) for name in columns}), counts
        )

    def _novel_shared(self, arity: int, data: pl.DataFrame) -> Segment:
        if data.width <= 2 and -1 - arity not in self._runs:
            known = [each for each in self.counts.keys() - self._large if self.arities[each] == arity]
        else:
            known = data["p"].unique().to_list()
        new = self._subtract(-1 - arity, data, known)
        return Segment(wrap(new), _counts(new))

    def _subtract(self, index: int, data: pl.DataFrame, predicates: Collection[int]) -> pl.DataFrame:
        def known() -> pl.DataFrame:
            return collect(self.scan(predicates).select(*data.columns)) if predicates else data.clear()

        if data.width <= 2:
            if index not in self._runs:
                self._runs[index] = SortedRuns()
                self._runs[index].add(known())
            return self._runs[index].add(data)
        data, old = data.unique(), known()
        # A column with only larger ids than any known, as new nulls have, makes all rows new.
        if not (old.height and data.height) or any(map(operator.gt, data.min().row(0), old.max().row(0))):
            return data
        if old.height > 4 * data.height:  # build the hash table on the smaller side
            old = old.join(data, on=data.columns, how="semi")
        return data.join(old, on=data.columns, how="anti")

    def _segment(self, frame: Frame) -> Segment:
        data = collect(frame)
        return Segment(wrap(data), _counts(data))

    def _adopted(self, frame: Frame, counts: dict[int, int]) -> Segment:
        for predicate, count in counts.items():
            self._is_large(predicate, count)
        return Segment(wrap(collect(frame)), counts)

    def _forget(self, predicates: Collection[int]) -> None:
        for predicate in predicates:
            self._runs.pop(predicate if predicate in self._large else -1 - self.arities[predicate], None)
            if not self.counts[predicate]:
                self._large.discard(predicate)
                self._runs.pop(-1 - self.arities[predicate], None)


def _counts(data: pl.DataFrame) -> dict[int, int]:
    return dict(data["p"].value_counts().iter_rows())


def _scanned(frame: Frame) -> int:
    return frame.rows if frame.rows is not None else total_rows(frame.leaves()) or 0
