"""Finite automata without silent moves, kept small by simulation.

One state simulates another if it accepts whenever that does, and can answer each of its moves with a
letter that is at least as general, into a state that simulates the target. States that simulate each
other are merged, and a move is dropped if another from the same state answers it. Unlike the subset
construction, this never makes an automaton larger.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple, TypeAlias

from chasepipe.logic.budget import Budget

# Letters and states are small integers. A set of states is a bit mask.
Transition: TypeAlias = tuple[int, int, int]  # state, letter, next state
Implies: TypeAlias = Callable[[int, int], bool]  # whether whatever has the first letter has the second


class Nfa(NamedTuple):
    starts: frozenset[int]
    ends: frozenset[int]
    moves: tuple[Transition, ...]

    @property
    def size(self) -> int:
        return 1 + max((max(state, after) for state, _, after in self.moves), default=-1)

    def reversed(self) -> Nfa:
        return Nfa(
            self.ends, self.starts, tuple((after, letter, state) for state, letter, after in self.moves)
        )


def reachable(starts: Iterable[int], successors: Mapping[int, Iterable[int]]) -> set[int]:
    found = set(starts)
    pending = list(found)
    while pending:
        for after in successors.get(pending.pop(), ()):
            if after not in found:
                found.add(after)
                pending.append(after)
    return found


def without_silent_moves(nfa: Nfa, silent: Mapping[int, Iterable[int]], budget: Budget) -> Nfa:
    leaving: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
    for state, letter, after in nfa.moves:
        leaving[state].append((letter, after))
    ends: set[int] = set()
    moves: list[Transition] = []
    for state in {*nfa.starts, *(after for _, _, after in nfa.moves)}:
        included = reachable([state], silent)
        if not included.isdisjoint(nfa.ends):
            ends.add(state)
        own = {(state, letter, after) for other in included for letter, after in leaving.get(other, ())}
        budget.spend(len(included) + len(own))
        moves += own
    return trimmed(Nfa(nfa.starts, frozenset(ends), tuple(moves)))


def trimmed(nfa: Nfa) -> Nfa:
    """Only the states between a start and an end, numbered from 0."""
    forwards: defaultdict[int, list[int]] = defaultdict(list)
    backwards: defaultdict[int, list[int]] = defaultdict(list)
    for state, _, after in nfa.moves:
        forwards[state].append(after)
        backwards[after].append(state)
    useful = reachable(nfa.starts, forwards) & reachable(nfa.ends, backwards)
    return _renamed(nfa, {state: number for number, state in enumerate(sorted(useful))})


def reduced(nfa: Nfa, implies: Implies, budget: Budget) -> Nfa:
    """For a trimmed automaton that does not accept the empty word."""
    while nfa.moves:
        before = len(nfa.moves)
        for _ in ("forwards", "backwards"):
            nfa = _pruned(nfa, implies, budget).reversed()
        if len(nfa.moves) == before:
            break
    return nfa


def _renamed(nfa: Nfa, names: Mapping[int, int]) -> Nfa:
    moves = {
        (names[state], letter, names[after])
        for state, letter, after in nfa.moves
        if state in names and after in names
    }
    starts, ends = (
        frozenset(names[state] for state in states if state in names) for states in (nfa.starts, nfa.ends)
    )
    return Nfa(starts, ends, tuple(sorted(moves)))


def _pruned(nfa: Nfa, implies: Implies, budget: Budget) -> Nfa:
    letters = {letter for _, letter, _ in nfa.moves}
    budget.spend(len(letters) ** 2 // 4)
    general = {letter: {other for other in letters if implies(letter, other)} for letter in letters}
    simulating = _simulation(nfa, general, budget)
    # Two states simulate each other just if the same states simulate them.
    first: dict[int, int] = {}
    nfa = _renamed(nfa, {state: first.setdefault(mask, state) for state, mask in enumerate(simulating)})
    targets: defaultdict[int, defaultdict[int, int]] = defaultdict(lambda: defaultdict(int))
    for state, letter, after in nfa.moves:
        targets[state][letter] |= 1 << after

    def is_answered(state: int, letter: int, after: int) -> bool:
        own = targets[state]
        if own[letter] & simulating[after] != 1 << after:
            return True
        return any(
            own[other] & simulating[after] for other in general[letter] & own.keys() if other != letter
        )

    starts = sum(1 << state for state in nfa.starts)
    return trimmed(
        Nfa(
            frozenset(state for state in nfa.starts if starts & simulating[state] == 1 << state),
            nfa.ends,
            tuple(move for move in nfa.moves if not is_answered(*move)),
        )
    )


def _simulation(nfa: Nfa, general: Mapping[int, set[int]], budget: Budget) -> list[int]:
    """For each state, those that simulate it."""
    size = nfa.size
    budget.spend(size**2 // 256)
    sources: defaultdict[int, defaultdict[int, int]] = defaultdict(lambda: defaultdict(int))
    arriving: list[list[tuple[int, int]]] = [[] for _ in range(size)]
    for state, letter, after in nfa.moves:
        sources[letter][after] |= 1 << state
        arriving[after].append((state, letter))
    targets = {letter: sum(1 << after for after in sources[letter]) for letter in general}
    answering: dict[tuple[int, int], int] = {}

    def answer(letter: int, mask: int) -> int:
        """The states that can answer the letter with a move into the mask."""
        if (letter, mask) not in answering:
            found = 0
            for other in general[letter]:
                budget.spend(1 + (hit := mask & targets[other]).bit_count())
                for after in _members(hit):
                    found |= sources[other][after]
            answering[letter, mask] = found
        return answering[letter, mask]

    ends = sum(1 << state for state in nfa.ends)
    simulating = [ends if state in nfa.ends else (1 << size) - 1 for state in range(size)]
    changed = set(range(size))
    while changed:
        for after in sorted(changed, reverse=True):
            changed.remove(after)
            budget.spend(len(arriving[after]))
            for state, letter in arriving[after]:
                narrower = simulating[state] & answer(letter, simulating[after])
                if narrower != simulating[state]:
                    simulating[state] = narrower
                    changed.add(state)
    return simulating


def _members(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest
