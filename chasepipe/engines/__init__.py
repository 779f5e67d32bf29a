"""The two engines behind one protocol. Nothing outside this package imports Polars or Spark."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from chasepipe.errors import InputError

if TYPE_CHECKING:
    from chasepipe.engines.protocol import Engine


def open_engine(name: str, spark: Any = None, work_dir: str | None = None) -> Engine:
    """`spark` is the caller's SparkSession. `work_dir` must be reachable by all of its executors."""
    if name == "polars":
        from chasepipe.engines.polars.engine import PolarsEngine

        return PolarsEngine()
    if name != "spark":
        raise InputError(f"there is no engine called {name!r}", "use polars or spark.")
    try:
        from chasepipe.engines.spark.engine import SparkEngine
    except ModuleNotFoundError as error:
        if error.name != "pyspark":
            raise
        fix = "install chasepipe with its `spark` extra, run under spark-submit, or use --engine polars."
        raise InputError("the Spark engine needs pyspark, which is not installed", fix) from None
    return SparkEngine(spark, work_dir)
