"""How an engine runs the readers of `chasepipe.abox`, which turn input into Arrow batches.

The engines' own CSV and JSON readers pad, cut and replace, each in its own way. So what a file
means is decided once, and an engine only chooses where that code runs.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from chasepipe.engines.algebra.expressions import ColumnType
from chasepipe.engines.algebra.frames import Frame

if TYPE_CHECKING:
    import pyarrow as pa

# Takes well-formed lines of CSV, the delimiter, the width and whether cells are quoted.
# Gives the columns, or None if a cell is empty.
Splitter: TypeAlias = Callable[[bytes, str, int, bool], "list[pa.Array] | None"]


class Task(NamedTuple):
    """Invariant: `run` can be pickled, and gives the same rows each time."""

    run: Callable[[], Iterable[pa.RecordBatch]]
    size: int  # about how many bytes it reads


class DistributedTable(ABC):
    """A DataFrame whose rows must stay where the engine has them."""

    schema: pa.Schema

    @abstractmethod
    def scan(
        self,
        columns: Sequence[str],
        function: Callable[[pa.RecordBatch], Iterable[pa.RecordBatch]],
        **schema: ColumnType,
    ) -> Frame: ...


class Readers(ABC):
    in_process: bool  # tasks run in this process, one after the other
    splitter: Splitter | None = None  # where the engine splits plain CSV faster than Arrow does

    @abstractmethod
    def scan(self, tasks: Sequence[Task], rows: int | None, **schema: ColumnType) -> Frame:
        """The rows of all the tasks, as one scan however many they are."""

    @abstractmethod
    def catalog_table(self, name: str) -> Any:
        """The engine's DataFrame for a table of its catalog."""

    def distributed(self, data: Any) -> DistributedTable | None:
        """None for a DataFrame that is to be read in this process."""
        return None
