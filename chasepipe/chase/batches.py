"""Rules of one shape that run as one plan, with their predicates as a table."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from functools import cached_property

import numpy as np

from chasepipe.engines.algebra.expressions import Expr, col, lit
from chasepipe.engines.algebra.frames import Frame
from chasepipe.engines.joins import bind
from chasepipe.engines.protocol import Engine
from chasepipe.engines.tables import Candidates, FactTables
from chasepipe.tbox.planning.model import Pattern, Table, variable

# Plans of their own for at most so many rules of a shape, so that a round stays bounded.
MOST_SOLO = 64


def names(pattern: Pattern) -> list[str]:
    return [variable(number).name for number in pattern]


class Batch:
    """Column `p<k>` is the predicate of the k-th atom. One that all the rules agree on is left out."""

    def __init__(self, engine: Engine, rows: Table) -> None:
        self._engine, self.rows = engine, rows
        self.predicates: list[list[int]] = [sorted(set(column)) for column in rows.T.tolist()]

    def column(self, atom: int) -> str | None:
        return f"p{atom % len(self.predicates)}" if len(self.predicates[atom]) > 1 else None

    def columns(self, *atoms: int) -> set[str]:
        return {name for atom in atoms if (name := self.column(atom))}

    def predicate(self, atom: int) -> Expr:
        return col(name) if (name := self.column(atom)) else lit(self.predicates[atom][0], "id")

    @cached_property
    def table(self) -> Frame | None:
        varying = {
            name: self.rows[:, atom] for atom in range(len(self.predicates)) if (name := self.column(atom))
        }
        return self._engine.table(varying) if varying else None

    def scan(
        self, tables: FactTables, atom: int, pattern: Pattern, generations: Collection[int] | None = None
    ) -> Frame:
        return bind(tables.scan(self.predicates[atom], generations), names(pattern), self.column(atom))

    def emit(self, matches: Frame, atom: int, pattern: Pattern) -> Candidates:
        terms = {f"a{position}": col(name) for position, name in enumerate(names(pattern))}
        return Candidates(matches.select(p=self.predicate(atom), **terms), self.predicates[atom])


def batches(engine: Engine, rows: Table, sizes: Table) -> Iterator[Batch]:
    """Rules with large inputs go alone, to get a join order of their own and narrower keys."""
    alone = np.flatnonzero(sizes >= engine.solo_rows)
    if len(alone) > MOST_SOLO:
        alone = alone[:0]
    for row in alone:
        yield Batch(engine, rows[row : row + 1])
    if len(alone) < len(rows):
        yield Batch(engine, np.delete(rows, alone, axis=0))
