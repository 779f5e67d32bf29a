"""What a search is to prove."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from chasepipe.logic.rules import Rule
from chasepipe.logic.terms import SAME, Atom, Constant, Predicate
from chasepipe.services.proofs.cache import Row
from chasepipe.services.proofs.closed import Binding
from chasepipe.services.proofs.search import Search


@dataclass(frozen=True, slots=True)
class Goal:
    """A match of one of the bodies, or else the equality of two terms."""

    # Each rule, with the terms of its variables and with atoms that say which invented ones are meant.
    bodies: Sequence[tuple[Rule, Binding, tuple[Atom, ...]]] = ()
    near: Sequence[Rule] = ()  # failing those, any match of these that involves the focus
    focus: Sequence[Constant] = ()
    equality: Row = ()
    is_violation: bool = False

    @property
    def atoms(self) -> tuple[Atom, ...]:
        """What must hold, unless it is a violation."""
        if self.equality:
            return (Atom(SAME, self.equality),)
        return tuple(
            atom.substitute(binding) for rule, binding, more in self.bodies for atom in (*rule.body, *more)
        )

    @property
    def terms(self) -> list[Constant]:
        """Where to look."""
        terms = (term for atom in self.atoms for term in atom.terms if isinstance(term, Constant))
        return list(dict.fromkeys([*self.focus, *terms]))

    @property
    def predicates(self) -> set[Predicate]:
        rules = [*(replace(rule, body=rule.body + more) for rule, _, more in self.bodies), *self.near]
        return {each.predicate for rule in rules for each in (*rule.body, *rule.negated, *rule.head)}

    def start(self, search: Search) -> None:
        for rule, binding, anchors in self.bodies:
            search.seek(rule, binding, anchors)
        for rule in self.near:
            search.seek_near(rule, self.focus)
        if self.equality:
            search.seek_equality(*self.equality)
