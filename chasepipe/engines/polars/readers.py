"""Input on Polars: the tasks feed one streaming scan."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import polars as pl
from polars.io.plugins import register_io_source

from chasepipe.engines.algebra.expressions import ColumnType
from chasepipe.engines.algebra.frames import Frame
from chasepipe.engines.polars.compile import TYPES, wrap
from chasepipe.engines.readers import Readers, Task
from chasepipe.errors import InputError

if TYPE_CHECKING:
    import pyarrow as pa

SMALLEST_BATCH = 20_000


class PolarsReaders(Readers):
    in_process = True

    def __init__(self) -> None:
        self.splitter = _split

    def scan(self, tasks: Sequence[Task], rows: int | None, **schema: ColumnType) -> Frame:
        types = pl.Schema({name: TYPES[column_type] for name, column_type in schema.items()})

        def source(
            columns: list[str] | None, condition: pl.Expr | None, limit: int | None, _: int | None
        ) -> Iterator[pl.DataFrame]:
            for batch in _batches(tasks):
                data = pl.DataFrame(batch).cast(types)
                if limit is not None:
                    data = data.head(limit)
                    limit -= data.height
                data = data if condition is None else data.filter(condition)
                yield data if columns is None else data.select(columns)
                if limit == 0:
                    return

        return wrap(register_io_source(source, schema=types), rows)

    def catalog_table(self, name: str) -> Any:
        raise InputError(
            f"the catalog table {name} can be read only on Spark", "Use --engine spark, or give its path."
        )


def _batches(tasks: Sequence[Task]) -> Iterator[pa.RecordBatch]:
    """Small batches are joined, since each costs Polars about as much as a thousand rows."""
    import pyarrow as pa

    held: list[pa.RecordBatch] = []
    rows = 0
    for batch in (batch for task in tasks for batch in task.run()):
        if batch.num_rows >= SMALLEST_BATCH:
            yield batch
            continue
        if held and (rows >= SMALLEST_BATCH or batch.schema != held[0].schema):
            yield pa.concat_batches(held)
            held, rows = [], 0
        held.append(batch)
        rows += batch.num_rows
    if held:
        yield pa.concat_batches(held)


def _split(lines: bytes, delimiter: str, width: int, quoted: bool) -> list[pa.Array] | None:
    schema = {f"c{position}": pl.String for position in range(width)}
    quote = '"' if quoted else None
    try:
        data = pl.read_csv(lines, has_header=False, separator=delimiter, quote_char=quote, schema=schema)
    except (pl.exceptions.PolarsError, OSError):
        return None
    if any(column.has_nulls() for column in data):  # an empty cell, or a short row that was padded
        return None
    return [column.rechunk().to_arrow(compat_level=pl.CompatLevel.newest()) for column in data]
