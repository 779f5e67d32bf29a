"""A frame of keys with the user's names for its columns, on its way out of an engine."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, BinaryIO

import pyarrow as pa

from chasepipe.abox.columns import text_of
from chasepipe.engines.algebra import frames, keys
from chasepipe.engines.algebra.expressions import col
from chasepipe.engines.algebra.frames import Frame
from chasepipe.engines.protocol import Engine
from chasepipe.files import locations
from chasepipe.queries.output import formats, targets
from chasepipe.queries.output.text import table_of
from chasepipe.queries.output.types import native_types


@dataclass(frozen=True, slots=True)
class Encoder:
    """Writes batches of keys in one format, in whichever process has them."""

    format: str
    schema: pa.Schema

    def write(self, file: BinaryIO, batches: Iterable[pa.RecordBatch]) -> int:
        rows = 0

        def columns() -> Iterator[list[pa.Array]]:
            nonlocal rows
            for batch in filter(len, batches):
                rows += len(batch)
                cells = formats.strings(batch)
                yield cells if self.format == "json" else [text_of(each) for each in cells]

        if self.format == "parquet":
            formats.write_parquet(file, self.schema, columns())
        elif self.format == "table":
            for text in table_of(self.schema.names, ([x.to_pylist() for x in each] for each in columns())):
                file.write(text.encode())
        else:
            write = formats.write_json if self.format == "json" else formats.write_csv
            write(file, self.schema.names, columns())
        return rows


class Result:
    """Invariant: between calls, the engine holds nothing of a session that it has borrowed."""

    def __init__(self, engine: Engine, frame: Frame, names: Sequence[str]) -> None:
        self.engine, self._frame, self._names = engine, frame, names

    @contextmanager
    def _working(self) -> Iterator[None]:
        try:
            yield
        finally:
            self.engine.release()

    @cached_property
    def schema(self) -> pa.Schema:
        """Finding the types takes a pass over the rows. In memory they are then kept for the next."""
        columns = self._frame.columns
        with self._working():
            if not self.engine.costly_rounds and not _is_scan(self._frame):
                self._frame = self.engine.materialize(self._frame)
            spelled = self._frame.select(
                **{name: keys.text_of(col(name)) for name in columns},
                **{f"{name}_type": keys.type_of(col(name)) for name in columns},
            )
            return pa.schema(zip(self._names, native_types(self.engine, spelled, columns)[()], strict=True))

    def _batches(self) -> Iterator[pa.RecordBatch]:
        with self._working():
            for batch in self.engine.batches(self._frame):
                self.engine.release()
                yield batch

    def texts(self) -> Iterator[list[pa.Array]]:
        return ([text_of(each) for each in formats.strings(batch)] for batch in self._batches())

    def to_arrow(self) -> pa.Table:
        schema = self.schema
        return pa.Table.from_batches([formats.typed(each, schema) for each in self.texts()], schema)

    def dataframe(self) -> Any:
        schema = self.schema
        texts = self._frame.select(**{name: keys.text_of(col(name)) for name in self._frame.columns})
        with self._working():
            return self.engine.writers().dataframe(texts, schema)

    def _encoder(self, format: str) -> Encoder:
        untyped = pa.schema((name, pa.string()) for name in self._names)
        return Encoder(format, self.schema if format == "parquet" else untyped)

    def print(self, file: BinaryIO, format: str) -> int:
        """Like the two below, returns the number of rows."""
        encoder, batches = self._encoder(format), self._batches()
        first = next(batches, None)  # a query that fails prints no header
        return encoder.write(file, _after(first, batches))

    def write_file(self, path: str, format: str) -> int:
        if format == "table" or targets.is_stream(path):
            with targets.new_file(path) as file:
                return self.print(file, format)
        with targets.replacing(path) as draft, self._working():
            with locations.open_write(draft) as file:  # fails early, and stands if there are no rows
                (encoder := self._encoder(format)).write(file, [])
            empty = locations.file_info(draft).size
            consumer = partial(_write_file, encoder, draft)
            parts = self.engine.writers().consume(self._frame, consumer, whole=True)
            targets.require_written(not parts or locations.file_info(draft).size > empty, path)
        return sum(each["rows"] for each in parts)

    def write_folder(self, path: str, format: str) -> int:
        """A file for each part, written side by side."""
        with targets.new_folder(path) as folder, self._working():
            consumer = partial(_write_part, self._encoder(format), folder)
            parts = self.engine.writers().consume(self._frame, consumer) or [consumer(0, iter([]))]
            targets.require_written(len(locations.list_names(folder)) >= len(parts), path)
        return sum(each["rows"] for each in parts)


def _after(first: pa.RecordBatch | None, rest: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    if first is not None:
        yield first
        yield from rest


def _is_scan(frame: Frame) -> bool:
    return isinstance(frame, frames.Native | frames.Select | frames.Filter) and all(
        map(_is_scan, frame.inputs)
    )


def _write_file(encoder: Encoder, path: str, _: int, batches: Iterator[pa.RecordBatch]) -> Mapping[str, int]:
    with targets.new_part(path) as file:
        return {"rows": encoder.write(file, batches)}


def _write_part(
    encoder: Encoder, folder: str, number: int, batches: Iterator[pa.RecordBatch]
) -> Mapping[str, int]:
    path = locations.join(folder, targets.part_name(number, encoder.format))
    return _write_file(encoder, path, number, batches)
