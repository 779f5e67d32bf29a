"""Each role that chains imply as an automaton over single edges (Horrocks and Sattler 2004).

A chain joins individuals that are far apart in a tree, but witnesses know only their neighbours.
The automaton's states are classes, which pass from one neighbour to the next.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence, Set
from typing import NamedTuple

from chasepipe.logic.budget import Budget
from chasepipe.logic.rules import Origin
from chasepipe.logic.terms import named_helper
from chasepipe.tbox.folding.axioms import Concept, Role
from chasepipe.tbox.folding.roles import Roles

IRREGULAR = "these role chains are not regular, so they are followed among named individuals only"
TOO_MANY_PATHS = "its role chains allow too many paths, so some are followed among named individuals only"
# Nested chains can have exponentially many states.
BASE_STEPS = 20_000
STEPS_PER_TEST = 200
DEEPEST = 150  # chains within chains; each takes a few frames of Python's stack


class Move(NamedTuple):
    """`state(X) :- role(X,Y), after(Y)`, or without a role `state(X) :- after(X)`."""

    state: Concept
    role: Role | None
    after: Concept | None


class Automata:
    """Given `within`, only those roles are spelled out."""

    def __init__(
        self,
        roles: Roles,
        emit: Callable[[Move, Origin], None],
        gap: Callable[[str, Origin], None],
        within: Set[Role] | None = None,
    ) -> None:
        self._roles, self._emit, self._gap, self._within = roles, emit, gap, within
        self._starts: dict[tuple[Role, Concept | None], Concept] = {}
        self._building: list[Role] = []
        self._budget = Budget(BASE_STEPS)

    def reach(
        self, state: Concept, role: Role, target: Concept | None, origin: Origin, strictly: bool = False
    ) -> None:
        """Make the state hold wherever a path that implies the role leads to the target."""
        if not self._building and self._budget.left >= 0:
            self._budget.left += STEPS_PER_TEST
        for chained in self._roles.highest_chained(role, strictly):
            if self._within is not None and chained not in self._within:
                continue
            if len(self._building) > DEEPEST:
                self._budget.left = 0
            # Once one automaton is cut short, so is any other that shares its states.
            if not self._budget.allows(len(self._roles.chains[chained])):
                self._gap(TOO_MANY_PATHS, origin)
            elif chained in self._building and (chained, target) not in self._starts:
                self._gap(IRREGULAR, self._roles.chains[chained][0].origin)
            else:
                self._emit(Move(state, None, self.start(chained, target)), origin)

    def start(self, role: Role, target: Concept | None) -> Concept:
        if (role, target) in self._starts:
            return self._starts[role, target]
        start = self._starts[role, target] = named_helper("path", (role, target))
        chains = self._roles.chains[role]
        origin = chains[0].origin
        links = [[self._roles.representative(link) for link in chain.links] for chain in chains]
        # With no target, a path that goes on says no more than its beginning.
        end = (
            named_helper("rest", (role, target))
            if target and any(steps[0] == role for steps in links)
            else target
        )
        if end and end != target:
            self._emit(Move(end, None, target), origin)
        self._building.append(role)
        self._emit(Move(start, role, end), origin)
        self.reach(start, role, end, origin, strictly=True)
        for chain, steps in zip(chains, links, strict=True):
            if steps[0] == role and end and steps == [role, role]:
                self._emit(Move(end, None, start), chain.origin)
            elif steps[0] == role == steps[-1] and end:
                self._path(end, steps[1:-1], start, chain.origin)
            elif steps[0] == role and end:
                self._path(end, steps[1:], end, chain.origin)
            elif steps[0] != role and steps[-1] == role:
                self._path(start, steps[:-1], start, chain.origin)
            elif steps[0] != role:
                self._path(start, steps, end, chain.origin)
        self._building.pop()
        return start

    def _path(self, state: Concept, links: Sequence[Role], target: Concept | None, origin: Origin) -> None:
        for position in reversed(range(len(links))):
            before = named_helper("via", (links[position], target)) if position else state
            self._emit(Move(before, links[position], target), origin)
            self.reach(before, links[position], target, origin)
            target = before
