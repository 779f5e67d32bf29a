"""The equalities that a search has found, as a graph. It merges nothing, so each step keeps its names."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

from chasepipe.logic.terms import EQUALITIES, SAME, Atom, Constant, Predicate
from chasepipe.services.proofs.agenda import Agenda
from chasepipe.services.proofs.cache import Pattern, Row
from chasepipe.services.proofs.derivations import Derivation

Asker: TypeAlias = Callable[[Row, Derivation], None]
Watcher: TypeAlias = Callable[[Constant, Derivation], None]


class Equalities:
    def __init__(self, agenda: Agenda, ask: Callable[[Predicate, Pattern, Asker], None]) -> None:
        self._agenda, self._ask = agenda, ask
        self._edges: dict[Constant, dict[Constant, Derivation]] = {}
        self._watchers: dict[Constant, list[Watcher]] = {}

    def watch(self, term: Constant, watcher: Watcher) -> None:
        """Tell the watcher of each term that one fact or one rule equates with this one."""
        if term not in self._watchers:
            self._watchers[term], self._edges[term] = [], {}
            self._agenda.defer("equate", partial(self._look_for, term))
        self._watchers[term].append(watcher)
        for other, equality in self._edges[term].items():
            self._agenda.add(partial(watcher, other, equality))

    def connect(self, start: Constant, end: Constant, report: Callable[[Derivation], None]) -> None:
        came_from: dict[Constant, tuple[Constant, Derivation] | None] = {}

        def reach(link: tuple[Constant, Derivation] | None, term: Constant) -> None:
            if term in came_from:
                return
            came_from[term] = link
            if term != end:
                self.watch(term, lambda other, equality: reach((term, equality), other))
                return
            path = []
            while link:
                path.append(link[1])
                link = came_from[link[0]]
            report(Derivation("chain", Atom(SAME, (start, end)), tuple(path[::-1])))

        reach(None, start)
        # One step is the common case, and needs no list of all the other names.
        for predicate in sorted(EQUALITIES):
            for pattern in ((start, end), (end, start)):
                self._ask(predicate, pattern, lambda _, equality: reach((start, equality), end))

    def _look_for(self, term: Constant) -> None:
        def tell(row: Row, equality: Derivation) -> None:
            other = row[1] if row[0] == term else row[0]
            if other != term and other not in self._edges[term]:
                self._edges[term][other] = equality
                for watcher in self._watchers[term]:
                    self._agenda.add(partial(watcher, other, equality))

        for predicate in sorted(EQUALITIES):
            for pattern in ((term, None), (None, term)):
                self._ask(predicate, pattern, tell)
