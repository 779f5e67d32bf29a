"""The classes that a demand gives its owner whatever else holds, known before there is a witness.

From `a(X) -> r(X,Y), b(Y)`, `b(Y) -> c(Y)` and `r(X,Y), c(Y) -> d(X)` follows `a(X) -> d(X)`. Without that,
a witness would differ from every finished one until it had children, and none would ever be blocked early.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Set
from functools import lru_cache

from chasepipe.tbox.cases.theory import Class, Clause, Demand, Role, Theory

DEEPEST = 4  # levels of witnesses; less is sound too


class Foresight:
    def __init__(self, theory: Theory) -> None:
        self._theory = theory
        self._known: dict[tuple[Demand, int], set[Class]] = {}

    def given_by(self, demand: Demand, depth: int = DEEPEST) -> set[Class]:
        if (demand, depth) not in self._known:
            roles = self._theory.superroles(demand.roles)
            inverses = {role ^ 1 for role in roles}
            start = [*demand.fillers, *self._over(roles, set(), 1), *self._over(inverses, set(), 0)]
            classes = self._closure(start, depth)
            self._known[demand, depth] = {*self._over(roles, set(), 0), *self._over(inverses, classes, 1)}
        return self._known[demand, depth]

    def _closure(self, start: Iterable[Class], depth: int) -> set[Class]:
        theory, found, pending = self._theory, set[Class](), list(start)
        while pending:
            if (own := pending.pop()) in found:
                continue
            found.add(own)
            partners = theory.partners.get(own, {})
            joint = (clause for partner in partners.keys() & found for clause in partners[partner])
            pending += _heads((*theory.single.get(own, ()), *joint), found, 0)
            if depth > 1:
                for demand in theory.demands.get(own, ()):
                    pending += self.given_by(demand, depth - 1)
        return found

    def _over(self, roles: Iterable[Role], classes: Set[Class], end: int) -> Iterator[Class]:
        """What edges from an individual of the classes give to it (end 0), or to the other end."""
        for role in roles:
            flows = self._theory.flows_of_role.get(role, {})
            for first in (None, *(flows.keys() & classes)):
                yield from _heads(flows.get(first, ()), classes, end)


@lru_cache(maxsize=1)
def foresight_of(theory: Theory) -> Foresight:
    """The parts of a task share one."""
    return Foresight(theory)


def _heads(clauses: Iterable[Clause], classes: Set[Class], variable: int) -> list[Class]:
    return [
        clause.heads[0].predicate
        for clause in clauses
        if len(clause.heads) == 1 and clause.heads[0].terms == (variable,)
        if not (clause.conditions or clause.negated or clause.fresh) and classes >= set(clause.classes)
    ]
