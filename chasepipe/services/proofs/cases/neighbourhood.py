"""The facts around some terms, a few more at a time."""

from __future__ import annotations

from collections.abc import Collection, Generator, Iterable
from itertools import islice
from typing import TypeAlias

from chasepipe.logic.terms import Constant
from chasepipe.services.proofs.cache import FactCache, Pattern, Row
from chasepipe.services.proofs.knowledge import Table, is_invented

# A term's facts at one position of one table come so many at first, and then so many times more.
FIRST_FACTS, WIDENING, TERMS_AT_ONCE = 4, 2, 200

# Yields where the cache must fetch.
Fetching: TypeAlias = Generator[None, None, list[tuple[Table, Row]]]
Limits: TypeAlias = dict[tuple[Table, Pattern], int]


class Neighbourhood:
    """Each method gives facts that none has given before. Only `followed` tables lead on to more terms."""

    def __init__(self, cache: FactCache, tables: Collection[Table], followed: Collection[Table]) -> None:
        self._cache, self._tables, self._followed = cache, tables, followed
        self._known: set[Constant] = set()
        self._given: set[tuple[Table, Row]] = set()
        self.unvisited: list[Constant] = []
        self.unfinished: Limits = {}
        # A body that is not connected, or a constant in a head, lets any fact matter.
        self.elsewhere: Limits = {(table, (None,) * table.predicate.arity): 1 for table in sorted(tables)}

    def add(self, terms: Iterable[Constant]) -> None:
        new = [term for term in dict.fromkeys(terms) if term not in self._known]
        self._known.update(new)
        self.unvisited += new

    def reach(self) -> Fetching:
        terms, self.unvisited = self.unvisited[:TERMS_AT_ONCE], self.unvisited[TERMS_AT_ONCE:]
        if self._cache.want_terms(terms):
            yield
        self.add(filter(None, self._cache.representatives(tuple(terms))))
        wanted = {
            (table, pattern): FIRST_FACTS
            for term in terms
            for table, pattern in self._cache.places(term)
            if table in self._tables
        }
        return (yield from self._read(wanted, self.unfinished))

    def widen(self) -> Fetching:
        wanted, self.unfinished = self.unfinished, {}
        return (yield from self._read(wanted, self.unfinished))

    def sample(self) -> Fetching:
        wanted, self.elsewhere = self.elsewhere, {}
        return (yield from self._read(wanted, self.elsewhere))

    def _read(self, wanted: Limits, unfinished: Limits) -> Fetching:
        cache, found = self._cache, []
        lacking = [place for place in wanted if not cache.has_all(*place)]
        for place in lacking:
            cache.want_pattern(*place, wanted[place])
        if lacking:
            yield
        for (table, pattern), limit in wanted.items():
            rows = list(islice(cache.rows.matching(table, pattern), limit))
            # A table that no rule reads only shows that the term is a thing.
            if len(rows) == limit and (table in self._followed or not any(pattern)):
                unfinished[table, pattern] = limit * WIDENING
            for row in rows:
                if (table, row) not in self._given and not any(map(is_invented, row)):
                    self._given.add((table, row))
                    found.append((table, row))
                    self.add(row if table in self._followed else ())
        return found
