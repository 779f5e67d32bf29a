"""The result of a query."""

from __future__ import annotations

import weakref
from collections.abc import Iterator, Sequence
from typing import Self

from chasepipe.algebra import keys
from chasepipe.algebra.expressions import col
from chasepipe.algebra.frames import Frame
from chasepipe.engines.protocol import Engine


class Answers:
    """Rows are computed when they are asked for. A Boolean query has the one row `true` or `false`."""

    def __init__(
        self, engine: Engine, frame: Frame, columns: Sequence[str], reasons: Sequence[str], explanation: str
    ) -> None:
        self._engine, self._frame = engine, frame  # a key, or a missing value, for each column
        self.columns, self.reasons, self.explanation = tuple(columns), tuple(reasons), explanation
        self._close = weakref.finalize(self, engine.close)

    @property
    def complete(self) -> bool:
        """Whether no answer is missing. If one may be, `reasons` says why."""
        return not self.reasons

    def rows(self) -> Iterator[tuple[str | None, ...]]:
        """As text: IRIs in full, and literals as their lexical form."""
        texts = self._frame.select(**{name: keys.text_of(col(name)) for name in self._frame.columns})
        for batch in self._engine.batches(texts):
            yield from zip(*(column.to_pylist() for column in batch.columns), strict=True)

    def close(self) -> None:
        self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
