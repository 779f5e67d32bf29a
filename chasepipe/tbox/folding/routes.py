"""The paths by which chains join two named individuals over a witness, as small automata.

The chase finds every fact between named individuals, whatever implies it. So a link of a chain is
spelled out only if one of its ends is a witness, and only with the steps that a witness can have.
A letter is therefore a role together with what stands at its two ends.

Example
    sibling(X,Z) :- parent(X,Y), parent(Z,Y).
    cousin(X,Z) :- parent(X,U), sibling(U,V), parent(Z,V).
    parent(X,Y) :- person(X).

With N for a named individual and W for a witness, one path for `cousin` is

    N -parent-> W -parent-> W -inverse parent-> W -inverse parent-> N

where `sibling` is spelled out. In another it is one letter: N -parent-> N -sibling-> N -inverse parent-> N.
Each role's automaton is reduced before it becomes a part of those above it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence, Set
from itertools import count, product
from typing import NamedTuple, TypeAlias

from chasepipe.logic.budget import Budget
from chasepipe.logic.rules import Origin
from chasepipe.logic.terms import named_helper
from chasepipe.tbox.analysis.graphs import Graph
from chasepipe.tbox.folding.automata import Automata, Move
from chasepipe.tbox.folding.axioms import Axioms, Concept, Role
from chasepipe.tbox.folding.nfa import Nfa, Transition, reduced, without_silent_moves
from chasepipe.tbox.folding.roles import Roles

START, END = named_helper("start", ""), named_helper("end", "")

Ends: TypeAlias = tuple[bool, bool]  # whether a path begins, and whether it ends, at a witness
NAMED_ENDS: Ends = (False, False)
WITNESS_ENDS: tuple[Ends, ...] = ((False, True), (True, False), (True, True))


class Letter(NamedTuple):
    role: Role
    from_witness: bool
    to_witness: bool

    @property
    def inverse(self) -> Letter:
        return Letter(self.role.inverse, self.to_witness, self.from_witness)


class Routes:
    def __init__(self, axioms: Axioms, roles: Roles, budget: Budget) -> None:
        self._axioms, self._roles, self._budget = axioms, roles, budget
        self.letters: list[Letter] = []
        self._numbers: dict[Letter, int] = {}
        # For the roles whose chains can have a witness at an end.
        self._automata: dict[tuple[Role, Ends], Nfa] = {}
        self._meeting = self._roles_that_meet_witnesses()
        self._recursions = self._find_recursions()
        self._built: set[Role] = set()

    def of(self, role: Role) -> Nfa:
        """The paths between named individuals that one of the role's own chains joins."""
        chains = [chain for chain in self._roles.chains[role] if any(map(self._meets_witness, chain.links))]
        moves: list[Move] = []
        for number, chain in enumerate(chains):
            stops = [named_helper("stop", (number, place)) for place in range(len(chain.links) - 1)]
            moves += map(Move, [START, *stops], chain.links, [*stops, END])
        self._build_below([link for chain in chains for link in chain.links])
        return self._spelled_out(moves, frozenset(), [NAMED_ENDS])[0]

    def implies(self, letter: int, other: int) -> bool:
        specific, general = self.letters[letter], self.letters[other]
        return specific[1:] == general[1:] and general.role in self._roles.above(specific.role)

    def number(self, letter: Letter) -> int:
        letter = letter._replace(role=self._roles.representative(letter.role))
        if letter not in self._numbers:
            self._numbers[letter] = len(self.letters)
            self.letters.append(letter)
        return self._numbers[letter]

    def _is_possible(self, letter: Letter) -> bool:
        """Whether it can be a single step."""
        roles = self._roles
        if letter.from_witness and letter.to_witness:
            return roles.has_edge(letter.role) or roles.may_loop(letter.role)
        if letter.from_witness:
            return roles.leads_to_child(letter.role.inverse) or bool(roles.nominals_at(letter.role))
        return not letter.to_witness or self._is_possible(letter.inverse)

    def _meets_witness(self, role: Role) -> bool:
        is_step = self._is_possible(Letter(role, True, True))
        return is_step or not self._meeting.isdisjoint(self._roles.highest_chained(role))

    def _roles_that_meet_witnesses(self) -> set[Role]:
        self._meeting = set()
        while found := [
            role
            for role in self._roles.chains
            if role not in self._meeting and any(map(self._meets_witness, self._outer_links(role)))
        ]:
            self._meeting.update(found)
        return self._meeting

    def _outer_links(self, role: Role) -> Iterator[Role]:
        yield role
        yield from self._roles.highest_chained(role, strictly=True)
        for chain in self._roles.chains[role]:
            yield from (chain.links[0], chain.links[-1])

    def _parts(self, role: Role) -> list[Role]:
        """The roles whose automata are a part of this one's."""
        links = [link for chain in self._roles.chains[role] for link in chain.links]
        parts = [part for link in links for part in self._roles.highest_chained(link)]
        parts += self._roles.highest_chained(role, strictly=True)
        return [part for part in dict.fromkeys(parts) if part in self._meeting]

    def _find_recursions(self) -> dict[Role, frozenset[Role]]:
        """For each role, itself and those that it is a part of and that are a part of it."""
        roles = sorted(self._meeting)
        numbers = {role: number for number, role in enumerate(roles)}
        edges = [(numbers[role], numbers[part]) for role in roles for part in self._parts(role)]
        recursions = {role: frozenset([role]) for role in roles}
        for component in Graph(len(roles), edges).cyclic_components():
            members = frozenset(roles[number] for number in component)
            recursions.update(dict.fromkeys(members, members))
        return recursions

    def _build_below(self, links: Sequence[Role]) -> None:
        pending = [
            part for link in links for part in self._roles.highest_chained(link) if part in self._meeting
        ]
        while pending:
            role = pending[-1]
            if role in self._built:
                pending.pop()
                continue
            recursion = self._recursions[role]
            parts = (part for member in sorted(recursion) for part in self._parts(member))
            if missing := [part for part in parts if part not in recursion and part not in self._built]:
                pending += missing
            else:
                self._build(role)

    def _build(self, role: Role) -> None:
        """From the inverse if that is done, or if only the inverse recurses in a way that automata follow."""
        inverse = self._roles.representative(role.inverse)
        if inverse not in self._built:
            moves, gaps = self._skeleton(role)
            if gaps:
                backwards, gaps_backwards = self._skeleton(inverse)
                if not gaps_backwards:
                    moves, gaps = _turned(backwards), []
            for reason, origin in gaps:
                self._axioms.gap(reason, origin)
            automata = self._spelled_out(moves, self._recursions[role], WITNESS_ENDS)
        else:
            automata = [
                self._inverted(self._automata[inverse, (last, first)]) for first, last in WITNESS_ENDS
            ]
        self._automata.update({(role, ends): nfa for ends, nfa in zip(WITNESS_ENDS, automata, strict=True)})
        self._built.add(role)

    def _inverted(self, nfa: Nfa) -> Nfa:
        moves = (
            (after, self.number(self.letters[letter].inverse), state) for state, letter, after in nfa.moves
        )
        return Nfa(nfa.ends, nfa.starts, tuple(moves))

    def _skeleton(self, role: Role) -> tuple[list[Move], list[tuple[str, Origin]]]:
        """The moves from START to END with only the role's recursion spelled out, and what was left out."""
        moves: list[Move] = []
        gaps: list[tuple[str, Origin]] = []
        automata = Automata(
            self._roles,
            lambda move, _: moves.append(move),
            lambda reason, origin: gaps.append((reason, origin)),
            self._recursions[role],
        )
        start = automata.start(role, END)
        self._budget.spend(len(moves))
        return [*moves, Move(START, None, start)], gaps

    def _spelled_out(self, moves: Sequence[Move], recursion: Set[Role], wanted: Sequence[Ends]) -> list[Nfa]:
        """Each state becomes two, for a named individual and a witness, and each move all that implies it."""
        fresh = count()
        states: defaultdict[tuple[Concept | None, bool], int] = defaultdict(lambda: next(fresh))
        silent: defaultdict[int, list[int]] = defaultdict(list)
        reading: list[Transition] = []
        for (state, role, after), (first, last) in product(dict.fromkeys(moves), (NAMED_ENDS, *WITNESS_ENDS)):
            source, target = states[state, first], states[after, last]
            if role is None:
                if first == last:
                    silent[source].append(target)
                continue
            if self._is_possible(letter := Letter(role, first, last)):
                reading.append((source, self.number(letter), target))
            link = self._roles.representative(role)
            for part in self._roles.highest_chained(link, strictly=link in recursion):
                if part not in recursion and (nfa := self._automata.get((part, (first, last)))):
                    self._budget.spend(len(nfa.moves))
                    copies = [next(fresh) for _ in range(nfa.size)]
                    reading += [(copies[here], step, copies[there]) for here, step, there in nfa.moves]
                    silent[source] += [copies[start] for start in nfa.starts]
                    for end in nfa.ends:
                        silent[copies[end]].append(target)
        whole = (
            Nfa(frozenset([states[START, first]]), frozenset([states[END, last]]), tuple(reading))
            for first, last in wanted
        )
        return [
            reduced(without_silent_moves(nfa, silent, self._budget), self.implies, self._budget)
            for nfa in whole
        ]


def _turned(moves: Sequence[Move]) -> list[Move]:
    """The moves of the inverse role."""
    swapped: dict[Concept | None, Concept] = {START: END, END: START}
    return [
        Move(swapped.get(after, after), role.inverse if role else None, swapped.get(state, state))
        for state, role, after in moves
        if after
    ]
