"""Meeting a demand with a copy of a witness that the model has already, in place of a new one.

Blocking needs two witnesses with equal classes, and there may be exponentially many sets of those. A copy
only has to fit: it is in the fillers, and every clause over the new edge holds as the two ends are. This
is tried for edges that nothing counts, and that no clause reads together with another edge.
"""

from __future__ import annotations

from collections.abc import Set
from functools import cache
from typing import NamedTuple

from chasepipe.tbox.cases.theory import Class, Demand, Role, Theory


class Effect(NamedTuple):
    """What the clauses over an edge ask of its two ends, given the classes of the near one."""

    near: frozenset[Class]
    far: frozenset[Class]


class Reuse:
    def __init__(self, theory: Theory) -> None:
        self._theory = theory
        self.roles_of, self._effect = cache(self._roles_of), cache(self._effect_of)

    def _roles_of(self, demand: Demand) -> frozenset[Role] | None:
        """All that the edge has. None if a copy cannot stand at its end."""
        theory, roles = self._theory, self._theory.superroles(demand.roles)
        for role in roles:
            is_joined = any(clause.on_trees for clause, _ in theory.joins.get(role >> 1, ()))
            if (
                is_joined
                or role in theory.limits
                or role ^ 1 in theory.limits
                or role >> 1 in theory.data_properties
            ):
                return None
        return frozenset(roles)

    def fits(self, demand: Demand, owner: frozenset[Class], copy: frozenset[Class]) -> bool:
        roles = self.roles_of(demand)
        assert roles is not None
        if not (copy.issuperset(demand.fillers) and _holds(self._effect(roles, 0, owner), owner, copy)):
            return False
        return _holds(self._effect(roles, 1, copy), copy, owner) and owner >= copy & self._theory.flags

    def _effect_of(self, roles: frozenset[Role], inverted: int, classes: frozenset[Class]) -> Effect | None:
        """None if a clause does more than put one end into a class."""
        ends: tuple[set[Class], set[Class]] = set(), set()
        for role in roles:
            flows = self._theory.flows_of_role.get(role ^ inverted, {})
            for clause in (
                clause for first in (None, *(flows.keys() & classes)) for clause in flows.get(first, ())
            ):
                if clause.is_role_inclusion or not classes.issuperset(clause.classes):
                    continue
                if clause.fresh or len(clause.heads) != 1 or clause.heads[0].terms not in ((0,), (1,)):
                    return None
                ends[clause.heads[0].terms != (0,)].add(clause.heads[0].predicate)
        return Effect(frozenset(ends[0]), frozenset(ends[1]))


def _holds(effect: Effect | None, near: Set[Class], far: Set[Class]) -> bool:
    return effect is not None and effect.near <= near and effect.far <= far
