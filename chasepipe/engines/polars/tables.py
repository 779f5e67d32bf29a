"""Facts on Polars: a large predicate has segments of its own, and the small ones of an arity share."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import partial
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from chasepipe.engines.algebra.frames import Frame, total_rows, union
from chasepipe.engines.polars.compile import collect, wrap
from chasepipe.engines.runner import Runner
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
        packed = data[first].to_numpy()
        if rest:
            packed = packed.astype(np.uint64) << np.uint64(32) | data[rest[0]].to_numpy()
        new = pl.Series(_sorted_distinct(packed))
        for run in self._runs:
            new = new.filter(run.gather(run.search_sorted(new).clip(upper_bound=len(run) - 1)) != new)
        if len(new):
            self._runs.append(new.rechunk())
        while len(self._runs) > 1 and 2 * len(self._runs[-1]) > len(self._runs[-2]):
            self._runs[-2:] = [pl.concat(self._runs[-2:]).sort()]
        if not rest:
            return new.to_frame(first)
        packed = new.to_numpy()
        return pl.DataFrame(
            {first: (packed >> np.uint64(32)).astype(np.uint32), rest[0]: packed.astype(np.uint32)}
        )


def _sorted_distinct(values: NDArray[Any]) -> NDArray[Any]:
    if (values[1:] > values[:-1]).all():  # as when they are copied from another predicate
        return values
    if (size := int(values.max()) + 1) < 8 * len(values):
        present = np.zeros(size, bool)
        present[values] = True
        return np.flatnonzero(present).astype(values.dtype)
    values = pl.Series(values).sort().to_numpy()
    return values[np.concatenate(([True], values[1:] != values[:-1]))]


class PolarsTables(FactTables):
    def __init__(self, engine: Runner, arities: Sequence[int]) -> None:
        super().__init__(engine, arities)
        self._large: set[int] = set()
        # By large predicate, and by -1 - arity for the small ones together.
        self._runs: dict[int, SortedRuns] = {}

    def _novel(self, candidates: Sequence[Candidates], unseen: bool) -> list[Segment]:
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
        tasks = [partial(self._novel_own, predicate, frames, unseen) for predicate, frames in own.items()]
        tasks += [
            partial(self._novel_shared, arity, pl.concat(parts), unseen) for arity, parts in shared.items()
        ]
        return self.engine.concurrently(tasks)

    def _is_large(self, predicate: int, arriving: int) -> bool:
        """Once large, always large."""
        if self.arities[predicate] and arriving + self.counts[predicate] >= self.engine.solo_rows:
            self._large.add(predicate)
        return predicate in self._large

    def _novel_own(self, predicate: int, frames: Sequence[Frame], unseen: bool) -> Segment:
        columns = arguments(self.arities[predicate])
        data = collect(union([frame.select(*columns) for frame in frames]))
        new = self._subtract(predicate, data, [predicate], unseen)
        counts = {predicate: new.height} if new.height else {}
        return Segment(wrap(new.with_columns(p=pl.lit(predicate, pl.UInt32)).select("p", *columns)), counts)

    def _novel_shared(self, arity: int, data: pl.DataFrame, unseen: bool) -> Segment:
        if data.width <= 2 and -1 - arity not in self._runs:
            known = [each for each in self.counts.keys() - self._large if self.arities[each] == arity]
        else:
            known = data["p"].unique().to_list()
        new = self._subtract(-1 - arity, data, known, unseen)
        return Segment(wrap(new), _counts(new))

    def _subtract(
        self, index: int, data: pl.DataFrame, predicates: Collection[int], unseen: bool
    ) -> pl.DataFrame:
        def known() -> pl.DataFrame:
            return collect(self.scan(predicates).select(*data.columns)) if predicates else data.clear()

        if data.width <= 2:
            if index not in self._runs:
                self._runs[index] = SortedRuns()
                self._runs[index].add(known())
            return self._runs[index].add(data)
        data = data.unique()
        if unseen or not (old := known()).height:
            return data
        if old.height > 4 * data.height:  # build the hash table on the smaller side
            old = old.join(data, on=data.columns, how="semi")
        return data.join(old, on=data.columns, how="anti")

    def _read(self, segments: Sequence[Segment], width: int) -> Frame:
        """One table of many chunks, since a union of many plans takes long to optimise."""
        if len(segments) > 1 and all(width_of(each.frame) == width for each in segments):
            return wrap(pl.concat([collect(each.frame) for each in segments], rechunk=False))
        return super()._read(segments, width)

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
