"""The search for a proof by cases: more facts and more invented individuals, until the goal follows."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial

from chasepipe.chase.cases.grounding import EQUALITY, Instance
from chasepipe.chase.cases.nodes import Node
from chasepipe.chase.cases.tableau import Tableau
from chasepipe.logic.budget import Budget
from chasepipe.logic.cases import EVERY_CASE_FAILS
from chasepipe.logic.dataranges.ranges import IN_RANGE
from chasepipe.logic.homomorphisms import AtomIndex, homomorphisms
from chasepipe.logic.rules import Origin, Rule
from chasepipe.logic.terms import EQUALITIES, NULL, SAME, Atom, Constant, Term, Variable
from chasepipe.services.proofs.cache import FactCache, Row
from chasepipe.services.proofs.cases.clauses import DISTINCT, GIVEN, Clauses, Trace, result_of
from chasepipe.services.proofs.cases.neighbourhood import Fetching, Neighbourhood
from chasepipe.services.proofs.cases.splits import CONTRADICTION, Ground, Splitter, shrink
from chasepipe.services.proofs.closed import Binding, ClosedWorld
from chasepipe.services.proofs.derivations import Derivation, match_of
from chasepipe.services.proofs.goals import Goal
from chasepipe.services.proofs.knowledge import Knowledge, Table
from chasepipe.services.proofs.rulebook import Rulebook
from chasepipe.tbox.cases.ordering import is_monotone

# The steps that each way to grow is taken to have cost at the start, and what a turn costs at least.
HANDICAPS = {"reach": 0, "invent": 2_000, "widen": 3_000, "sample": 30_000}
TURN, FIRST_PARENTS = 100, 8


class CaseRules:
    """The clauses for goals. Most goals need the same."""

    def __init__(self, rules: Rulebook, knowledge: Knowledge) -> None:
        self._rules, self._knowledge = rules, knowledge
        self._made: dict[tuple[Rule, ...], Clauses] = {}

    def for_goal(self, goal: Goal) -> Clauses:
        wanted: tuple[Rule, ...] = ()
        if goal.is_violation:
            wanted = tuple(rule for rule in goal.near if rule.check)
        elif len(atoms := goal.atoms) > 1 or any(isinstance(term, Variable) for term in atoms[0].terms):
            wanted = (Rule((match_of(atoms),), atoms),)
        if wanted not in self._made:
            self._made[wanted] = Clauses(self._rules, self._knowledge, wanted)
        return self._made[wanted]


class CaseSearch:
    """With `only`, those are all the input facts. For a violation, any contradiction near it will do."""

    def __init__(
        self,
        rules: CaseRules,
        goal: Goal,
        world: ClosedWorld,
        cache: FactCache,
        budget: Budget,
        only: Collection[Atom] | None = None,
    ) -> None:
        self._goal, self._world, self._cache, self._budget, self._only = goal, world, cache, budget, only
        self._knowledge, self._clauses = cache.knowledge, rules.for_goal(goal)
        self._trace = Trace(self._clauses, self._knowledge, budget)
        self._tableau = Tableau(self._trace, self._clauses.survey)
        self._released: set[int] = set()
        self._parents: set[Node] = set()
        self.found: Derivation | None = None

    def run(self) -> Iterator[None]:
        """Yields whenever the cache must fetch. Ends without a proof if there is none. Raises OutOfBudget."""
        trace, around = self._trace, self._neighbourhood()
        literal = self._literal()
        trace.state_axioms()
        around.add(self._goal.terms)
        self._state([(Table(atom.predicate, True), _row(atom)) for atom in sorted(self._only or ())])
        spent = dict(HANDICAPS)
        while not self.found:
            # A constant of a rule has facts too.
            around.add(constant for constant in self._clauses.theory.constants if constant in trace.constants)
            waiting = [node for node in trace.nodes if node not in self._parents]
            ways: dict[str, tuple[object, Callable[[], Fetching]]] = {
                "reach": (around.unvisited, around.reach),
                "invent": (waiting, partial(self._invent, waiting)),
                "widen": (around.unfinished, around.widen),
                "sample": (around.elsewhere, around.sample),
            }
            way = min((way for way in ways if ways[way][0]), key=spent.__getitem__, default="")
            before = self._budget.left
            if way:
                self._state((yield from ways[way][1]()))
            nodes = len(trace.nodes)
            self._try(literal)
            if way:
                spent[way] += before - self._budget.left + TURN
            elif len(trace.nodes) == nodes:
                return

    def _neighbourhood(self) -> Neighbourhood:
        clauses, sizes = self._clauses, self._knowledge.sizes
        read = {*clauses.theory.predicates.values(), *clauses.read}
        read.update(atom.predicate for atom in self._goal.atoms)
        tables = {table for table in sizes if table.given and table.predicate in read and self._only is None}
        tables.update(Table(predicate, False) for predicate in clauses.aggregated)
        followed = {table for table in tables if table.predicate in clauses.read or not table.given}
        return Neighbourhood(self._cache, tables, followed)

    def _literal(self) -> int:
        trace, atoms = self._trace, self._goal.atoms
        if self._goal.is_violation:
            return CONTRADICTION
        if self._goal.equality:
            first, second = trace.ground(atoms[0])[1]
            return trace.equality(first, second)
        is_ground = len(atoms) == 1 and not any(isinstance(term, Variable) for term in atoms[0].terms)
        return trace.literal(trace.ground(atoms[0] if is_ground else match_of(atoms)))

    def _state(self, facts: Sequence[tuple[Table, Row]]) -> None:
        trace = self._trace
        for (predicate, is_given), row in facts:
            if not is_given:
                trace.state(trace.ground(Atom(result_of(predicate), row)), Origin())
                continue
            trace.state(fact := trace.ground(Atom(predicate, row)), GIVEN)
            for rule in self._clauses.null_tests.get(predicate, ()):
                head = rule.head[0].substitute(dict(zip(rule.bound, row, strict=True)))
                if _row(head)[0].type == NULL and fact in trace.literals:
                    trace.imply([trace.literals[fact]], trace.ground(head), Origin(statement=rule))

    def _invent(self, waiting: Sequence[Node]) -> Fetching:
        """The oldest first, which are nearest to the goal."""
        for node in waiting[: FIRST_PARENTS + len(self._parents) // 2]:
            self._parents.add(node)
            self._trace.state((self._trace.may_invent, (node,)), Origin())
        yield from ()
        return []

    def _try(self, goal: int) -> None:
        trace = self._trace
        while (core := self._tableau.refute([-goal] if goal else [], self._released)) is not None:
            instances = {switch: trace.instances[switch] for switch in core if switch in trace.instances}
            used = {switch: instances[switch] for switch in shrink(instances, goal)}
            literals = [
                literal for found in used.values() for literal in (*found.premises, *found.conclusions)
            ]
            atoms = {literal: trace.atom(literal) for literal in dict.fromkeys(literals)}
            steps = {switch: self._step(instance, atoms) for switch, instance in used.items()}
            if unfounded := [switch for switch, step in steps.items() if not step]:
                self._released.update(unfounded)
                continue
            clauses = [Ground(*used[switch][:2], step) for switch, step in steps.items() if step]
            derivation = Splitter(clauses, atoms, goal, self._budget).derive()
            if derivation.atom or not goal:
                self.found = self._wrapped(derivation)
                return
            # Anything follows from a contradiction, but that explains nothing.
            self._released.add(max(switch for switch in used if not used[switch].conclusions))

    def _wrapped(self, derivation: Derivation) -> Derivation:
        """As the goal of any search is."""
        goal = self._goal
        if goal.is_violation:
            return Derivation("rule", None, (derivation,), EVERY_CASE_FAILS)
        if goal.equality:
            return Derivation("chain", goal.atoms[0], (derivation,))
        return Derivation("rule", None, (derivation,), Rule((), goal.atoms))

    def _step(self, instance: Instance, atoms: dict[int, Atom]) -> Derivation | None:
        """Without its premises. None if the store does not bear out a negation or an aggregate."""
        origin, conclusions = instance.origin, tuple(atoms[literal] for literal in instance.conclusions)
        atom = conclusions[0] if len(conclusions) == 1 else None
        if origin is GIVEN:
            return Derivation("given", atom)
        if origin is DISTINCT:
            return Derivation("clash", None)
        if origin is EQUALITY:
            return Derivation("chain" if atom and atom.predicate == SAME else "substitution", atom)
        rule = origin.statement if isinstance(origin.statement, Rule) else Rule((), (), origin)
        if len(conclusions) > 1:
            return Derivation("either", None, rule=rule, alternatives=conclusions)
        step = Derivation("rule", atom, rule=rule)
        if rule.is_plain and not rule.existentials:
            return step
        bindings = _bindings(rule, [atoms[literal] for literal in instance.premises], atom, self._budget)
        return next(filter(None, (self._checked(step, rule, binding) for binding in bindings)), None)

    def _checked(self, step: Derivation, rule: Rule, binding: Binding) -> Derivation | None:
        world, merges_names = self._world, self._knowledge.merges_names
        if is_monotone(rule, merges_names):
            # That an unknown value lies in a range is a premise.
            tests = tuple(call for call in rule.conditions if call.function != IN_RANGE)
            computed = world.computed(replace(rule, conditions=tests), binding)
            return None if computed is None else replace(step, binding=computed)
        if rule.aggregates:
            results = {call.variable for call in rule.aggregates}
            grouping = {variable: binding[variable] for variable in rule.frontier if variable in binding}
            for values, size, _ in world.groups(
                rule, {k: v for k, v in grouping.items() if k not in results}
            ):
                if grouping.items() <= values.items():
                    return replace(step, binding=values, matches=size)
            return None
        if (computed := world.computed(rule, binding)) is None or not world.are_absent(rule, computed):
            return None
        return replace(step, binding=computed)


def _row(atom: Atom) -> Row:
    return tuple(Constant(*term) for term in atom.terms)


def _bindings(
    rule: Rule, premises: Sequence[Atom], conclusion: Atom | None, budget: Budget
) -> Iterator[Binding]:
    """Those under which the rule gives the conclusion. A constant of the body may have been merged."""

    def opened(term: Term) -> Term:
        return term if isinstance(term, Variable) else Variable(f"={term.type} {term.text}")

    body = [Atom(predicate, tuple(map(opened, terms))) for predicate, terms in rule.body]
    starts: list[dict[Variable, Term]] = [{}]
    if conclusion:
        heads, concluded = list(rule.head), [conclusion]
        if conclusion.predicate == SAME:
            heads = [Atom(SAME, head.terms) for head in heads if head.predicate in EQUALITIES]
            concluded.append(Atom(SAME, conclusion.terms[::-1]))
        starts = [dict(start) for head in heads for start in homomorphisms([head], AtomIndex(concluded), {})]
    for start in starts:
        for found in homomorphisms(body, AtomIndex(premises), start, budget):
            yield {variable: Constant(*term) for variable, term in found.items()}
