"""Facts on Spark: each round is one folder of Parquet in the work folder, whatever its predicates."""

from __future__ import annotations

from collections.abc import Sequence

from chasepipe.engines.algebra.expressions import COUNT, ColumnType, coalesce, col
from chasepipe.engines.algebra.frames import Frame, Native, total_rows
from chasepipe.engines.spark.compile import BROADCAST_ROWS
from chasepipe.engines.spark.runner import ONE_TASK_ROWS, SparkRunner
from chasepipe.engines.tables import ZERO, Candidates, FactTables, Segment, arguments, resize, stack, width_of

# Wider relations are kept apart, so that classes and properties are not padded to their width.
NARROW = 4


class SparkTables(FactTables):
    def __init__(self, engine: SparkRunner, arities: Sequence[int]) -> None:
        super().__init__(engine, arities)
        self._spark = engine
        self._scans: dict[tuple[frozenset[Segment], int], Frame] = {}

    def _novel(self, candidates: Sequence[Candidates], unseen: bool) -> list[Segment]:
        everything = stack([each.frame for each in candidates])
        if unseen:
            return [self._segment(everything.distinct())]
        predicates = {predicate for each in candidates for predicate in each.predicates}
        wide = {predicate for predicate in predicates if self.arities[predicate] > NARROW}
        if not wide or wide == predicates or (total_rows(everything.leaves()) or 0) <= ONE_TASK_ROWS:
            return [self._subtract(everything, predicates)]
        segments = []
        for group in (wide, predicates - wide):
            frame = stack([each.frame for each in candidates if not group.isdisjoint(each.predicates)])
            frame = frame.join(self.engine.table({"p": sorted(group)}), "semi")
            segments.append(self._subtract(frame, group))
        return segments

    def _subtract(self, candidates: Frame, predicates: set[int]) -> Segment:
        width = max(self.arities[predicate] for predicate in predicates)
        new = resize(candidates, width).distinct()
        if sum(self.counts[predicate] for predicate in predicates) > BROADCAST_ROWS:
            # Worth a look first: few candidates are broadcast, and the known facts stay where they are.
            seen = self._segment(new)
            new, predicates = seen.frame, set(seen.counts)
            if not any(self.counts[predicate] for predicate in predicates):
                return seen
        if predicates := {predicate for predicate in predicates if self.counts[predicate]}:
            known = resize(self.scan(predicates), width)
            if new.rows is not None and new.rows <= BROADCAST_ROWS < (known.rows or 0):
                known = known.join(new, "semi").at_most(new.rows)
            new = new.join(known, "anti")
        return self._segment(new)

    def _segment(self, frame: Frame) -> Segment:
        written, _ = self._spark.checkpoint(frame, sort_by="p")
        counts = dict(self.engine.rows(written.group_by(["p"], facts=COUNT))) if written.rows else {}
        return Segment(written, counts)

    def _read(self, segments: Sequence[Segment], width: int) -> Frame:
        """One scan of many folders, since a union of scans takes long to plan."""
        if len(segments) == 1:
            return resize(segments[0].frame, width)
        key = (frozenset(segments), width)
        if key not in self._scans:
            schema: dict[str, ColumnType] = dict.fromkeys(("p", *arguments(width)), "id")
            rows = total_rows(segment.frame for segment in segments)
            frame = self.engine.read_parquet(
                [path for each in segments if isinstance(each.frame, Native) for path in each.frame.paths],
                rows,
                **schema,
            )
            absent = arguments(width)[min(width_of(segment.frame) for segment in segments) :]
            self._scans[key] = frame.with_columns(**{name: coalesce(col(name), ZERO) for name in absent})
        return self._scans[key]
