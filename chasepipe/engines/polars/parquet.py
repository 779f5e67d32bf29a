"""Parquet at any location: by Polars' own clients where it has one, else through pyarrow's."""

from __future__ import annotations

import os
from collections.abc import Sequence

import numpy as np
import polars as pl
import pyarrow as pa

from chasepipe.files import locations
from chasepipe.files.uris import s3_endpoint_and_region

# A column with few values among this many is dictionary-encoded.
SAMPLE = 200


def scan(paths: Sequence[str]) -> pl.LazyFrame:
    """Parquet files, or folders of them, all on one file system."""
    files = [file for path in paths for file in _files(path)]
    spelled = [file for file in map(locations.for_polars, files) if file]
    if spelled and len(spelled) == len(files):
        options = _storage_options(spelled[0])
        return pl.scan_parquet(spelled, glob=False, hive_partitioning=False, storage_options=options)
    return pl.scan_parquet([locations.read_bytes(file) for file in files])


def _files(path: str) -> list[str]:
    """Without globs, Polars takes a remote folder for a file."""
    if not locations.is_remote(path) or path.endswith(".parquet") or not locations.is_folder(path):
        return [path]
    return [file.location for file in locations.list_files(path) if file.relative.endswith(".parquet")]


def write(data: pl.DataFrame, path: str, row_group: int) -> None:
    """By pyarrow, which can be told for each column what is worth its time, and then takes half as long."""
    import pyarrow.parquet as pq

    columns, repetitive = {}, []
    for column in data:
        columns[column.name] = column.to_arrow(compat_level=pl.CompatLevel.newest())
        if column.dtype != pl.String or not len(column):
            continue
        sample = column.gather(np.linspace(0, len(column) - 1, SAMPLE, dtype=np.uint32)).to_list()
        if (distinct := len(set(sample))) <= SAMPLE // 2:
            repetitive.append(column.name)
        if distinct == 1 and sample[0] and column.eq_missing(sample[0]).all():
            columns[column.name] = _constant(column)
    ids = [column.name for column in data if column.dtype.is_integer()]
    with locations.open_write(path) as file:
        pq.write_table(
            pa.Table.from_arrays(list(columns.values()), list(columns)),
            file,
            row_group,
            compression={name: "none" if name in ids else "zstd" for name in columns},
            use_dictionary=repetitive,
            column_encoding=dict.fromkeys(ids, "DELTA_BINARY_PACKED"),
            write_statistics=[name for name in columns if name in (*repetitive, "predicate", "inferred")],
            write_batch_size=16_384,
            write_page_checksum=True,
            store_schema=False,
        )


def _constant(column: pl.Series) -> pa.Array:
    """From buffers, since pyarrow imports pandas to convert anything else."""
    zeros = pa.Array.from_buffers(pa.int8(), len(column), [None, pa.py_buffer(bytes(len(column)))])
    return pa.DictionaryArray.from_arrays(zeros, column.head(1).to_arrow(), safe=False)


def _storage_options(path: str) -> dict[str, str] | None:
    """The same endpoint as the rest of the store is written to."""
    endpoint, region = s3_endpoint_and_region(os.environ)
    if path.startswith("s3://") and endpoint and region:
        return {"aws_endpoint_url": endpoint, "aws_region": region}
    return None
