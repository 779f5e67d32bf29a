"""Frames on a SparkSession, whose settings are borrowed, and a work folder that cuts lineage."""

from __future__ import annotations

import itertools
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame, Observation, SparkSession
from pyspark.sql import functions as sf
from pyspark.sql.pandas.types import from_arrow_schema

from chasepipe.engines.algebra import frames as f
from chasepipe.engines.algebra.expressions import ColumnType, Expr
from chasepipe.engines.algebra.frames import Frame
from chasepipe.engines.runner import GroupTask, Runner
from chasepipe.engines.spark import sharing
from chasepipe.engines.spark.compile import TYPES, Statement
from chasepipe.engines.spark.failures import reporting
from chasepipe.engines.spark.session import Settings, start_session
from chasepipe.errors import ChasepipeError
from chasepipe.files import locations

ARROW = {"id": pa.int64(), "int": pa.int64(), "float": pa.float64(), "text": pa.string(), "bool": pa.bool_()}
# Up to this many input rows, one task without exchanges beats any number with them.
ONE_TASK_ROWS = 2_000_000
# Below this, compiling generated code takes longer than interpreting the plan.
CODEGEN_ROWS = 200_000
FEWEST_ROWS_IN_A_TASK = 1_000  # of Python, which takes a while to start
LARGEST_LOCAL_TABLE = 50_000
PARTITION_ROWS, FEWEST_PARTITIONS, UNKNOWN_PARTITIONS = 1_000_000, 8, 200

SETTINGS = {
    # A hash join needs no sort, wherever the partitions of one side turn out to fit in memory.
    "spark.sql.adaptive.maxShuffledHashJoinLocalMapThreshold": "64m",
    "spark.sql.ansi.doubleQuotedIdentifiers": "false",
    "spark.sql.constraintPropagation.enabled": "false",  # exponential in the columns of a long join
    "spark.sql.maxSinglePartitionBytes": str(2**63 - 1),
    "spark.sql.sources.parallelPartitionDiscovery.threshold": "1000",
    "spark.sql.session.timeZone": "UTC",
}


class SparkRunner(Runner):
    name = "spark"
    solo_rows = 50_000_000
    costly_rounds = True
    durable = True
    part_rows = 0

    @reporting()
    def __init__(self, spark: SparkSession | None = None, work_dir: str | None = None) -> None:
        self.spark, self._ours = (spark, False) if spark else start_session()
        self._tag = f"chasepipe_{uuid.uuid4().hex}"
        if not work_dir:
            work_dir = sharing.default_work_folder(self.spark)
        self._work = locations.join(locations.absolute(work_dir), self._tag) if work_dir else None
        self._elsewhere = sharing.runs_elsewhere(self.spark)
        self._numbers = itertools.count()
        self._views: dict[Frame, str] = {}
        self.settings = Settings(self.spark)
        self.has_checkpoints = self._borrowed = False
        self._borrow()

    def _borrow(self) -> None:
        if not self._borrowed:
            self._borrowed = True
            self.settings.apply(SETTINGS)
            self.spark.addTag(self._tag)

    def release(self) -> None:
        if self._borrowed:
            self._borrowed = False
            while self._views:
                self.spark.catalog.dropTempView(self._views.popitem()[1])
            self.spark.removeTag(self._tag)
            self.settings.restore()

    def wrap(self, data: DataFrame, rows: int | None = None) -> Frame:
        return f.Native(tuple(data.columns), (), rows, data)

    @reporting()
    def dataframe(self, frame: Frame) -> DataFrame:
        """Compile a frame, and set the session up for its size. Run it before compiling another."""
        self._borrow()
        rows = f.total_rows(frame.leaves())
        one_task = rows is not None and rows <= ONE_TASK_ROWS
        interpret = rows is not None and rows <= CODEGEN_ROWS
        wanted = -(-rows // PARTITION_ROWS) if rows is not None else UNKNOWN_PARTITIONS
        partitions = max(
            wanted, int(self.settings.original("spark.sql.shuffle.partitions") or FEWEST_PARTITIONS)
        )
        self.settings.apply(
            {
                "spark.sql.adaptive.enabled": str(not one_task).lower(),
                "spark.sql.codegen.wholeStage": str(not interpret).lower(),
                "spark.sql.codegen.factoryMode": "NO_CODEGEN" if interpret else "FALLBACK",
                "spark.sql.shuffle.partitions": "1" if one_task else str(partitions),
            }
        )
        return self._compile(frame, one_task)

    def _compile(self, frame: Frame, one_task: bool) -> DataFrame:
        statement = Statement(lambda part: self._view(part, one_task), one_task)
        text = statement.query(frame)
        return self.spark.sql(text, args=statement.parameters)

    def _view(self, frame: Frame, one_task: bool) -> str:
        if frame not in self._views:
            if isinstance(frame, f.Native):
                data = frame.handle
            elif isinstance(frame, f.MapBatches):
                function = frame.function
                schema = pa.schema([(name, ARROW[kind]) for name, kind in frame.schema.items()])
                data = self._compile(frame.inputs[0], one_task).mapInArrow(
                    lambda batches: (
                        out.cast(schema) for each in batches if each.num_rows for out in function(each)
                    ),
                    _ddl(frame.schema),
                )
            else:
                data = self._compile(frame, one_task)
            self._views[frame] = f"{self._tag}_{next(self._numbers)}"
            data.createTempView(self._views[frame])
        return self._views[frame]

    @reporting()
    def table(self, columns: Mapping[str, Any], **schema: ColumnType) -> Frame:
        data = pa.table(
            {name: pa.array(values, ARROW[schema.get(name, "id")]) for name, values in columns.items()}
        )
        # Spark Connect does not take the schema of an empty table from the table.
        made = self.spark.createDataFrame(data, from_arrow_schema(data.schema))
        frame = f.Native(tuple(columns), (), data.num_rows, made)
        # A local table is a part of every plan that reads it, and is copied with each task.
        return self.materialize(frame) if data.num_rows > LARGEST_LOCAL_TABLE and self._work else frame

    def materialize(self, frame: Frame) -> Frame:
        return self.checkpoint(frame)[0]

    @reporting()
    def map_groups(
        self, frame: Frame, by: str, function: GroupTask, groups: int | None, /, **schema: ColumnType
    ) -> Frame:
        # The work is in Python and not in the rows, so even few rows are spread, by a number that AQE keeps.
        tasks = int(self.settings.original("spark.sql.shuffle.partitions") or FEWEST_PARTITIONS)
        frame = self.materialize(frame)
        tasks = min(tasks, groups or tasks, 1 + (frame.rows or 0) // FEWEST_ROWS_IN_A_TASK)
        data = self.dataframe(frame).repartition(tasks, by)
        return self._written(data.sortWithinPartitions(by).mapInArrow(function, _ddl(schema)))[0]

    @reporting()
    def checkpoint(
        self, frame: Frame, sort_by: str | None = None, **metrics: Expr
    ) -> tuple[Frame, dict[str, Any]]:
        """Write to the work folder, and return the frame and aggregates taken on the way."""
        data = self.dataframe(frame)
        return self._written(data.sortWithinPartitions(sort_by) if sort_by else data, **metrics)

    def _written(self, data: DataFrame, **metrics: Expr) -> tuple[Frame, dict[str, Any]]:
        if not self._work:
            raise sharing.no_work_folder()
        path = f"{self._work}/{next(self._numbers)}"
        self.has_checkpoints = True
        statement, observed = Statement(str, False), Observation()
        taken = [sf.expr(f"{statement.expression(metric)} AS {name}") for name, metric in metrics.items()]
        data.observe(observed, sf.expr("count(*) AS rows"), *taken).write.parquet(locations.for_spark(path))
        values = observed.get
        if self._elsewhere:
            sharing.require_arrived(path, sharing.parquet_names(path), values["rows"])
        written = self.spark.read.schema(data.schema).parquet(literal_path(path))
        return f.Native(tuple(data.columns), (), values["rows"], written, (path,)), values

    def batches(self, frame: Frame) -> Iterator[pa.RecordBatch]:
        with reporting():
            table = self.dataframe(frame).toArrow()
        yield from table.to_batches()

    @reporting()
    def rows(self, frame: Frame) -> list[tuple[Any, ...]]:
        return [tuple(row) for row in self.dataframe(frame).collect()]

    @reporting()
    def read_parquet(self, paths: Sequence[str], rows: int | None = None, **schema: ColumnType) -> Frame:
        if not paths:
            return self.table({name: [] for name in schema}, **schema)
        data = self.spark.read.schema(_ddl(schema)).parquet(*map(literal_path, paths))
        return f.Native(tuple(schema), (), rows, data, tuple(paths))

    @reporting()
    def write_parquet(self, frame: Frame, folder: str, cluster_by: str | None = None) -> list[str]:
        before, data = sharing.parquet_names(folder), self.dataframe(frame)
        data = data.sortWithinPartitions(cluster_by) if cluster_by else data
        # Small row groups, so that a filter on the predicate skips most of a file.
        options = {"compression": "zstd", "parquet.block.size": str(16 << 20)}
        observed = Observation()
        data = data.observe(observed, sf.expr("count(*) AS rows")) if self._elsewhere else data
        data.write.options(**options).mode("append").parquet(locations.for_spark(folder))
        names = sorted(sharing.parquet_names(folder) - before)
        if self._elsewhere:
            sharing.require_arrived(folder, names, observed.get["rows"])
        return names

    def interrupt(self) -> None:
        self.spark.interruptTag(self._tag)

    def close(self) -> None:
        if not self._ours:
            with suppress(ChasepipeError), reporting():  # a dead session must not hide why it died
                self.release()
        if self._work and not self.keeps_work:
            with suppress(ChasepipeError):
                locations.remove_folder(self._work)


def literal_path(location: str) -> str:
    """Hadoop reads every input path as a glob."""
    path = locations.for_spark(location)
    return "".join(f"\\{character}" if character in "\\*?[]{}" else character for character in path)


def _ddl(schema: Mapping[str, ColumnType]) -> str:
    return ", ".join(f"`{name}` {TYPES[column_type]}" for name, column_type in schema.items())
