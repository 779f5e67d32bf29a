"""Output on Spark: each task writes its own part, and only counts come back."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain

import pyarrow as pa
from pyspark import TaskContext
from pyspark.sql import DataFrame
from pyspark.sql import functions as sf
from pyspark.sql.pandas.types import from_arrow_type

from chasepipe.engines.algebra.frames import Frame, total_rows
from chasepipe.engines.spark import catalog
from chasepipe.engines.spark.failures import reporting
from chasepipe.engines.spark.runner import ONE_TASK_ROWS, SparkRunner
from chasepipe.engines.writers import Consumer, Writers


class SparkWriters(Writers):
    def __init__(self, engine: SparkRunner) -> None:
        self._engine = engine

    @reporting()
    def consume(
        self, frame: Frame, consumer: Consumer, whole: bool = False, cluster_by: str | None = None
    ) -> list[Mapping[str, int]]:
        data, rows = self._engine.dataframe(frame), total_rows(frame.leaves())
        if rows is not None and rows <= ONE_TASK_ROWS:
            data = data.coalesce(1)
        elif whole:  # coalesce would run the last stage in one task, and may reorder its parts
            numbered = data.withColumn("_at", sf.monotonically_increasing_id())
            data = numbered.repartition(1).sortWithinPartitions("_at").drop("_at")
        elif cluster_by:  # the hash spreads a large cluster over several parts
            data = data.repartitionByRange(cluster_by, sf.xxhash64(*frame.columns))
        data = data.sortWithinPartitions(cluster_by) if cluster_by else data
        counts = data.mapInArrow(partial(_run, consumer), "counts STRING").collect()
        return [json.loads(each) for (each,) in counts]

    @reporting()
    def dataframe(self, frame: Frame, schema: pa.Schema) -> DataFrame:
        types = (from_arrow_type(field.type, prefer_timestamp_ntz=True) for field in schema)
        data = self._engine.dataframe(frame).select(
            *(sf.col(name).cast(kind) for name, kind in zip(frame.columns, types, strict=True))
        )
        data = data.toDF(*schema.names)
        # The work folder will be removed, and so will the views, which Spark Connect looks up at each use.
        if self._engine.has_checkpoints or ".connect." in type(data).__module__:
            return data.localCheckpoint()
        return data

    def check_catalog(self, database: str, names: Sequence[str], store: str) -> None:
        catalog.check(self._engine.spark, database, names, store)

    def register(self, database: str, folders: Mapping[str, str], store: str) -> None:
        catalog.register(self._engine.spark, database, folders, store)


def _run(consumer: Consumer, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    filled, task = (each for each in batches if each.num_rows), TaskContext.get()
    if task and (first := next(filled, None)) is not None:
        counts = consumer(task.partitionId(), chain([first], filled))
        yield pa.record_batch({"counts": [json.dumps(counts)]})
