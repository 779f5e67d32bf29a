"""Role facts whose chains pass through witnesses.

A role's automaton (`routes`) is run over the data, with a shortcut for each way through the witnesses.
For states p and q, the helpers are:

    hop(p,q)(X)       one step down to a child and back, or one along a loop, leads from p to q
    tour(p,q)(X)      several hops do
    way(p,q,k)(X)     a path over witnesses leads from p to q, and ends at the nominal k
    jump(p,q)(X,Y)    such a path leads from X to Y, one of which is a nominal
    walk(p)(X,Y)      a path from X to Y leads from p to an end

Example
    sibling(X,Z) :- parent(X,Y), parent(Z,Y).    parent(X,Y) :- person(X).

has the moves 0 -parent-> 1 -inverse parent-> 2 over a witness, and so

    hop(0,2)(X) :- parent(X,Y).    walk(0)(X,X) :- hop(0,2)(X).    sibling(X,Y) :- walk(0)(X,Y).

The roles of an ontology have much in common, so helpers that are defined alike become one.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

from chasepipe.logic.budget import Budget, OutOfBudget
from chasepipe.logic.rules import Origin, Rule
from chasepipe.logic.terms import Atom
from chasepipe.tbox.folding.automata import TOO_MANY_PATHS
from chasepipe.tbox.folding.axioms import Axioms, Concept, Role, X, Y
from chasepipe.tbox.folding.definitions import Definitions, Form, Helper, Production
from chasepipe.tbox.folding.nfa import Nfa, reachable
from chasepipe.tbox.folding.roles import Roles
from chasepipe.tbox.folding.routes import Letter, Routes

DETOUR_STEPS = 8_000_000
# A production becomes a rule of every run, so it costs far more than a step of a search.
_STEPS_PER_PRODUCTION = 50


def add_detours(axioms: Axioms, roles: Roles, heads: Sequence[Role]) -> None:
    """Those that the budget does not reach are gaps."""
    budget = Budget(DETOUR_STEPS)
    routes, definitions = Routes(axioms, roles, budget), Definitions()
    starts: list[tuple[Role, Helper, Origin]] = []
    for head in heads:
        origin = roles.chains[head][0].origin
        try:
            detours = _Detours(roles, head, routes.of(head), routes.letters, budget)
            found = detours.starts()
        except OutOfBudget:
            axioms.gap(TOO_MANY_PATHS, origin)
            continue
        definitions.add(detours.productions, origin)
        starts += [(head, start, origin) for start in found]
    names = definitions.emit(axioms)
    for head, start, origin in starts:
        axioms.rules.append(Rule((head.atom(X, Y),), (Atom(names[start], (X, Y)),), origin))


class _Steps:
    """An automaton's moves from each state."""

    def __init__(self, moves: Sequence[tuple[int, Letter, int]]) -> None:
        self.leaving: defaultdict[int, list[tuple[Letter, int]]] = defaultdict(list)
        self.arriving: defaultdict[int, list[tuple[Letter, int]]] = defaultdict(list)
        for state, letter, after in moves:
            self.leaving[state].append((letter, after))
            self.arriving[after].append((letter, state))


class _Detours:
    """The definitions for one role."""

    def __init__(self, roles: Roles, head: Role, nfa: Nfa, letters: Sequence[Letter], budget: Budget) -> None:
        self._roles, self._head, self._nfa, self._budget = roles, head, nfa, budget
        self._moves = [(state, letters[letter], after) for state, letter, after in nfa.moves]
        self._steps = _Steps(self._moves)
        self._at_witness = {state for state, letter, _ in self._moves if letter.from_witness}
        self._hops: defaultdict[int, set[int]] = defaultdict(set)
        self._tours: dict[int, set[int]] = {}  # from the states at witnesses, with the state itself
        self._defined: dict[Helper, list[Production]] = {}
        self.productions: dict[Helper, list[Production]] = {}  # those that the starts need

    def starts(self) -> list[Helper]:
        """The walks that imply the role. There are none if no path over a witness can exist."""
        self._find_hops()
        shortcuts = [
            (state, Production(Form.STAY, (), (Helper(self._head, "hop", (state, after)),)), after)
            for state in sorted(self._hops.keys() - self._at_witness)
            for after in sorted(self._hops[state] - {state})
        ]
        shortcuts += self._jumps()
        steps = [
            (state, Production(Form.STEP, (letter.role,), ()), after)
            for state, letter, after in self._moves
            if not (letter.from_witness or letter.to_witness)
        ]
        starts = self._define_walks(shortcuts, steps)
        pending = list(starts)
        for helper in pending:
            if helper not in self.productions:
                own = self.productions[helper] = self._productions(helper)
                self._budget.spend(_STEPS_PER_PRODUCTION * len(own))
                pending += [part for production in own for part in production.helpers]
        return starts

    def _define_walks(
        self, shortcuts: list[tuple[int, Production, int]], steps: list[tuple[int, Production, int]]
    ) -> list[Helper]:
        """Only of the moves on a path with a shortcut. The chains themselves find the other paths."""
        forwards: defaultdict[int, list[int]] = defaultdict(list)
        backwards: defaultdict[int, list[int]] = defaultdict(list)
        for state, _, after in (*shortcuts, *steps):
            forwards[state].append(after)
            backwards[after].append(state)
        begun, ending = reachable(self._nfa.starts, forwards), reachable(self._nfa.ends, backwards)
        shortcuts = [move for move in shortcuts if move[0] in begun and move[2] in ending]
        before = reachable((state for state, _, _ in shortcuts), backwards) & begun
        behind = reachable((after for _, _, after in shortcuts), forwards) & ending
        steps = [
            (state, step, after)
            for state, step, after in steps
            if {state, after} <= before or {state, after} <= behind
        ]
        going_on = {state for state, _, _ in (*shortcuts, *steps)}
        for state, production, after in (*shortcuts, *steps):
            own = self._defined.setdefault(self._walk(state), [])
            if after in self._nfa.ends:
                own.append(production)
            if after in going_on:
                own.append(production._replace(helpers=(*production.helpers, self._walk(after))))
        return [self._walk(state) for state in sorted(self._nfa.starts & before)]

    def _walk(self, state: int) -> Helper:
        return Helper(self._head, "walk", (state,), arity=2)

    def _find_hops(self) -> None:
        while True:
            self._tours = {state: reachable([state], self._hops) for state in self._at_witness}
            self._budget.spend(sum(map(len, self._tours.values())))
            size = sum(map(len, self._hops.values()))
            for state in list(self._steps.leaving):
                self._hops[state].update(after for after, _ in self._hops_from(state))
            if size == sum(map(len, self._hops.values())):
                return

    def _hops_from(self, state: int) -> Iterator[tuple[int, Production]]:
        leaving, roles = self._steps.leaving, self._roles
        for out, there in leaving[state]:
            if not out.to_witness:
                continue
            if out.from_witness and roles.may_loop(out.role):
                yield there, Production(Form.ALL, (), (), out.role.predicate)
            if not roles.leads_to_child(out.role):
                continue
            for last in sorted(self._tours[there]):
                inner = () if last == there else (Helper(self._head, "tour", (there, last)),)
                self._budget.spend(len(leaving[last]))
                for back, after in leaving[last]:
                    if back.to_witness == out.from_witness and roles.leads_to_child(
                        out.role, back.role.inverse
                    ):
                        yield after, Production(Form.SOME, roles.lowest(out.role, back.role.inverse), inner)

    def _productions(self, helper: Helper) -> list[Production]:
        if helper in self._defined:
            return self._defined[helper]
        state, goal = helper.states
        if helper.kind == "hop":
            for after, production in self._hops_from(state):
                self._defined.setdefault(helper._replace(states=(state, after)), []).append(production)
            return self._defined[helper]
        own = []
        if goal in self._hops[state]:
            own += self._productions(helper._replace(kind="hop"))
        for middle in sorted(self._hops[state] - {state, goal}):
            if goal in self._tours[middle]:
                parts = Helper(self._head, "hop", (state, middle)), helper._replace(states=(middle, goal))
                own.append(Production(Form.ALL, (), parts))
        return own

    def _jumps(self) -> list[tuple[int, Production, int]]:
        mirrored = _Steps([(after, letter.inverse, state) for state, letter, after in self._moves])
        jumps: defaultdict[tuple[int, int], list[Production]] = defaultdict(list)
        for state, after, way, nominal in self._ways_to_nominals(self._steps, "way out"):
            jumps[state, after].append(Production(Form.EXIT, (), (way,), nominal))
        for after, state, way, nominal in self._ways_to_nominals(mirrored, "way in"):
            jumps[state, after].append(Production(Form.ENTRY, (), (way,), nominal))
        moves = []
        for (state, after), productions in jumps.items():
            self._defined[jump := Helper(self._head, "jump", (state, after), arity=2)] = productions
            moves.append((state, Production(Form.STEP, (), (jump,)), after))
        return moves

    def _ways_to_nominals(self, steps: _Steps, kind: str) -> Iterator[tuple[int, int, Helper, Concept]]:
        """Two states, a class from which a path leads between them to a nominal, and that nominal."""
        last_steps: defaultdict[tuple[int, Concept], list[tuple[Letter, int]]] = defaultdict(list)
        for goal in sorted(steps.arriving.keys() - self._at_witness):
            for letter, state in steps.arriving[goal]:
                for nominal in self._roles.nominals_at(letter.role) if letter.from_witness else ():
                    last_steps[goal, nominal].append((letter, state))
        for (goal, nominal), last in last_steps.items():
            pending = [(state, Production(Form.SOME, (letter.role,), (), nominal)) for letter, state in last]
            for state, production in pending:
                self._budget.spend()
                way = Helper(self._head, kind, (state, goal), nominal)
                if way not in self._defined and state in self._at_witness:
                    pending += [
                        (earlier, Production(Form.SOME, (letter.role,), (way,)))
                        for letter, earlier in steps.arriving[state]
                    ]
                elif way not in self._defined:
                    yield state, goal, way, nominal
                self._defined.setdefault(way, []).append(production)
