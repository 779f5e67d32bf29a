"""Where invented individuals can stand."""

from __future__ import annotations

from collections.abc import Iterable, Sequence, Set
from typing import NamedTuple, TypeAlias

from chasepipe.logic.budget import Budget
from chasepipe.logic.rules import Rule
from chasepipe.logic.terms import Atom, Predicate, Variable
from chasepipe.tbox.analysis.skeleton import copies, skeleton

Position: TypeAlias = tuple[Predicate, int]  # counted from 0


def positions_of(atoms: Iterable[Atom]) -> dict[Variable, list[Position]]:
    """Every occurrence of each variable."""
    found: dict[Variable, list[Position]] = {}
    for predicate, terms in atoms:
        for place, term in enumerate(terms):
            if isinstance(term, Variable):
                found.setdefault(term, []).append((predicate, place))
    return found


class Occurrence(NamedTuple):
    """A variable of a rule, with its positions in the head."""

    rule: int
    variable: Variable
    head: list[Position]


class Flow:
    """How plain rules move a term: a frontier variable takes it once it stands at all its body positions."""

    def __init__(self, rules: Iterable[Rule]) -> None:
        self.existentials: list[Occurrence] = []
        self._frontier: list[Occurrence] = []
        self._needs: list[int] = []
        self._readers: dict[Position, list[int]] = {}
        for number, rule in enumerate(rules):
            body = positions_of(rule.body)
            for variable, head in positions_of(rule.head).items():
                if variable not in body:
                    self.existentials.append(Occurrence(number, variable, head))
                    continue
                for position in body[variable]:
                    self._readers.setdefault(position, []).append(len(self._frontier))
                self._frontier.append(Occurrence(number, variable, head))
                self._needs.append(len(body[variable]))

    def spread(
        self, starts: Iterable[Position], budget: Budget | None = None
    ) -> tuple[set[Position], list[Occurrence]]:
        """The positions that a term can reach from the starts, and the frontier variables it passes."""
        reached: set[Position] = set()
        passed = []
        met: dict[int, int] = {}
        pending = list(starts)
        while pending:
            position = pending.pop()
            if position in reached:
                continue
            reached.add(position)
            readers = self._readers.get(position, ())
            if budget:
                budget.spend(1 + len(readers))
            for reader in readers:
                met[reader] = met.get(reader, 0) + 1
                if met[reader] == self._needs[reader]:
                    passed.append(self._frontier[reader])
                    pending += self._frontier[reader].head
        return reached, passed

    def spread_invented(self) -> tuple[set[Position], list[Occurrence]]:
        return self.spread(position for each in self.existentials for position in each.head)


def affected_positions(rules: Sequence[Rule]) -> set[Position]:
    """The positions where an invented individual can stand. One merged with a given term counts as given."""
    return Flow(map(skeleton, rules)).spread_invented()[0]


def may_be_invented(rule: Rule, affected: Set[Position]) -> set[Variable]:
    """The variables that the body can bind to an invented individual."""
    body = positions_of(skeleton(rule).body)
    found = {variable for variable, places in body.items() if all(each in affected for each in places)}
    return found | {copy for copy, term in copies(rule).items() if term in found}
