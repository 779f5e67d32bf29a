"""The pairs of a classification, which are Python strings and never reach an engine."""

from __future__ import annotations

from collections.abc import Sequence
from operator import itemgetter
from typing import BinaryIO

from chasepipe.queries.output.text import csv_of, json_of, table_of

NAMES = ("sub", "super")


def write_pairs(file: BinaryIO, pairs: Sequence[tuple[str, str]], format: str) -> None:
    columns = [list(map(itemgetter(at), pairs)) for at in (0, 1)]
    if format == "parquet":
        import pyarrow as pa

        from chasepipe.abox.columns import texts
        from chasepipe.queries.output.formats import write_parquet

        write_parquet(file, pa.schema((name, pa.string()) for name in NAMES), [list(map(texts, columns))])
    elif format == "table":
        for text in table_of(NAMES, [columns]):
            file.write(text.encode())
    else:
        file.write((json_of if format == "json" else csv_of)(NAMES, columns).encode())
