"""A version of a store, opened for queries."""

from __future__ import annotations

import json
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from chasepipe.algebra import keys
from chasepipe.algebra.expressions import ColumnType, col
from chasepipe.algebra.frames import Frame, union
from chasepipe.engines.protocol import Engine
from chasepipe.files import locations
from chasepipe.logic.terms import Constant, Predicate
from chasepipe.saved import FACTS, HIDDEN_FACTS, INDEX, PROGRAM, SAME_AS, SAME_AS_COLUMNS, fact_columns
from chasepipe.store import Version

if TYPE_CHECKING:
    from chasepipe.logic.rules import Program

# Parquet statistics skip row groups for a short list of predicates; a long one is joined.
LONGEST_IN_LIST = 500


class Saved:
    def __init__(self, version: Version, engine: Engine) -> None:
        self.version, self.engine, self.manifest = version, engine, version.manifest
        self._tables: dict[str, Frame] = {}

    @cached_property
    def index(self) -> dict[str, Any]:
        index: dict[str, Any] = json.loads(locations.read_bytes(locations.join(self.version.path, INDEX)))
        return index

    @cached_property
    def program(self) -> Program:
        from chasepipe.saved.program import load_program

        return load_program(locations.read_bytes(locations.join(self.version.path, PROGRAM)))

    @cached_property
    def public(self) -> dict[Predicate, int]:
        """The number of facts of each predicate in `facts/`."""
        return {Predicate(each["name"], each["arity"]): each["facts"] for each in self.manifest["predicates"]}

    @cached_property
    def hidden(self) -> dict[Predicate, int]:
        return {Predicate(name, arity): count for name, arity, count in self.index["hidden"]}

    @property
    def prefixes(self) -> Mapping[str, str]:
        prefixes: Mapping[str, str] = self.index["prefixes"]
        return prefixes

    def count(self, predicate: Predicate) -> int:
        return self.public.get(predicate) or self.hidden.get(predicate, 0)

    def files(self, folder: str) -> list[str]:
        """Those that the manifest lists, so that a missing one is an error and a stray one is ignored."""
        return [
            locations.join(self.version.path, each)
            for each in self.manifest["files"]
            if each.startswith(f"{folder}/")
        ]

    def table(self, folder: str, columns: Mapping[str, ColumnType], rows: int | None = None) -> Frame:
        if folder not in self._tables:
            self._tables[folder] = self.engine.read_parquet(self.files(folder), rows, **columns)
        return self._tables[folder]

    def facts(self, arity: int, predicates: Collection[Predicate] | None = None) -> Frame:
        """In the store's columns: of some predicates of one arity, or else of all public ones."""
        parts = []
        for folder, counts in ((FACTS, self.public), (HIDDEN_FACTS, self.hidden if predicates else {})):
            stored = {each: count for each, count in counts.items() if each.arity == arity}
            if wanted := sorted(stored if predicates is None else stored.keys() & set(predicates)):
                frame = self.table(f"{folder}/arity={arity}", fact_columns(arity), sum(stored.values()))
                frame = frame if len(wanted) == len(stored) else self._only(frame, wanted)
                parts.append(frame.at_most(sum(stored[each] for each in wanted)))
        return union(parts) if parts else self.engine.read_parquet([], 0, **fact_columns(arity))

    def _only(self, facts: Frame, predicates: Collection[Predicate]) -> Frame:
        names = [each.name for each in predicates]
        if len(names) > LONGEST_IN_LIST:
            return facts.join(self.engine.table({"predicate": names}, predicate="text"), "semi")
        return facts.filter(col("predicate").is_in(names))

    @cached_property
    def same_as(self) -> Frame | None:
        """The key of each merged name (`term`), and of its representative (`kept`)."""
        if not (rows := self.manifest["merged_names"]):
            return None
        pairs = self.table(SAME_AS, SAME_AS_COLUMNS, rows)
        term, kept = (keys.term_key(col(name), col(f"{name}_type")) for name in ("name", "representative"))
        return pairs.select(term=term, kept=kept)

    def representatives(self, constants: Iterable[Constant]) -> dict[Constant, Constant]:
        """For those of the constants that were merged."""
        wanted = sorted(set(map(keys.key_of, constants)))
        if not (wanted and self.same_as):
            return {}
        rows = self.engine.rows(self.same_as.join(self.engine.table({"term": wanted}, term="text"), "semi"))
        return {keys.constant_of(term): keys.constant_of(kept) for term, kept in rows}
