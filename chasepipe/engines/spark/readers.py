"""Input on Spark: the tasks are packed into partitions, and run on the executors."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import pyarrow as pa
from pyspark.errors import AnalysisException, PySparkException
from pyspark.sql import DataFrame
from pyspark.sql.pandas.types import to_arrow_schema

from chasepipe.engines.algebra.expressions import ColumnType
from chasepipe.engines.algebra.frames import Frame
from chasepipe.engines.readers import DistributedTable, Readers, Task
from chasepipe.engines.spark.compile import TYPES
from chasepipe.engines.spark.runner import ARROW, SparkRunner
from chasepipe.errors import InputError

SMALLEST_PARTITION, LARGEST_PARTITION = 4 << 20, 128 << 20
PARTITIONS = 16  # aimed at, between those sizes
OPENING_BYTES = 16 << 10  # what opening a file costs


class SparkReaders(Readers):
    in_process = False

    def __init__(self, engine: SparkRunner) -> None:
        self._engine = engine

    def scan(self, tasks: Sequence[Task], rows: int | None, **schema: ColumnType) -> Frame:
        partitions = _pack(tasks)

        def run(numbers: pa.RecordBatch) -> Iterator[pa.RecordBatch]:
            for number in numbers.column(0).to_pylist():
                for task in partitions[number]:
                    yield from task.run()

        numbers = self._engine.spark.range(0, len(partitions), 1, len(partitions))
        return self._engine.wrap(_map(numbers, run, schema), rows)

    def catalog_table(self, name: str) -> DataFrame:
        try:
            table = self._engine.spark.table(name)
            table.schema  # noqa: B018  # Spark Connect looks the table up only now
        except AnalysisException as error:
            cause = f"cannot read the catalog table {name}: {str(error).splitlines()[0]}"
            raise InputError(cause, "Check the name, and the session's catalog settings.") from None
        return table

    def distributed(self, data: Any) -> DistributedTable | None:
        return SparkTable(self._engine, data) if isinstance(data, DataFrame) else None


class SparkTable(DistributedTable):
    def __init__(self, engine: SparkRunner, data: DataFrame) -> None:
        self._engine, self._data = engine, data
        try:
            self.schema = to_arrow_schema(data.schema, timezone="UTC")
        except PySparkException as error:
            raise InputError(f"a column cannot be read: {error}", "Cast it or leave it out.") from None

    def scan(
        self,
        columns: Sequence[str],
        function: Callable[[pa.RecordBatch], Iterable[pa.RecordBatch]],
        **schema: ColumnType,
    ) -> Frame:
        # By position, so that Spark never parses a user's column name.
        numbered = self._data.toDF(*(f"c{position}" for position in range(len(self.schema))))
        chosen = numbered.select(*(f"c{self.schema.names.index(name)}" for name in columns))
        names = list(columns)
        return self._engine.wrap(_map(chosen, lambda batch: function(batch.rename_columns(names)), schema))


def _map(
    data: DataFrame,
    function: Callable[[pa.RecordBatch], Iterable[pa.RecordBatch]],
    schema: Mapping[str, ColumnType],
) -> DataFrame:
    types = pa.schema([(name, ARROW[column_type]) for name, column_type in schema.items()])
    return data.mapInArrow(
        lambda batches: (result.cast(types) for batch in batches for result in function(batch)),
        ", ".join(f"`{name}` {TYPES[column_type]}" for name, column_type in schema.items()),
    )


def _pack(tasks: Sequence[Task]) -> list[list[Task]]:
    total = sum(task.size + OPENING_BYTES for task in tasks)
    capacity = min(max(total // PARTITIONS, SMALLEST_PARTITION), LARGEST_PARTITION)
    partitions: list[list[Task]] = [[]]
    filled = 0
    # The largest first, so that the stage does not end waiting for one of them.
    for task in sorted(tasks, key=lambda task: -task.size):
        if filled >= capacity:
            partitions.append([])
            filled = 0
        partitions[-1].append(task)
        filled += task.size + OPENING_BYTES
    return partitions
