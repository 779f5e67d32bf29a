from __future__ import annotations

import signal
import threading
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Any

import polars as pl

from chasepipe.engines.algebra.expressions import ColumnType
from chasepipe.engines.algebra.frames import Frame, Native
from chasepipe.engines.polars.compile import TYPES, collect, wrap
from chasepipe.engines.polars.parquet import scan, write
from chasepipe.engines.protocol import Engine
from chasepipe.engines.runner import GroupTask, T
from chasepipe.engines.terms import Terms
from chasepipe.files import locations

if TYPE_CHECKING:
    import pyarrow as pa

    from chasepipe.engines.readers import Readers
    from chasepipe.engines.tables import FactTables
    from chasepipe.engines.writers import Writers

ROW_GROUP = 131_072


class PolarsEngine(Engine):
    name = "polars"
    solo_rows = 20_000
    costly_rounds = False
    durable = False
    part_rows = 250_000

    def __init__(self) -> None:
        self._owner = threading.current_thread()

    def concurrently(self, tasks: Sequence[Callable[[], T]]) -> list[T]:
        if len(tasks) < 2:
            return super().concurrently(tasks)
        # A plan over one small part cannot keep all cores busy by itself.
        pool = ThreadPoolExecutor(pl.thread_pool_size())
        try:
            return list(pool.map(lambda task: task(), tasks))
        finally:
            pool.shutdown(cancel_futures=True)

    def table(self, columns: Mapping[str, Any], **schema: ColumnType) -> Frame:
        series = [pl.Series(name, values, TYPES[schema.get(name, "id")]) for name, values in columns.items()]
        return wrap(pl.DataFrame(series))

    def materialize(self, frame: Frame) -> Frame:
        return wrap(collect(frame))

    def map_groups(
        self, frame: Frame, by: str, function: GroupTask, groups: int | None, /, **schema: ColumnType
    ) -> Frame:
        types = pl.Schema({name: TYPES[column_type] for name, column_type in schema.items()})
        results = [pl.DataFrame(batch).cast(types) for batch in function(self.batches(frame.sort([by])))]
        return wrap(pl.concat([pl.DataFrame(schema=types), *results]))

    def batches(self, frame: Frame) -> Iterator[pa.RecordBatch]:
        for part in collect(frame).iter_slices(ROW_GROUP):
            yield from part.rechunk().to_arrow().to_batches()

    def rows(self, frame: Frame) -> list[tuple[Any, ...]]:
        return collect(frame).rows()

    def read_parquet(self, paths: Sequence[str], rows: int | None = None, **schema: ColumnType) -> Frame:
        if not paths:
            return self.table({name: [] for name in schema}, **schema)
        return Native(tuple(schema), (), rows, scan(paths).select(*schema), tuple(paths))

    def write_parquet(self, frame: Frame, folder: str, cluster_by: str | None = None) -> list[str]:
        data, name = collect(frame), f"part-{uuid.uuid4().hex}.parquet"
        if cluster_by and not data[cluster_by].is_sorted():
            data = data.sort(cluster_by, maintain_order=True)
        write(data, locations.join(folder, name), ROW_GROUP)
        return [name]

    def readers(self) -> Readers:
        from chasepipe.engines.polars.readers import PolarsReaders

        return PolarsReaders()

    def writers(self) -> Writers:
        from chasepipe.engines.polars.writers import PolarsWriters

        return PolarsWriters()

    def new_terms(self) -> Terms:
        from chasepipe.engines.polars.terms import PolarsTerms

        return PolarsTerms()

    def new_tables(self, arities: Sequence[int]) -> FactTables:
        from chasepipe.engines.polars.tables import PolarsTables

        return PolarsTables(self, arities)

    def interrupt(self) -> None:
        # The only signal that stops a Polars plan. It goes to the main thread, so that must be ours.
        if self._owner is threading.main_thread():
            signal.raise_signal(signal.SIGINT)

    def close(self) -> None:
        """Nothing outlives the frames."""
