"""DataFrames as tables. Their libraries are known by what they can do, and never imported."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from chasepipe.abox.formats.typed_columns import keys_of, leaf, leaves
from chasepipe.abox.rows import BATCH_ROWS, Rows, Span, Table
from chasepipe.errors import InputError


def arrow_table(data: Any) -> pa.Table:
    library = type(data).__module__.partition(".")[0]
    try:
        if library == "pandas" and hasattr(data, "columns"):
            # An index with a name is data. Any other only numbers the rows.
            data = data.reset_index() if any(data.index.names) else data
            return pa.Table.from_pandas(data.rename(columns=str), preserve_index=False)
        if library == "pyspark":
            return data.toArrow()
        if library == "polars":
            return data.lazy().collect().to_arrow()
        return pa.table(data)
    except (pa.ArrowException, TypeError, ValueError, AttributeError, OverflowError) as error:
        fix = "Give a Polars, Arrow, pandas or Spark DataFrame, each of whose columns has one type."
        raise InputError(f"cannot read this {type(data).__name__} as a table: {error}", fix) from None


def table_of(schema: pa.Schema, batches: Iterable[pa.RecordBatch], rows: int | None) -> Table:
    """Rows have numbers only where `rows` is known. The batches need only the columns that are read."""
    if not schema.names or len(set(schema.names)) < len(schema.names):
        raise InputError("the table has no columns, or two of the same name", "Give them distinct names.")
    paths = list(leaves(schema))

    def read(wanted: Sequence[int], _: Span) -> Iterator[Rows]:
        first = 1
        for batch in batches:
            columns = [
                keys_of(leaf(batch, paths[position]), ".".join(paths[position])) for position in wanted
            ]
            numbers = np.arange(first, first + batch.num_rows)
            yield Rows(columns, np.zeros_like(numbers) if rows is None else numbers)
            first += batch.num_rows

    return Table(tuple(map(".".join, paths)), read, rows)


def local_table(data: Any) -> Table:
    table = arrow_table(data)
    return table_of(table.schema, table.to_batches(BATCH_ROWS), table.num_rows)


def top_columns(schema: pa.Schema, wanted: Sequence[int]) -> list[str]:
    """The columns that hold some leaves; at least one, to count the rows by."""
    paths = list(leaves(schema))
    return list({paths[position][0]: None for position in wanted or [0]})
