"""A plain path means one folder only if every machine mounts it.

If they do not, Spark reports success: each executor writes to its own disk, and the rows are lost.
"""

from __future__ import annotations

import tempfile
from collections.abc import Collection

import pyarrow.parquet as pq
from pyspark.sql import SparkSession

from chasepipe.errors import InputError
from chasepipe.files import locations

_SHARED = "a URI such as s3a://… or hdfs://…, or a mount that the driver and all executors have"


def _is_local(spark: SparkSession) -> bool:
    return (spark.conf.get("spark.master", None) or "").startswith("local")


def default_work_folder(spark: SparkSession) -> str | None:
    """None on a cluster that names no shared folder."""
    return spark.conf.get("spark.checkpoint.dir", None) or (
        tempfile.gettempdir() if _is_local(spark) else None
    )


def no_work_folder() -> InputError:
    fix = f"Give --work-dir, or set spark.checkpoint.dir: {_SHARED}."
    return InputError("on a cluster, Spark needs a folder for intermediate results", fix)


def runs_elsewhere(spark: SparkSession) -> bool:
    return ".connect." in type(spark).__module__ or not _is_local(spark)


def parquet_names(folder: str) -> set[str]:
    return {name for name in locations.list_names(folder) if name.endswith(".parquet")}


def require_arrived(folder: str, names: Collection[str], rows: int) -> None:
    """Raise unless these files hold the rows that the executors wrote. Reads only footers."""
    if locations.is_remote(folder):
        return
    with locations.reporting("read", folder):
        found = sum(pq.read_metadata(locations.local_path(folder) / name).num_rows for name in names)
    if found != rows:
        cause = f"the executors wrote {rows:,} rows here, but the driver finds {found:,}"
        raise InputError(cause, f"For the store and --work-dir, use {_SHARED}.", folder)
