"""The half of an engine that runs frames. Its tables, terms, readers and writers are built on this."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self, TypeAlias, TypeVar

from chasepipe.engines.algebra.expressions import ColumnType
from chasepipe.engines.algebra.frames import Frame

if TYPE_CHECKING:
    import pyarrow as pa

T = TypeVar("T")
# Takes some whole groups, the rows of each adjacent. Invariant: it can be pickled, and is pure.
GroupTask: TypeAlias = Callable[["Iterator[pa.RecordBatch]"], "Iterator[pa.RecordBatch]"]
MOST_LOOK_UPS = 48


class Runner(ABC):
    name: str
    # A rule gets a plan of its own from this many input rows; smaller ones share one by shape.
    solo_rows: int
    # Whether a round is so costly that doing more work in it beats having another.
    costly_rounds: bool
    # Whether what it materializes is in files, from which another process could go on.
    durable: bool
    # The rows of a file in the store, or 0 if the engine's tasks decide that.
    part_rows: int
    # Set by a caller who will resume from the work folder, and so removes it itself.
    keeps_work = False

    def concurrently(self, tasks: Sequence[Callable[[], T]]) -> list[T]:
        """Run independent plans, side by side where that helps."""
        return [task() for task in tasks]

    @abstractmethod
    def table(self, columns: Mapping[str, Any], **schema: ColumnType) -> Frame:
        """Lists or arrays from the driver, so no larger than the TBox. The default type is "id"."""

    @abstractmethod
    def materialize(self, frame: Frame) -> Frame:
        """Run the plan and keep the result, cutting its lineage. `rows` is then exact."""

    @abstractmethod
    def map_groups(
        self, frame: Frame, by: str, function: GroupTask, groups: int | None, /, **schema: ColumnType
    ) -> Frame:
        """Run Python where the data is, and keep the result. There are at most `groups` values of `by`."""

    def shallow(self, frame: Frame, look_ups: int) -> Frame:
        """For a plan that has had so many joins, one for each column: compiling it recurses."""
        return self.materialize(frame) if look_ups and look_ups % MOST_LOOK_UPS == 0 else frame

    @abstractmethod
    def batches(self, frame: Frame) -> Iterator[pa.RecordBatch]:
        """Stream a result to the driver, in order."""

    @abstractmethod
    def rows(self, frame: Frame) -> list[tuple[Any, ...]]:
        """Collect a result that does not grow with the ABox."""

    @abstractmethod
    def read_parquet(self, paths: Sequence[str], rows: int | None = None, **schema: ColumnType) -> Frame:
        """Files that we wrote. No paths give an empty frame."""

    @abstractmethod
    def write_parquet(self, frame: Frame, folder: str, cluster_by: str | None = None) -> list[str]:
        """Add files to a folder, and return their names. Even an empty table has one, for its schema."""

    @abstractmethod
    def interrupt(self) -> None:
        """From another thread: make the running plan fail soon."""

    def release(self) -> None:  # noqa: B027
        """Leave the caller's session as it was found, until the next plan runs. Frames stay valid."""

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
