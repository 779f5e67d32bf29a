"""A version's tables as external tables of Spark's catalog."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

from chasepipe.engines.spark.runner import literal_path
from chasepipe.errors import InputError
from chasepipe.files import locations

_PART = r"`((?:[^`]|``)+)`|([^.`]+)"


def check(spark: SparkSession, database: str, names: Sequence[str], store: str) -> None:
    """Only a table that was registered for this very store is ever replaced."""
    with _reporting(database):
        if not spark.catalog.databaseExists(_quoted(database)):
            raise InputError(f"catalog: there is no database {database}", "Create it first.")
        for name in names:
            if spark.catalog.tableExists(table := f"{_quoted(database)}.`{name}`"):
                found = spark.catalog.getTable(table)
                if (found.tableType, found.description) != ("EXTERNAL", _comment(store)):
                    cause = f"catalog: {database}.{name} exists, and is no table of this store"
                    raise InputError(cause, "Drop it yourself, or choose another name.")


def register(spark: SparkSession, database: str, folders: Mapping[str, str], store: str) -> None:
    check(spark, database, list(folders), store)
    with _reporting(database):
        for name, folder in folders.items():
            table, location = f"{_quoted(database)}.`{name}`", locations.for_spark(folder)
            schema = spark.read.parquet(literal_path(folder)).schema
            if spark.catalog.tableExists(table) and spark.table(table).schema == schema:
                # In one step, so that readers never miss the table, and it keeps its grants.
                spark.sql(f"ALTER TABLE {table} SET LOCATION :location", args={"location": location})
            else:
                spark.sql(f"DROP TABLE IF EXISTS {table}")
                spark.catalog.createTable(table, location, "parquet", schema, _comment(store))
            spark.catalog.refreshTable(table)


def _comment(store: str) -> str:
    return f"Published by chasepipe from {store}"


def _quoted(database: str) -> str:
    if not re.fullmatch(rf"(?:{_PART})(?:\.(?:{_PART}))*", database):
        raise InputError(f"catalog cannot be {database!r}", "Write it as in analytics or main.analytics.")
    return ".".join(f"`{quoted or plain}`" for quoted, plain in re.findall(_PART, database))


@contextmanager
def _reporting(database: str) -> Iterator[None]:
    try:
        yield
    except PySparkException as error:
        cause = f"catalog: cannot use {database}: {str(error).strip().splitlines()[0]}"
        raise InputError(cause, "Check the name, and the session's catalog settings.") from None
