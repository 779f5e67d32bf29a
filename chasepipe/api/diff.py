from __future__ import annotations

import os
import weakref
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any, Literal, NamedTuple, Self

from chasepipe.api.info import StoreInfo, StorePath
from chasepipe.engines import open_engine
from chasepipe.engines.algebra.expressions import COUNT, lit
from chasepipe.engines.algebra.frames import union
from chasepipe.errors import InputError
from chasepipe.files import locations
from chasepipe.job import default_engine
from chasepipe.logic.terms import Constant
from chasepipe.services.reporting.changes import arities, count_with_nulls, only_in
from chasepipe.store import Version, open_version, pointer, versions
from chasepipe.store.layout import fact_columns
from chasepipe.store.reading import Saved


class Count(NamedTuple):
    predicate: str
    arity: int
    gained: int
    lost: int


class Change(NamedTuple):
    change: Literal["gained", "lost"]
    predicate: str
    terms: tuple[Constant, ...]  # each has a `text` and a `type`, as in the store
    inferred: bool


class Diff:
    """The facts about named individuals that `new` has gained and lost since `old`."""

    def __init__(self, old: Saved, new: Saved) -> None:
        self._engine = engine = new.engine
        self.old, self.new = StoreInfo.of(old.version), StoreInfo.of(new.version)
        self.prefixes = {**old.prefixes, **new.prefixes}
        self.with_nulls = count_with_nulls(old), count_with_nulls(new)  # facts that were not compared
        self._frames = {
            arity: engine.materialize(
                union(
                    [
                        only_in(new, old, arity).with_columns(change=lit("gained")),
                        only_in(old, new, arity).with_columns(change=lit("lost")),
                    ]
                )
            )
            for arity in sorted(arities(old) | arities(new))
        }
        self.counts = self._count()
        self.gained = sum(each.gained for each in self.counts)
        self.lost = sum(each.lost for each in self.counts)
        self._close = weakref.finalize(self, engine.close)

    def _count(self) -> list[Count]:
        found = {
            (name, arity, change): count
            for arity, frame in self._frames.items()
            if frame.rows
            for name, change, count in self._engine.rows(frame.group_by(["predicate", "change"], facts=COUNT))
        }
        return [
            Count(*each, found.get((*each, "gained"), 0), found.get((*each, "lost"), 0))
            for each in sorted({key[:2] for key in found})
        ]

    def changes(self) -> Iterator[Change]:
        """By arity, predicate and terms."""
        for arity, frame in self._frames.items():
            if not frame.rows:
                continue
            columns = [*fact_columns(arity), "change"]
            for batch in self._engine.batches(frame.sort(columns).select(*columns)):
                rows = zip(*(column.to_pylist() for column in batch.columns), strict=True)
                for predicate, *terms, inferred, change in rows:
                    yield Change(change, predicate, tuple(map(Constant, terms[::2], terms[1::2])), inferred)

    def close(self) -> None:
        self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def diff(
    store: StorePath,
    old: StorePath | int | None = None,
    new: StorePath | int | None = None,
    *,
    engine: str | None = None,
    spark: Any = None,
    work_dir: str | None = None,
) -> Diff:
    """Compare two versions, given by number, id or path: by default the published one and the one before.

    `diff(a, b)` with two stores compares their published versions, with `a` as the old one.
    """
    location = os.fspath(store)
    if old is not None and new is None and not _is_version(old) and not _within(old, location):
        old, new = location, old
    after = _open(location, new)
    before = _previous(after) if old is None else _open(location, old)
    with ExitStack() as stack:
        opened = stack.enter_context(open_engine(engine or default_engine(spark), spark, work_dir))
        result = Diff(Saved(before, opened), Saved(after, opened))
        stack.pop_all()
    return result


def _text(given: StorePath | int) -> str:
    return str(given) if isinstance(given, int) else os.fspath(given)


def _is_version(given: StorePath | int) -> bool:
    return _text(given).isdecimal() or bool(pointer.ID.fullmatch(_text(given)))


def _within(given: StorePath | int, store: str) -> bool:
    return locations.absolute(_text(given)).startswith(f"{locations.absolute(store)}/")


def _open(store: str, given: StorePath | int | None) -> Version:
    if given is None:
        return open_version(store)
    return open_version(store, _text(given)) if _is_version(given) else open_version(_text(given))


def _previous(version: Version) -> Version:
    """The one that was published before it, if that is known, and else the one that was written before."""
    found = {stored.id: stored for stored in versions(version.store)}
    published = pointer.read_pointer(version.store) if version.published else None
    earlier = [name for name in published.earlier if name in found] if published else []
    if not earlier:
        earlier = [name for name in found if pointer.sequence(name) < pointer.sequence(version.id)]
    if not earlier:
        fix = "Name two versions, or a second store."
        raise InputError("there is no earlier version to compare with", fix, locations.redact(version.store))
    return found[earlier[-1]]
