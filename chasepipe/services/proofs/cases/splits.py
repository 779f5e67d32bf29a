"""From ground clauses that entail a goal to a proof that reads forwards.

Every clause is an implication, so it is enough to apply those with one conclusion, and to split on one
with several when nothing else applies. A split is closed as early as it can be, with the first fact that
all its cases share. From

    student(a)    student(a) -> fullTime(a) | partTime(a) | away(a)    away(a) -> contradiction
    fullTime(a) -> enrolled(a)    partTime(a) -> enrolled(a)    enrolled(a) -> insured(a)

that gives `enrolled(a)` by three cases, and from it `insured(a)` once.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from chasepipe.chase.cases.grounding import Instance
from chasepipe.chase.cases.solver import Solver
from chasepipe.logic.budget import Budget, OutOfBudget
from chasepipe.logic.terms import Atom
from chasepipe.services.proofs.derivations import Derivation, is_hidden

CONTRADICTION = 0  # in place of a literal
SHRINKING_STEPS, DEEPEST_SPLIT = 100_000, 200

Known: TypeAlias = dict[int, Derivation]  # by literal


class Ground(NamedTuple):
    premises: tuple[int, ...]
    conclusions: tuple[int, ...]
    step: Derivation  # which lacks only its premises


class _Case(NamedTuple):
    assumed: Derivation
    gained: Known


def shrink(core: Mapping[int, Instance], goal: int) -> list[int]:
    """Fewer of the switches that still give the goal. Case splits are the first to go."""
    solver = Solver(Budget(SHRINKING_STEPS + len(core)))
    variables: defaultdict[int, int] = defaultdict(solver.variable)
    for switch, (premises, conclusions, _) in core.items():
        solver.add(
            [variables[literal] for literal in (switch, *premises)],
            [variables[literal] for literal in conclusions],
        )
    if goal:
        solver.add([variables[goal]], [])
    kept = set(core)
    with suppress(OutOfBudget):
        for switch in sorted(core, key=lambda switch: (-len(core[switch].conclusions), -switch)):
            if switch in kept:
                rest = sorted(kept - {switch})
                if (used := solver.refute([variables[other] for other in rest])) is not None:
                    needed = set(used)
                    kept = {other for other in rest if variables[other] in needed}
    return sorted(kept)


class Splitter:
    def __init__(
        self, clauses: Sequence[Ground], atoms: Mapping[int, Atom], goal: int, budget: Budget
    ) -> None:
        self._clauses, self._atoms, self._goal, self._budget = clauses, atoms, goal, budget
        self._readers: defaultdict[int, list[Ground]] = defaultdict(list)
        for clause in clauses:
            for premise in set(clause.premises) if len(clause.conclusions) < 2 else ():
                self._readers[premise].append(clause)

    def derive(self) -> Derivation:
        """The goal, or a contradiction."""
        facts = {
            (*clause.conclusions, CONTRADICTION)[0]: clause.step
            for clause in self._clauses
            if not clause.premises and len(clause.conclusions) < 2
        }
        return self._close(self._follow({}, facts), 0)

    def _follow(self, known: Known, new: Known) -> Known:
        """The new facts and what they add without a split, in the order of their depth."""
        gained, pending = dict(new), list(new)
        for literal in pending:
            for clause in self._readers.get(literal, ()):
                self._budget.spend()
                conclusion = (*clause.conclusions, CONTRADICTION)[0]
                premises = [gained.get(premise) or known.get(premise) for premise in clause.premises]
                if all(premises) and conclusion not in known and conclusion not in gained:
                    gained[conclusion] = replace(clause.step, premises=tuple(filter(None, premises)))
                    pending.append(conclusion)
        return gained

    def _end(self, known: Known) -> Derivation | None:
        return known.get(self._goal) or known.get(CONTRADICTION)

    def _close(self, known: Known, depth: int) -> Derivation:
        if depth > DEEPEST_SPLIT:
            raise OutOfBudget
        while not (end := self._end(known)):
            self._budget.spend(len(self._clauses))
            splits = []
            for clause in self._clauses:
                if all(map(known.get, clause.premises)) and not any(map(known.get, clause.conclusions)):
                    either = replace(clause.step, premises=tuple(map(known.__getitem__, clause.premises)))
                    splits.append((either, [self._case(known, literal) for literal in clause.conclusions]))
            if shared := next(filter(None, (self._shared(*split) for split in splits)), None):
                known = known | self._follow(known, shared)
                continue
            either, cases = min(
                splits, key=lambda split: sum(not self._end(case.gained) for case in split[1])
            )
            results = []
            for assumed, gained in cases:
                results.append(result := self._close(known | gained, depth + 1))
                if assumed not in result.parts():
                    return result
            return _joined(either, cases, results)
        return end

    def _case(self, known: Known, literal: int) -> _Case:
        assumed = Derivation("assumed", self._atoms[literal])
        return _Case(assumed, self._follow(known, {literal: assumed}))

    def _shared(self, either: Derivation, cases: Sequence[_Case]) -> Known:
        """The first fact that each case has unless it fails. A helper will do only as an alternative."""
        possible = [case.gained for case in cases if CONTRADICTION not in case.gained]
        for literal in possible[0] if possible else [CONTRADICTION]:
            is_worded = (
                len(possible) < 2 or literal == self._goal or not is_hidden(self._atoms[literal].predicate)
            )
            if is_worded and all(literal in gained for gained in possible):
                results = [case.gained.get(CONTRADICTION) or case.gained[literal] for case in cases]
                return {literal: _joined(either, cases, results)}
        return {}


def _joined(either: Derivation, cases: Sequence[_Case], results: Sequence[Derivation]) -> Derivation:
    branches = [
        Derivation("case", case.assumed.atom, (result,)) for case, result in zip(cases, results, strict=True)
    ]
    conclusion = next((result.atom for result in results if result.atom), None)
    return Derivation("cases", conclusion, (either, *branches))
