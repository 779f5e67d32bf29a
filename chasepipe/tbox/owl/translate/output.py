"""Where the rules, facts and gaps of a translation are collected."""

from __future__ import annotations

from hashlib import blake2b

from chasepipe.logic.rules import Assignment, Call, Case, Fact, Gap, Origin, Rule
from chasepipe.logic.terms import Atom, Constant, Predicate, Variable, helper

X, Y, Z = Variable("X"), Variable("Y"), Variable("Z")

TOO_DEEP = "an axiom has expressions that are nested too deeply"


class UnusableError(Exception):
    """No part of the current axiom can be used. The message says why."""


def helper_class(sort: str, meaning: str) -> Predicate:
    digest = blake2b(meaning.encode("utf-8", "surrogatepass"), digest_size=10).hexdigest()
    return helper(f"{sort}:{digest}", 1)


class Output:
    """Everything added is credited to `origin`, the axiom being translated."""

    def __init__(self) -> None:
        self.origin = Origin()
        self.rules: list[Rule] = []
        self.facts: dict[Atom, Origin] = {}
        self.cases: list[Case] = []
        self.gaps: list[Gap] = []

    def rule(
        self,
        head: tuple[Atom, ...],
        body: tuple[Atom, ...],
        conditions: tuple[Call, ...] = (),
        assignments: tuple[Assignment, ...] = (),
    ) -> None:
        self.rules.append(Rule(head, body, self.origin, (), conditions, assignments))

    def fact(self, predicate: Predicate, *terms: Constant) -> None:
        self.facts.setdefault(Atom(predicate, terms), self.origin)

    def gap(self, reason: str, predicates: frozenset[Predicate] | None = None) -> None:
        self.gaps.append(Gap(reason, self.origin, predicates))

    def all_facts(self) -> tuple[Fact, ...]:
        return tuple(Fact(atom, origin) for atom, origin in self.facts.items())

    def all_cases(self) -> tuple[Case, ...]:
        """Each once, with the first axiom that gave it."""
        distinct: dict[Case, Case] = {}
        for case in self.cases:
            distinct.setdefault(case._replace(origin=Origin()), case)
        return tuple(distinct.values())
