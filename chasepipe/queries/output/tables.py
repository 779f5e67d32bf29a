"""An export with a table for each predicate."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter

import pyarrow as pa
import pyarrow.compute as pc

from chasepipe.engines.algebra.frames import Frame
from chasepipe.engines.protocol import Engine
from chasepipe.files import locations
from chasepipe.logic.terms import Predicate
from chasepipe.queries.output import formats, targets
from chasepipe.queries.output.selection import Selection
from chasepipe.queries.output.types import native_types
from chasepipe.store.layout import fact_columns


def export_tables(
    selection: Selection, folder: str, names: Mapping[Predicate, str], format: str
) -> Counter[str]:
    """The rows of each table. One pass over a group of predicates writes all of their tables."""
    engine = selection.saved.engine
    rows: Counter[str] = Counter()
    for group in selection.groups():
        facts, arity = selection.facts(group), group[0].arity
        untyped = {each.name: [pa.string()] * arity for each in group}
        types = _types(engine, facts, arity) if format == "parquet" else untyped
        writer = _TableWriter(folder, format, {each.name: names[each] for each in group}, types)
        for part in engine.writers().consume(facts, writer, cluster_by="predicate" if group[1:] else None):
            rows.update(part)
    return rows


def _types(engine: Engine, facts: Frame, arity: int) -> dict[str, list[pa.DataType]]:
    columns = [f"arg{at}" for at in range(1, arity + 1)]
    found = native_types(engine, facts, columns, ["predicate"], reloadable=True)
    return {name: types for (name,), types in found.items()}


@dataclass(frozen=True, slots=True)
class _TableWriter:
    folder: str
    format: str
    tables: Mapping[str, str]  # by predicate
    types: Mapping[str, Sequence[pa.DataType]]

    def __call__(self, number: int, batches: Iterator[pa.RecordBatch]) -> Mapping[str, int]:
        rows: Counter[str] = Counter()

        def counted(table: str, runs: Iterator[tuple[str, list[pa.Array]]]) -> Iterator[list[pa.Array]]:
            for _, columns in runs:
                rows[table] += len(columns[0])
                yield columns

        for predicate, runs in groupby(_runs(batches), itemgetter(0)):
            table = self.tables[predicate]
            path = locations.join(self.folder, table, targets.part_name(number, self.format))
            with targets.new_part(path) as file:
                if self.format == "parquet":
                    formats.write_parquet(file, self._schema(predicate), counted(table, runs))
                else:
                    formats.write_csv(file, self._schema(predicate).names, counted(table, runs))
        return rows

    def _schema(self, predicate: str) -> pa.Schema:
        types = self.types[predicate]
        terms = [each for kind in types for each in (kind, pa.string())]
        return pa.schema(zip(fact_columns(len(types)), [pa.string(), *terms, pa.bool_()], strict=True))


def _runs(batches: Iterator[pa.RecordBatch]) -> Iterator[tuple[str, list[pa.Array]]]:
    """The batches, cut wherever the predicate changes."""
    for batch in batches:
        columns, start = formats.strings(batch), 0
        runs = pc.run_end_encode(columns[0])
        for predicate, end in zip(runs.values.to_pylist(), runs.run_ends.to_pylist(), strict=True):
            yield predicate, [column[start:end] for column in columns]
            start = end
