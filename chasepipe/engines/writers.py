"""How an engine hands results to the writers of `chasepipe.queries.output`, and to the caller.

As with input, what a file looks like is decided once, and an engine only chooses where that code runs.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from chasepipe.engines.algebra.frames import Frame
from chasepipe.errors import InputError

if TYPE_CHECKING:
    import polars as pl
    import pyarrow as pa
    from pyspark.sql import DataFrame

PolarsFrame: TypeAlias = "pl.LazyFrame"
SparkFrame: TypeAlias = "DataFrame"

# Takes the number of a part and its rows, of which there is at least one, and returns some counts.
# Invariant: it can be pickled, and running it again does no harm.
Consumer: TypeAlias = Callable[[int, "Iterator[pa.RecordBatch]"], Mapping[str, int]]


class Writers(ABC):
    @abstractmethod
    def consume(
        self, frame: Frame, consumer: Consumer, whole: bool = False, cluster_by: str | None = None
    ) -> list[Mapping[str, int]]:
        """Run the consumer where each part of a result is. With `whole` there is one part, in order.

        With `cluster_by`, the rows that agree on that column are adjacent, and in few parts.
        """

    @abstractmethod
    def dataframe(self, frame: Frame, schema: pa.Schema) -> Any:
        """A lazy frame of the engine's library, which outlives the engine. `frame` has the values as text."""

    def check_catalog(self, database: str, names: Sequence[str], store: str) -> None:
        """Raise if `register` would refuse."""
        raise InputError("catalog needs the Spark engine", "Use --engine spark, or leave catalog out.")

    def register(self, database: str, folders: Mapping[str, str], store: str) -> None:
        """Make a table of the engine's catalog out of each folder of Parquet, by name."""
        self.check_catalog(database, list(folders), store)
