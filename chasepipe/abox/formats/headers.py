"""Headers that nothing in their own file confirms or belies, held against the rest of the input."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import chain

from chasepipe.abox.formats.csv_head import HEADER_FIX, Head


class Headers:
    def __init__(self) -> None:
        self._cells: set[str] = set()
        self._assumed: list[tuple[tuple[str, ...], Callable[[str], None]]] = []

    def note(self, head: Head, warn: Callable[[str], None]) -> None:
        self._cells.update(chain.from_iterable(head.rows))
        if head.names and head.is_assumed:
            self._assumed.append((head.names, warn))

    def review(self, constants: Iterable[str]) -> None:
        """Once all the tables are noted. `constants` are those of the TBox."""
        values = self._cells.union(constants) if self._assumed else set()
        for names, warn in self._assumed:
            if value := next((name for name in names if name and name in values), None):
                warn(
                    f"the first row is taken as the header, but may be data: {value!r} is also a value"
                    f" in another table or in the TBox. {HEADER_FIX}"
                )
