"""What the chase asks of an engine. Everything else is written once, above this."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence

from chasepipe.engines.readers import Readers
from chasepipe.engines.runner import Runner
from chasepipe.engines.tables import FactTables
from chasepipe.engines.terms import Terms
from chasepipe.engines.writers import Writers


class Engine(Runner):
    @abstractmethod
    def readers(self) -> Readers: ...

    @abstractmethod
    def writers(self) -> Writers: ...

    @abstractmethod
    def new_terms(self) -> Terms: ...

    @abstractmethod
    def new_tables(self, arities: Sequence[int]) -> FactTables:
        """`arities` is indexed by predicate id, and may grow."""
