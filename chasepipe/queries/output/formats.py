"""Arrow batches as CSV, JSON and Parquet. Cells are worked on a column at a time."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chasepipe.abox.columns import PATTERNS, convert, joined, mask_of, matches, patch, scalar
from chasepipe.engines.algebra.keys import MARK, constant_of
from chasepipe.logic.literals import BOOLEAN, DECIMAL, DOUBLE, FLOAT, INTEGER
from chasepipe.logic.terms import IRI, NULL, STRING
from chasepipe.queries.output.text import CSV_END, CSV_SPECIAL, csv_header, json_text
from chasepipe.queries.output.types import FINITE_DOUBLE

ROW_GROUP = 131_072
_JSON_VALUE = "|".join(PATTERNS[each] for each in (INTEGER, DECIMAL, BOOLEAN))


def strings(batch: pa.RecordBatch) -> list[pa.Array]:
    return [column.cast(pa.string()) for column in batch.columns]


def content(column: pa.Array) -> Any:
    """The bytes of all the texts, one after the other, without a copy."""
    _, offsets, data = column.buffers()
    bounds = np.frombuffer(offsets, np.int32, len(column) + 1, 4 * column.offset)
    return memoryview(data or b"")[bounds[0] : bounds[-1]]


def write_csv(file: BinaryIO, names: Sequence[str], batches: Iterable[Sequence[pa.Array]]) -> None:
    file.write(csv_header(names).encode())
    for columns in batches:
        # Readers skip a blank line, so a lone missing value is written as empty text.
        missing = '""' if len(columns) == 1 else ""
        parts = [part for column in columns for part in (_csv_cells(column, missing), ",")]
        file.write(content(joined(*parts[:-1], CSV_END)))


def _csv_cells(text: pa.Array, missing: str) -> pa.Array:
    quoted, everything = mask_of(pc.equal(text, scalar(""))), bytes(content(text))
    if any(each in everything for each in CSV_SPECIAL.encode()):
        quoted = quoted | mask_of(pc.match_substring_regex(text, f"[{CSV_SPECIAL}]"))
    text = patch(text, quoted, lambda part: joined('"', pc.replace_substring(part, '"', '""'), '"'))
    return pc.coalesce(text, scalar(missing)) if text.null_count else text


def write_json(file: BinaryIO, names: Sequence[str], batches: Iterable[Sequence[pa.Array]]) -> None:
    """The batches hold keys."""
    labels = [f"{', ' if position else ''}{json_text(name)}: " for position, name in enumerate(names)]
    file.write(b"[")
    for number, columns in enumerate(batches):
        parts = [part for pair in zip(labels, map(_json_cells, columns), strict=True) for part in pair]
        rows = content(joined(",\n{", *parts, "}"))
        file.write(rows if number else rows[1:])  # no comma before the first row
    file.write(b"\n]\n")


def _json_cells(keys: pa.Array) -> pa.Array:
    odd = mask_of(pc.match_substring_regex(keys, rf'[{MARK}\x00-\x1f"\\]'))
    plain = ~odd & ~matches(keys, _JSON_VALUE) & mask_of(keys.is_valid())
    cells = patch(keys, plain, lambda part: joined('"', part, '"'))
    return pc.coalesce(patch(cells, odd, lambda part: convert(part, _json_cell)), scalar("null"))


def _json_cell(key: str) -> str:
    text, term_type = constant_of(key)
    if term_type in (IRI, STRING, NULL):
        return json_text(f"_:{text}" if term_type == NULL else text)
    if term_type in (DOUBLE, FLOAT) and re.fullmatch(FINITE_DOUBLE, text):
        return text
    label = "language" if term_type.startswith("@") else "datatype"
    return f'{{"value": {json_text(text)}, "{label}": {json_text(term_type.removeprefix("@"))}}}'


def typed(columns: Sequence[pa.Array], schema: pa.Schema) -> pa.RecordBatch:
    arrays = [column.cast(field.type) for column, field in zip(columns, schema, strict=True)]
    return pa.RecordBatch.from_arrays(arrays, schema=schema)


def write_parquet(file: BinaryIO, schema: pa.Schema, batches: Iterable[Sequence[pa.Array]]) -> None:
    import pyarrow.parquet as pq

    held: list[pa.RecordBatch] = []
    with pq.ParquetWriter(file, schema, compression="zstd", compression_level=1) as writer:
        for columns in batches:
            held.append(typed(columns, schema))
            if sum(map(len, held)) >= ROW_GROUP:
                writer.write_table(pa.Table.from_batches(held))
                held = []
        if held:
            writer.write_table(pa.Table.from_batches(held))
