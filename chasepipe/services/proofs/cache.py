"""The facts that have reached the driver. Searches say what they want, and one scan serves them all."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import islice
from typing import Any, TypeAlias

from chasepipe.engines.algebra import keys
from chasepipe.engines.algebra.expressions import COUNT, all_of, col, lit
from chasepipe.engines.algebra.frames import Frame, union
from chasepipe.engines.tables import arguments, width_of
from chasepipe.logic.terms import Constant, Predicate
from chasepipe.services.proofs.knowledge import Knowledge, Table

Row: TypeAlias = tuple[Constant, ...]
Pattern: TypeAlias = tuple[Constant | None, ...]  # None matches any term

# What one scan may bring to the driver, and how much of that may be one term's facts in one table.
ROWS_PER_SCAN, ROWS_PER_TERM = 30_000, 5_000
PATTERNS_PER_SCAN = 16
# A search that needs more scans than this is walking a path, so later ones also read ahead.
SHORT_SEARCH = 5

constant_of = lru_cache(maxsize=1 << 16)(keys.constant_of)


def fits(pattern: Pattern, row: Row) -> bool:
    return all(wanted is None or wanted == term for wanted, term in zip(pattern, row, strict=True))


class Rows:
    """Facts by table, and by the term at a position."""

    def __init__(self) -> None:
        self._all: defaultdict[Table, dict[Row, None]] = defaultdict(dict)
        self.by_term: dict[Constant, dict[tuple[Table, int], list[Row]]] = {}

    def add(self, table: Table, row: Row) -> None:
        if row not in self._all[table]:
            self._all[table][row] = None
            for at, term in enumerate(row):
                self.by_term.setdefault(term, {}).setdefault((table, at), []).append(row)

    def matching(self, table: Table, pattern: Pattern) -> Iterator[Row]:
        if not (rows := self._all.get(table)):
            return iter(())
        if None not in pattern:
            row = tuple(filter(None, pattern))
            return iter([row] if row in rows else ())
        lists = [self.by_term.get(term, {}).get((table, at), ()) for at, term in enumerate(pattern) if term]
        return (row for row in min(lists, key=len, default=rows) if fits(pattern, row))


class FactCache:
    """Small tables are read whole. Of the others, it reads all facts about a term, unless it is a hub."""

    def __init__(self, knowledge: Knowledge, predicates: Collection[Predicate]) -> None:
        self.knowledge, self.rows, self.scans = knowledge, Rows(), 0
        sizes = knowledge.sizes
        tables = sorted((each for each in sizes if each.predicate in predicates), key=sizes.__getitem__)
        self._whole = {
            *_smallest((each, sizes[each]) for each in tables if each.given),
            *_smallest((each, sizes[each]) for each in tables if not each.given),
        }
        self._scanned = {each for each in tables if each not in self._whole and each.predicate.arity}
        self._has_all_input = not any(each.given for each in self._scanned)
        self._seen: set[Constant] = set()
        self._hubs: dict[tuple[Table, int, Constant], int] = {}
        self._exhausted: set[tuple[Table, Pattern]] = set()
        self._wanted_terms: set[Constant] = set()
        self._wanted_patterns: dict[tuple[Table, Pattern], int] = {}
        self._ahead: list[Constant] = []
        self._kept: dict[Constant, Constant] = {}
        self._has_all_aliases = not knowledge.aliases
        if self._whole:
            self._load(knowledge.scan(self._whole))
        if knowledge.aliases and (knowledge.aliases.rows or 0) <= ROWS_PER_SCAN:
            self._load_aliases(knowledge.aliases)
            self._has_all_aliases = True

    def has_all(self, table: Table, pattern: Pattern) -> bool:
        """Whether `rows` has every fact of the table that matches."""
        if table in self._whole or table not in self.knowledge.sizes:
            return True
        return (table, pattern) in self._exhausted or (
            table in self._scanned
            and any(
                term in self._seen and (table, at, term) not in self._hubs
                for at, term in enumerate(pattern)
                if term
            )
        )

    def places(self, term: Constant) -> list[tuple[Table, Pattern]]:
        """Where a term that was fetched has facts."""
        hubs = [(table, position) for table, position, hub in self._hubs if hub == term]
        return [
            (table, tuple(term if other == position else None for other in range(table.predicate.arity)))
            for table, position in sorted({*self.rows.by_term.get(term, ()), *hubs})
        ]

    def want_terms(self, terms: Iterable[Constant]) -> bool:
        """True if the next `fetch` is worth waiting for."""
        if not self._scanned or (self._has_all_input and self.scans >= SHORT_SEARCH):
            return False
        unseen = [each for each in terms if each not in self._seen]
        self._wanted_terms.update(unseen)
        return bool(unseen)

    def want_pattern(self, table: Table, pattern: Pattern, limit: int) -> None:
        self._wanted_patterns[table, pattern] = max(limit, self._wanted_patterns.get((table, pattern), 0))

    def fetch(self) -> None:
        if terms := self._wanted_terms:
            self._wanted_terms = set()
            self._fetch_terms(terms.union(self._ahead if self.scans >= SHORT_SEARCH else ()) - self._seen)
        patterns, self._wanted_patterns = list(self._wanted_patterns.items()), {}
        for start in range(0, len(patterns), PATTERNS_PER_SCAN):
            self._fetch_patterns(patterns[start : start + PATTERNS_PER_SCAN])

    def representatives(self, pattern: Pattern) -> Pattern:
        """The names by which the run's facts know these terms."""
        if not self.knowledge.aliases:
            return pattern
        self._resolve(filter(None, pattern))
        return tuple(self._kept.get(term, term) if term else None for term in pattern)

    def stored(self, predicate: Predicate, pattern: Pattern, limit: int = 1) -> list[Row]:
        """Some matching facts of the finished run. This scans at once if it must."""
        pattern, tables = self.representatives(pattern), self.knowledge.tables_of(predicate)
        if len(found := self._known(tables, pattern, limit)) == limit:
            return found
        if lacking := [((each, pattern), limit) for each in tables if not self.has_all(each, pattern)]:
            self._fetch_patterns(lacking)
        return self._known(tables, pattern, limit)

    def at_least(self, predicate: Predicate, pattern: Pattern, count: int) -> bool | None:
        """Whether the finished run has so many matching facts, or None if only a scan could tell."""
        if not self._has_all_aliases and any(each not in self._kept for each in pattern if each):
            return None
        pattern, tables = self.representatives(pattern), self.knowledge.tables_of(predicate)
        if len(self._known(tables, pattern, count)) == count:
            return True
        return False if all(self.has_all(each, pattern) for each in tables) else None

    def _known(self, tables: Sequence[Table], pattern: Pattern, limit: int) -> list[Row]:
        return list(islice((row for each in tables for row in self.rows.matching(each, pattern)), limit))

    def _resolve(self, terms: Iterable[Constant]) -> None:
        aliases = self.knowledge.aliases
        if aliases and not self._has_all_aliases and (new := set(terms) - self._kept.keys()):
            self.scans += 1
            self._kept.update({each: each for each in new})
            self._load_aliases(aliases.filter(col("term").is_in(sorted(map(keys.key_of, new)))))

    def _load_aliases(self, aliases: Frame) -> None:
        for term, kept in self.knowledge.engine.rows(aliases.select("term", "kept")):
            self._kept[constant_of(term)] = self._kept[constant_of(kept)] = constant_of(kept)

    def _fetch_terms(self, terms: set[Constant]) -> None:
        engine, self.scans = self.knowledge.engine, self.scans + 1
        self._resolve(terms)
        terms |= {self._kept.get(each, each) for each in terms}
        width = max(each.predicate.arity for each in self._scanned)
        facts = engine.materialize(self.knowledge.scan(self._scanned, dict.fromkeys(range(width), terms)))
        if (facts.rows or 0) > ROWS_PER_TERM:
            facts = self._without_hubs(facts, terms)
        found = {term for _, row in self._load(facts) for term in row}
        self._seen |= terms
        self._ahead = sorted(found - self._seen)[:ROWS_PER_TERM]

    def _without_hubs(self, facts: Frame, terms: Collection[Constant]) -> Frame:
        engine, group = self.knowledge.engine, ["given", "name", "arity", "position", "term"]
        placed = union(
            [
                facts.filter(col("arity") > at).with_columns(position=lit(at, "id"), term=col(name))
                for at, name in enumerate(arguments(width_of(facts)))
            ]
        ).join(engine.table({"term": sorted(map(keys.key_of, terms))}, term="text"), "semi")
        counted = engine.rows(placed.group_by(group, facts=COUNT))
        # Input facts first: the others only guide the search.
        counted.sort(key=lambda row: (row[-1] > ROWS_PER_TERM, not row[0], row[-1], row))
        small = set(_smallest((row, row[-1]) for row in counted if row[-1] <= ROWS_PER_TERM))
        if not (hubs := [row for row in counted if row not in small]):
            return facts
        for given, name, arity, position, term, count in hubs:
            self._hubs[Table(Predicate(name, arity), given), position, constant_of(term)] = count
        columns = dict(zip(group, zip(*hubs, strict=True), strict=False))
        left_out = engine.table(columns, given="bool", name="text", term="text")
        return placed.join(left_out, "anti").select(*facts.columns)

    def _fetch_patterns(self, wanted: Sequence[tuple[tuple[Table, Pattern], int]]) -> None:
        self.scans += 1
        width, frames = max(table.predicate.arity for (table, _), _ in wanted), []
        for (table, pattern), limit in wanted:
            bound = {at: term for at, term in enumerate(pattern) if term}
            frame = self.knowledge.scan([table], {at: [term] for at, term in islice(bound.items(), 1)})
            frame = frame.filter(all_of(col(f"a{at}").eq(keys.key_of(term)) for at, term in bound.items()))
            # The input may state a fact twice.
            frame = frame.distinct() if table.given else frame
            frames.append(
                frame.limit(limit).with_columns(**dict.fromkeys(arguments(width)[len(pattern) :], lit("")))
            )
        self._load(union(frames))
        for (table, pattern), limit in wanted:
            if len(self._known([table], pattern, limit)) < limit:
                self._exhausted.add((table, pattern))

    def _load(self, facts: Frame) -> list[tuple[Table, Row]]:
        loaded = [
            (Table(Predicate(name, arity), given), tuple(map(constant_of, terms[:arity])))
            # Sorted, so that the engine's order of rows does not choose the proof.
            for given, name, arity, *terms in sorted(self.knowledge.engine.rows(facts))
        ]
        for table, row in loaded:
            self.rows.add(table, row)
        return loaded


def _smallest(sized: Iterable[tuple[Any, int]]) -> Iterator[Any]:
    """The first ones, for as long as they fit in one scan."""
    left = ROWS_PER_SCAN
    for each, size in sized:
        if (left := left - size) < 0:
            return
        yield each
