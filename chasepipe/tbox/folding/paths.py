"""Transitivity and role chains, compiled away."""

from __future__ import annotations

from collections.abc import Sequence

from chasepipe.logic.rules import Origin, Rule
from chasepipe.logic.terms import Atom
from chasepipe.tbox.folding.automata import Automata, Move
from chasepipe.tbox.folding.axioms import Axioms, Role, Test, X, Y
from chasepipe.tbox.folding.detours import add_detours
from chasepipe.tbox.folding.roles import Roles


class PathCompiler:
    """Rewrites the tests of some axioms, and later those that a query adds."""

    def __init__(self, axioms: Axioms, roles: Roles) -> None:
        self._axioms, self._roles = axioms, roles
        self._automata = Automata(roles, self._add, axioms.gap)
        self._done = 0

    def _add(self, move: Move, origin: Origin) -> None:
        if move.role:
            self._axioms.test(move.state, [move.role], move.after, origin)
        elif move.after:
            self._axioms.conjunction(move.state, [move.after], origin)

    def expand_tests(self) -> None:
        tests: list[Test] = self._axioms.tests[self._done :]
        for head, roles, filler, origin in tests:
            if len(roles) == 1:
                self._automata.reach(head, roles[0], filler, origin)
            else:
                self.require_simple(roles, origin)
        self._done = len(self._axioms.tests)

    def require_simple(self, roles: Sequence[Role], origin: Origin) -> None:
        for role in roles:
            if not self._roles.is_simple(role):
                reason = f"{role.predicate.name} follows from a chain, and meets invented individuals here"
                self._axioms.gap(reason, origin)

    def is_only_transitive(self, role: Role) -> bool:
        below = [subrole for subrole in self._roles.chains if role in self._roles.above(subrole)]
        return all(
            [self._roles.representative(link) for link in chain.links] == [subrole, subrole]
            for subrole in below
            for chain in self._roles.chains[subrole]
        )

    def complete_roles(self) -> None:
        """Add the facts whose paths leave the data, to come back where they left or at a nominal."""
        chained = []
        for role in list(self._roles.chains):
            if self._roles.representative(role.inverse) < role:  # which has the same facts
                continue
            if self.is_only_transitive(role):
                self._complete_transitive(role, self._roles.chains[role][0].origin)
            else:
                chained.append(role)
        if chained:
            add_detours(self._axioms, self._roles, chained)
        self._done = len(self._axioms.tests)

    def _complete_transitive(self, role: Role, origin: Origin) -> None:
        if self._roles.has_edge(role, role.inverse):
            self._axioms.test(role.predicate, [role, role.inverse], None, origin)
        for way in (role, role.inverse):
            for nominal in self._roles.nominals_at(way):
                reaches = self._automata.start(self._roles.representative(way), nominal)
                body = (Atom(reaches, (X,)), Atom(nominal, (Y,)))
                self._axioms.rules.append(Rule((way.atom(X, Y),), body, origin))
