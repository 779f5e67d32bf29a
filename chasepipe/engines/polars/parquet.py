"""Parquet at any location: by Polars' own clients where it has one, else through pyarrow's."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import polars as pl

from chasepipe.files import locations
from chasepipe.files.uris import s3_endpoint_and_region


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


def sink(data: pl.LazyFrame, path: str, row_group: int, statistics: bool = True) -> None:
    options: dict[str, Any] = {"compression": "zstd", "compression_level": 1, "row_group_size": row_group}
    options["statistics"] = statistics
    if spelled := locations.for_polars(path):
        locations.make_folder(locations.parent(path))
        with locations.reporting("write", path), _os_errors():
            data.sink_parquet(spelled, storage_options=_storage_options(spelled), **options)
    else:
        with locations.open_write(path) as file, _os_errors():
            data.sink_parquet(file, **options)


@contextmanager
def _os_errors() -> Iterator[None]:
    """Polars reports a full disk as a fault of the Parquet format."""
    try:
        yield
    except pl.exceptions.ComputeError as error:
        if code := re.search(r"\(os error (\d+)\)", str(error)):
            raise OSError(int(code[1]), os.strerror(int(code[1]))) from error
        if "underlying IO error" in str(error):
            raise OSError(str(error)) from error
        raise


def _storage_options(path: str) -> dict[str, str] | None:
    """The same endpoint as the rest of the store is written to."""
    endpoint, region = s3_endpoint_and_region(os.environ)
    if path.startswith("s3://") and endpoint and region:
        return {"aws_endpoint_url": endpoint, "aws_region": region}
    return None
