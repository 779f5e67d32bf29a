"""A Parquet file as a table."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from chasepipe.abox.formats.typed_columns import keys_of, leaf, leaves
from chasepipe.abox.rows import BATCH_ROWS, Division, Rows, Span, Table
from chasepipe.errors import InputError
from chasepipe.files import locations


def open_parquet(location: str, size: int) -> Table:
    with _opened(location) as file:
        # pandas stores an index that has no name under one of its own.
        fields = [field for field in file.schema_arrow if not field.name.startswith("__index_level_")]
        rows = file.metadata.num_rows
    if len({field.name for field in fields}) < len(fields):
        raise InputError("two columns have the same name", "Give the columns distinct names.")
    paths = list(leaves(fields))
    return Table(tuple(map(".".join, paths)), partial(_read, location, size, paths), rows, Division())


@contextmanager
def _opened(location: str) -> Iterator[pq.ParquetFile]:
    with locations.open_read(location) as stream:
        try:
            # In nanoseconds, the year 9999 would overflow.
            yield pq.ParquetFile(stream, coerce_int96_timestamp_unit="us", pre_buffer=False)
        except (pa.ArrowException, OSError) as error:
            if isinstance(error, MemoryError) or getattr(error, "errno", None):
                raise
            raise InputError(f"cannot read the file as Parquet: {error}", "Write or copy it again.") from None


def _read(
    location: str, size: int, paths: Sequence[tuple[str, ...]], wanted: Sequence[int], span: Span
) -> Iterator[Rows]:
    chosen = [paths[position] for position in wanted]
    with _opened(location) as file:
        # Spark and Hive write instants in the old INT96 type, which has no place for the zone.
        instants = [column.path for column in file.schema if column.physical_type == "INT96"]
        first = 0
        for group in range(file.num_row_groups):
            # A row group belongs to the span that its share of the rows starts in.
            start, number = first * size // max(file.metadata.num_rows, 1), first + 1
            first += file.metadata.row_group(group).num_rows
            if start < span.start or (span.end is not None and start >= span.end):
                continue
            names = list({path[0]: None for path in chosen})
            for batch in file.iter_batches(BATCH_ROWS, [group], names, use_threads=False):
                columns = [_keys(leaf(batch, path), ".".join(path), instants) for path in chosen]
                yield Rows(columns, np.arange(number, number + batch.num_rows))
                number += batch.num_rows


def _keys(column: pa.Array, name: str, instants: Sequence[str]) -> pa.Array:
    if any(path == name or path.startswith(f"{name}.list.") for path in instants):
        zoned = pa.timestamp("us", "UTC")
        column = column.cast(pa.list_(zoned) if pa.types.is_nested(column.type) else zoned)
    return keys_of(column, name)
