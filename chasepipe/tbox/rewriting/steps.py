"""One step of rewriting: a piece of the query is replaced by the body of a rule that can produce it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache

from chasepipe.logic.budget import Budget
from chasepipe.logic.rules import Rule
from chasepipe.logic.terms import Atom, Predicate, Variable
from chasepipe.logic.unifiers import piece_unifiers, rename
from chasepipe.tbox.rewriting.cover import Conjunction, normalize


class Rewriter:
    """Uses the plain rules that equate nothing. Constraints and checks derive nothing, and are ignored."""

    def __init__(self, rules: Sequence[Rule], budget: Budget) -> None:
        deriving = [rule for rule in rules if rule.head and not rule.check]
        usable = [rule for rule in deriving if rule.is_plain and not rule.equates]
        self.uses_every_rule = len(usable) == len(deriving)
        self.producers: dict[Predicate, list[int]] = {}
        for number, rule in enumerate(usable):
            for each in rule.head:
                self.producers.setdefault(each.predicate, []).append(number)
        self._rules, self._budget = usable, budget
        self._renamed = cache(lambda number: rename(usable[number], "R"))

    def steps(self, query: Conjunction, kept: Sequence[Atom] = ()) -> Iterator[tuple[Conjunction, Rule]]:
        """Each direct rewriting of a normalized query, with its rule.

        The kept atoms are not rewritten. They must share only answer variables with the others.
        """
        atoms = [each for each in query.body if each not in kept]
        named = query.named
        for number in sorted({number for each in atoms for number in self.producers.get(each.predicate, ())}):
            rule = self._renamed(number)
            for piece, substitution in piece_unifiers(atoms, rule, named, self._budget):
                rest = [each for place, each in enumerate(atoms) if place not in piece]
                body = tuple([each.substitute(substitution) for each in (*kept, *rest, *rule.body)])
                answer = tuple(
                    [
                        substitution.get(term, term) if isinstance(term, Variable) else term
                        for term in query.answer
                    ]
                )
                self._budget.spend(len(body))
                yield normalize(Conjunction(answer, body), self._budget), self._rules[number]
