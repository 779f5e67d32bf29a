"""Term ids on Polars: 32 bits, numbered in order of arrival."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from chasepipe.algebra import keys
from chasepipe.algebra.expressions import Expr, col, lit
from chasepipe.algebra.frames import Frame
from chasepipe.engines.polars.compile import collect, expression, lazy, wrap
from chasepipe.engines.polars.dictionary import Dictionary
from chasepipe.engines.protocol import Terms
from chasepipe.errors import LimitError
from chasepipe.logic.terms import NULL

# An input null is its number in the dictionary plus FIRST_NULL.
FIRST_NULL, FIRST_INVENTED = 1 << 30, 1 << 31
BATCH_ROWS, TERMS_PER_FILE = 250_000, 1_000_000


class PolarsTerms(Terms):
    def __init__(self) -> None:
        self._dictionary = Dictionary()
        self._spelled, self._spelling = 0, threading.Lock()
        self._restored: list[Frame] = []
        self._texts, self._types = pl.Series(dtype=pl.String), pl.Series(dtype=pl.String)
        self._depths = pl.Series([0], dtype=pl.UInt32)  # of the n-th invented null, from 1

    def encode(self, frames: Sequence[tuple[Frame, Sequence[str]]]) -> list[Frame]:
        encoded = []
        for frame, columns in frames:
            parts = [
                batch.with_columns(self._ids(batch[name]) for name in columns) for batch in self._read(frame)
            ]
            encoded.append(wrap(pl.concat(parts, rechunk=False)))
        return encoded

    def _read(self, frame: Frame) -> Iterator[pl.DataFrame]:
        if frame.rows is not None and frame.rows <= BATCH_ROWS:
            yield collect(frame)
            return
        plan = lazy(frame)
        yield pl.DataFrame(schema=plan.collect_schema())
        # Each batch copies the dictionary's index of strings, so batches grow with it.
        rows = max(BATCH_ROWS, len(self._dictionary.strings) // 8)
        yield from plan.collect_batches(chunk_size=rows, engine="streaming")

    def _ids(self, column: pl.Series) -> pl.Series:
        ids = pl.Series(column.name, self._dictionary.numbers(column), pl.UInt32)
        if len(self._dictionary.strings) >= FIRST_NULL:
            raise _too_many()
        nulls = column.str.starts_with(keys.NULL_PREFIX)
        return ids + nulls.cast(pl.UInt32) * FIRST_NULL if nulls.any() else ids

    def decode(self, frame: Frame, columns: Sequence[str]) -> Frame:
        strings = self._dictionary.strings
        return frame.with_columns(
            **{name: _look_up(name, strings, _labels(keys.NULL_PREFIX)) for name in columns}
        )

    def spell(self, frame: Frame, columns: Sequence[str]) -> Frame:
        with self._spelling:
            # The types of all terms are worth knowing once more than that many have been asked for.
            self._spelled += len(columns) * (frame.rows if frame.rows is not None else FIRST_NULL)
            if self._spelled < len(self._dictionary.strings):
                return super().spell(frame, columns)
            self._spell_new_keys()
        texts = {name: _look_up(name, self._texts, _labels("")) for name in columns}
        types = {f"{name}_type": _look_up(name, self._types, lambda _: NULL) for name in columns}
        return frame.with_columns(**texts, **types)

    def _spell_new_keys(self) -> None:
        new = self._dictionary.strings.slice(len(self._texts))
        if len(new):
            parts = {"text": keys.text_of(col("key")), "type": keys.type_of(col("key"))}
            spelled = pl.LazyFrame({"key": new}).select(
                **{name: expression(part) for name, part in parts.items()}
            )
            texts, types = spelled.collect(engine="streaming")
            self._texts, self._types = (
                self._texts.append(texts).rechunk(),
                self._types.append(types).rechunk(),
            )

    def invent(self, triggers: Frame, columns: Sequence[str]) -> Frame:
        data = collect(triggers)
        if data["depth"].min() != data["depth"].max():
            data = data.sort("depth")  # so that the depths of all nulls are a few runs
        for name in columns:
            first = FIRST_INVENTED + len(self._depths)
            if first + data.height >= 1 << 32:
                raise _too_many()
            data = data.with_columns(
                pl.int_range(first, first + data.height, dtype=pl.UInt32, eager=True).alias(name)
            )
            self._depths = pl.concat([self._depths, data["depth"].cast(pl.UInt32)], rechunk=True)
        return wrap(data)

    def snapshot(self) -> tuple[list[Frame], dict[str, Any]]:
        first = sum(each.rows or 0 for each in self._restored)
        new = self._dictionary.strings.slice(first).to_frame("key").with_row_index("id", first)
        new = new.with_columns(
            pl.col("id") + pl.col("key").str.starts_with(keys.NULL_PREFIX).cast(pl.UInt32) * FIRST_NULL
        )
        frames = [wrap(new.slice(start, TERMS_PER_FILE)) for start in range(0, new.height, TERMS_PER_FILE)]
        return [*self._restored, *frames], {"depths": self._depths.rle().struct.unnest().rows()}

    def restore(self, dictionary: Sequence[Frame], counters: Mapping[str, Any]) -> None:
        self._restored = list(dictionary)
        self._dictionary.restore(
            pl.concat([lazy(each).select("key") for each in dictionary]).collect()["key"]
        )
        lengths, depths = zip(*counters["depths"], strict=True)
        self._depths = pl.Series(np.repeat(depths, lengths), dtype=pl.UInt32)

    def is_null(self, term: Expr) -> Expr:
        return term >= lit(FIRST_NULL, "id")

    def is_invented(self, term: Expr) -> Expr:
        return term >= lit(FIRST_INVENTED, "id")

    def depth(self, term: Expr) -> Expr:
        depths = self._depths

        def gather(ids: pl.Series) -> pl.Series:
            return depths.gather(ids.clip(lower_bound=FIRST_INVENTED) - FIRST_INVENTED).cast(pl.Int64)

        return _elementwise(term, gather, pl.Int64())


def _labels(prefix: str) -> Callable[[pl.Series], pl.Series]:
    return lambda ids: f"{prefix}n" + (ids - FIRST_INVENTED).cast(pl.String)


def _look_up(name: str, values: pl.Series, invented: Callable[[pl.Series], pl.Series | str]) -> Expr:
    def gather(ids: pl.Series) -> pl.Series:
        if (ids < FIRST_NULL).all():
            return values.gather(ids)
        known = ids < FIRST_INVENTED
        found = values.gather(pl.select(pl.when(known).then(ids % FIRST_NULL)).to_series())
        if known.all():
            return found
        return found.fill_null(pl.lit(invented(ids.clip(lower_bound=FIRST_INVENTED))))

    return _elementwise(col(name), gather, pl.String())


def _elementwise(term: Expr, function: Callable[[pl.Series], pl.Series], to: pl.DataType) -> Expr:
    return Expr("native", (term,), (lambda ids: ids.map_batches(function, to, is_elementwise=True),))


def _too_many() -> LimitError:
    return LimitError("there are more terms than the Polars engine can number; use --engine spark")
