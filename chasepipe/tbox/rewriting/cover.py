"""Conjunctive queries in a normal form, and sets of them in which none subsumes another."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import NamedTuple, TypeAlias

from chasepipe.logic.budget import Budget
from chasepipe.logic.homomorphisms import AtomIndex, core, maps_into, match
from chasepipe.logic.terms import Atom, Predicate, Term, Variable

_Signature: TypeAlias = frozenset[Predicate]


class Conjunction(NamedTuple):
    """Invariant: every variable of the answer is in the body."""

    answer: tuple[Term, ...]
    body: tuple[Atom, ...]

    @property
    def named(self) -> frozenset[Variable]:
        return frozenset(term for term in self.answer if isinstance(term, Variable))


def normalize(query: Conjunction, budget: Budget) -> Conjunction:
    """The core, over the variables V0, V1, ... Most queries that differ only in order come out equal."""
    names: dict[Variable, Term] = {}

    def renamed(terms: Iterable[Term]) -> tuple[Term, ...]:
        return tuple(
            [
                names.setdefault(term, Variable(f"V{len(names)}")) if isinstance(term, Variable) else term
                for term in terms
            ]
        )

    answer = renamed(query.answer)
    atoms = core(query.body, query.named, budget)
    ordered = sorted(atoms, key=lambda each: (each.predicate, [term not in names for term in each.terms]))
    return Conjunction(answer, tuple([Atom(each.predicate, renamed(each.terms)) for each in ordered]))


class Cover:
    """The most general of the queries added, in order. Only those with fitting predicates are compared."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._members: dict[Conjunction, AtomIndex] = {}
        self._seen: set[Conjunction] = set()
        self._groups: dict[_Signature, dict[Conjunction, None]] = {}
        self._signatures: dict[Predicate, list[_Signature]] = {}

    def __iter__(self) -> Iterator[Conjunction]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)

    def __contains__(self, query: Conjunction) -> bool:
        return query in self._members

    def add(self, query: Conjunction) -> bool:
        """False if a member subsumes the query. Otherwise it replaces the members that it subsumes."""
        if query in self._seen:
            return False
        self._seen.add(query)
        signature = frozenset(each.predicate for each in query.body)
        atoms = AtomIndex(query.body)
        for smaller in self._within(query, signature):
            if any(self._subsumes(member, query, atoms) for member in self._groups[smaller]):
                return False
        subsumed = [
            (larger, member)
            for larger in self._around(query, signature)
            for member in self._groups[larger]
            if self._subsumes(query, member, self._members[member])
        ]
        for larger, member in subsumed:
            del self._members[member], self._groups[larger][member]
        if signature not in self._groups:
            for predicate in signature:
                self._signatures.setdefault(predicate, []).append(signature)
        self._groups.setdefault(signature, {})[query] = None
        self._members[query] = atoms
        return True

    def _within(self, query: Conjunction, signature: _Signature) -> list[_Signature]:
        self._budget.spend(min(2 ** len(signature), len(self._groups)) // 16)
        if 2 ** len(signature) > len(self._groups):
            return [each for each in self._groups if each <= signature]
        predicates = list(dict.fromkeys(each.predicate for each in query.body))
        subsets = (each for size in range(len(predicates) + 1) for each in combinations(predicates, size))
        return [each for each in map(frozenset, subsets) if each in self._groups]

    def _around(self, query: Conjunction, signature: _Signature) -> list[_Signature]:
        sharing = [self._signatures.get(each.predicate, []) for each in query.body]
        candidates = min(sharing, key=len) if sharing else list(self._groups)
        self._budget.spend(len(candidates) // 64)  # comparing two sets is far cheaper than a step of a join
        return [each for each in candidates if signature <= each]

    def _subsumes(self, general: Conjunction, specific: Conjunction, atoms: AtomIndex) -> bool:
        self._budget.spend()
        start = match(general.answer, specific.answer, {})
        return start is not None and maps_into(general.body, atoms, start, self._budget)
