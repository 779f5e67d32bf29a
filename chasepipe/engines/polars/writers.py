"""Output on Polars: one part, streamed in this process."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import chain

import polars as pl
import pyarrow as pa

from chasepipe.engines.algebra.frames import Frame, total_rows
from chasepipe.engines.polars.compile import STREAM_FROM_ROWS, collect, lazy
from chasepipe.engines.writers import Consumer, Writers

BATCH_ROWS = 131_072


class PolarsWriters(Writers):
    def consume(
        self, frame: Frame, consumer: Consumer, whole: bool = False, cluster_by: str | None = None
    ) -> list[Mapping[str, int]]:
        batches = _batches(frame.sort([cluster_by]) if cluster_by else frame)
        first = next(batches, None)
        return [] if first is None else [consumer(0, chain([first], batches))]

    def dataframe(self, frame: Frame, schema: pa.Schema) -> pl.LazyFrame:
        types = pl.Schema(schema).dtypes()
        return lazy(frame).select(
            (
                pl.col(name)
                if kind == pl.String
                else pl.col(name).map_batches(partial(_cast, to=field.type), kind, is_elementwise=True)
            ).alias(field.name)
            for name, field, kind in zip(frame.columns, schema, types, strict=True)
        )


def from_arrow(table: pa.Table) -> pl.LazyFrame:
    return pl.DataFrame(table).lazy()


def _cast(text: pl.Series, to: pa.DataType) -> pl.Series:
    """By Arrow, as for files, so that both have the same values."""
    return pl.Series(text.to_arrow().cast(to))


def _batches(frame: Frame) -> Iterator[pa.RecordBatch]:
    rows = total_rows(frame.leaves())
    if rows is not None and rows < STREAM_FROM_ROWS:
        parts = iter([collect(frame)])
    else:
        parts = lazy(frame).collect_batches(chunk_size=BATCH_ROWS, engine="streaming")
    for part in parts:
        if part.height:
            yield from part.rechunk().to_arrow().to_batches()
