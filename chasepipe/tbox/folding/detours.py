"""Role facts whose chains pass through witnesses."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product

from chasepipe.logic.rules import Origin, Rule
from chasepipe.logic.terms import Atom, Term, named_helper
from chasepipe.tbox.folding.automata import Automata, Move
from chasepipe.tbox.folding.axioms import Axioms, Concept, Role, X, Y, Z
from chasepipe.tbox.folding.roles import Roles

END = named_helper("end", "")


class Detours:
    """One role's automaton, run over the data with a shortcut for each way through the witnesses."""

    def __init__(self, axioms: Axioms, roles: Roles, role: Role, origin: Origin) -> None:
        self._axioms, self._roles, self._role, self._origin = axioms, roles, role, origin
        raw: list[Move] = []
        start = Automata(axioms, roles, lambda move, _: raw.append(move)).start(role, END)
        self._starts = _after_silent_moves(raw, start)
        self._moves = sorted(
            {
                (state, step, reached)
                for state, step, after in raw
                if step and after
                for reached in _after_silent_moves(raw, after)
            }
        )
        self._loops: dict[tuple[Concept, Concept], Concept] = {}

    def add(self) -> None:
        self._find_loops()
        shortcuts: list[tuple[Concept, Concept, tuple[Atom, ...], Term]] = [
            (state, after, (Atom(loop, (X,)),), X) for (state, after), loop in self._loops.items()
        ]
        for state, after, way, nominal in self._ways_to_nominals(self._moves, self._loops, "exit"):
            shortcuts.append((state, after, (Atom(way, (X,)), Atom(nominal, (Z,))), Z))
        mirrored = [(after, step.inverse, state) for state, step, after in self._moves]
        loops = {(after, state): loop for (state, after), loop in self._loops.items()}
        for after, state, way, nominal in self._ways_to_nominals(mirrored, loops, "entry"):
            shortcuts.append((state, after, (Atom(nominal, (X,)), Atom(way, (Z,))), Z))
        if not shortcuts:
            return
        shortcuts += [(state, after, (step.atom(X, Z),), Z) for state, step, after in self._moves]
        for state, after, atoms, reached in shortcuts:
            rest = () if after == END else (self._walk(after, reached, Y),)
            head = self._walk(state, X, reached if after == END else Y)
            self._axioms.rules.append(Rule((head,), atoms + rest, self._origin))
        for state in self._starts:
            self._axioms.rules.append(
                Rule((self._role.atom(X, Y),), (self._walk(state, X, Y),), self._origin)
            )

    def _walk(self, state: Concept, start: Term, end: Term) -> Atom:
        return Atom(named_helper("walk", state, 2), (start, end))

    def _loop(self, state: Concept, after: Concept) -> Concept:
        return self._loops.setdefault((state, after), named_helper("loop", (state, after)))

    def _find_loops(self) -> None:
        """The pairs of states between which a path may return to where it began."""
        axioms, origin = self._axioms, self._origin
        if self._roles.has_loops:
            for state, step, after in self._moves:
                axioms.conjunction(self._loop(state, after), [step.predicate], origin)
        trips = [
            (out, back)
            for out, back in product(self._moves, repeat=2)
            if self._roles.has_edge(out[1], back[1].inverse)
        ]
        done: set[object] = set()
        while True:
            size = len(done)
            for trip in trips:
                (state, out, there), (leaving, back, after) = trip
                between: list[Concept | None] = [None] if there == leaving else []
                if loop := self._loops.get((there, leaving)):
                    between.append(loop)
                for inner in between:
                    if (trip, inner) not in done:
                        done.add((trip, inner))
                        axioms.test(self._loop(state, after), sorted({out, back.inverse}), inner, origin)
            for ((state, middle), first), ((other, after), second) in product(
                list(self._loops.items()), repeat=2
            ):
                if middle == other and (first, second) not in done:
                    done.add((first, second))
                    axioms.conjunction(self._loop(state, after), [first, second], origin)
            if len(done) == size:
                return

    def _ways_to_nominals(
        self,
        moves: Sequence[tuple[Concept, Role, Concept]],
        loops: dict[tuple[Concept, Concept], Concept],
        kind: str,
    ) -> Iterator[tuple[Concept, Concept, Concept, Concept]]:
        """Two states, a class from which a path leads between them to a nominal, and that nominal."""
        goals = sorted(
            {(after, nominal) for _, step, after in moves for nominal in self._roles.nominals_at(step)}
        )
        for goal, nominal in goals:
            ways: dict[Concept, Concept] = {}
            pending: list[tuple[Concept, Concept]] = [(goal, nominal)]
            while pending:
                reached, target = pending.pop()
                steps: list[tuple[Concept, Role | Concept]] = [
                    (state, step) for state, step, after in moves if after == reached
                ]
                steps += [
                    (state, loop)
                    for (state, after), loop in loops.items()
                    if after == reached and target != nominal
                ]
                for state, step in steps:
                    if state not in ways:
                        ways[state] = named_helper(kind, (state, goal, nominal))
                        pending.append((state, ways[state]))
                    if isinstance(step, Role):
                        self._axioms.test(ways[state], [step], target, self._origin)
                    else:
                        self._axioms.conjunction(ways[state], [step, target], self._origin)
            yield from ((state, goal, way, nominal) for state, way in ways.items())


def _after_silent_moves(moves: Sequence[Move], state: Concept) -> list[Concept]:
    """The states that the state includes and that read an edge or accept."""
    found = [state]
    for reached in found:
        found += [
            after
            for source, role, after in moves
            if source == reached and not role and after and after not in found
        ]
    reading = {move.state for move in moves if move.role}
    return [reached for reached in found if reached == END or reached in reading]
