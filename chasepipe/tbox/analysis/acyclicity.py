"""Tests on plain rules that prove that the Skolem chase ends on all data, and so the restricted chase too.

Each returns the existential rules that stand in its way, which are none if it passes, and raises
OutOfBudget if it cannot tell. For the definitions see Cuenca Grau et al. 2013.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import product

from chasepipe.logic.budget import Budget, OutOfBudget
from chasepipe.logic.homomorphisms import AtomIndex, homomorphisms, match
from chasepipe.logic.rules import Rule
from chasepipe.logic.terms import Atom, Constant, Predicate, Term, Variable
from chasepipe.tbox.analysis.graphs import Graph
from chasepipe.tbox.analysis.position_graph import PositionGraph
from chasepipe.tbox.analysis.positions import Flow
from chasepipe.tbox.analysis.skeleton import GROUND

JOINT_STEPS = 1_000_000
CHASE_STEPS = 150_000

# No constant of a rule has this type.
_OURS = "critical"
_ANY = Constant("*", _OURS)


def safety_obstacle(rules: Sequence[Rule]) -> list[Rule]:
    """Weak acyclicity, without the variables that cannot hold an individual these rules invent.

    Merges do not defeat it. It bounds the number of individuals at each position whichever joins succeed,
    and a merge only lowers that number. The other tests rely on joins that fail, and a merge can mend those.
    """
    carriers = {(each.rule, each.variable) for each in Flow(rules).spread_invented()[1]}
    guarded = []
    for number, rule in enumerate(rules):
        guards = [Atom(GROUND, (each,)) for each in rule.frontier if (number, each) not in carriers]
        guarded.append(replace(rule, body=(*rule.body, *guards)))
    graph = PositionGraph(guarded)
    return [rules[graph.makers[edge]] for edge in graph.dangerous]


def joint_obstacle(rules: Sequence[Rule], budget: Budget) -> list[Rule]:
    """Joint acyclicity: no rule's invention can move into its own frontier, directly or through others."""
    flow = Flow(rules)
    inventors = {each.rule for each in flow.existentials}
    edges: list[tuple[int, int]] = []
    for each in flow.existentials:
        try:
            reached = {passed.rule for passed in flow.spread(each.head, budget)[1]} & inventors
        except OutOfBudget:
            if cycle := _cycle(rules, edges):
                return cycle
            raise
        if each.rule in reached:
            return [rules[each.rule]]
        edges += [(each.rule, other) for other in sorted(reached)]
    return _cycle(rules, edges)


def summarising_obstacle(rules: Sequence[Rule], budget: Budget) -> list[Rule]:
    """MSA: with one individual for each existential variable, none is invented for its own descendant."""
    inventor: dict[Term, int] = {}
    edges: dict[tuple[int, int], None] = {}

    def invent(rule: int, variable: Variable, _: tuple[Term, ...]) -> Term:
        term = Constant(f"{rule} {variable}", _OURS)
        inventor[term] = rule
        return term

    for rule, frontier in _critical_chase(rules, invent, budget):
        edges.update(((inventor[term], rule), None) for term in frontier if term in inventor)
        if (rule, rule) in edges:
            return [rules[rule]]
    return _cycle(rules, list(edges))


def faithful_obstacle(rules: Sequence[Rule], budget: Budget) -> list[Rule]:
    """MFA: the Skolem chase never nests a function symbol in itself."""
    symbols: dict[Term, frozenset[tuple[int, Variable]]] = {}
    nested = []

    def invent(rule: int, variable: Variable, frontier: tuple[Term, ...]) -> Term:
        inside = frozenset(symbol for term in frontier for symbol in symbols.get(term, ()))
        budget.spend(len(inside) // 16)  # copying a symbol is far cheaper than a step of a join
        if (rule, variable) in inside:
            nested.append(rules[rule])
        term = Constant(str(len(symbols)), _OURS)
        symbols[term] = inside | {(rule, variable)}
        return term

    for _ in _critical_chase(rules, invent, budget):
        if nested:
            return nested[:1]
    return []


def _cycle(rules: Sequence[Rule], edges: list[tuple[int, int]]) -> list[Rule]:
    graph = Graph(len(rules), edges)
    for members in graph.cyclic_components():
        following = min(set(graph.successors(members[0])).intersection(members))
        return [rules[number] for number in graph.path(following, members[0])]
    return []


def _critical_instance(rules: Sequence[Rule], budget: Budget) -> Iterator[Atom]:
    """Every atom that a body can read, over one term and the constants that bodies tell apart."""
    body = [each for rule in rules for each in rule.body]
    constants = dict.fromkeys(term for each in body for term in each.terms if isinstance(term, Constant))
    terms = [_ANY, *constants]
    predicates = dict.fromkeys(each.predicate for each in body)
    budget.spend(sum(len(terms) ** predicate.arity for predicate in predicates))
    for predicate in predicates:
        for row in product(terms, repeat=predicate.arity):
            yield Atom(predicate, row)


def _critical_chase(
    rules: Sequence[Rule], invent: Callable[[int, Variable, tuple[Term, ...]], Term], budget: Budget
) -> Iterator[tuple[int, tuple[Term, ...]]]:
    """Yields the rule and frontier of each existential trigger. Newest facts go first, to get deep soon."""
    pending = list(_critical_instance(rules, budget))
    facts = AtomIndex(pending)
    readers: dict[Predicate, list[tuple[int, Atom, tuple[Atom, ...]]]] = {}
    for number, rule in enumerate(rules):
        for place, atom in enumerate(rule.body):
            rest = rule.body[:place] + rule.body[place + 1 :]
            readers.setdefault(atom.predicate, []).append((number, atom, rest))
    # A constant that no body mentions behaves like any other term, and the critical instance has just one.
    known = {term for atom in pending for term in atom.terms}
    heads = [[_collapse(atom, known) for atom in rule.head] for rule in rules]
    variables = [(rule.frontier, rule.existentials) for rule in rules]
    fired: set[tuple[int, tuple[Term, ...]]] = set()
    triggers: list[tuple[int, tuple[Term, ...]]] = [(n, ()) for n, rule in enumerate(rules) if not rule.body]
    while triggers or pending:
        if not triggers:
            fact = pending.pop()
            for number, pattern, rest in readers.get(fact.predicate, ()):
                budget.spend()
                start = match(pattern.terms, fact.terms, {})
                if start is None:
                    continue
                for found in homomorphisms(rest, facts, start, budget):
                    triggers.append((number, tuple([found[variable] for variable in variables[number][0]])))
            continue
        number, frontier = trigger = triggers.pop()
        if trigger in fired:
            continue
        fired.add(trigger)
        budget.spend(len(heads[number]))
        shared, existentials = variables[number]
        values = dict(zip(shared, frontier, strict=True))
        values.update((variable, invent(number, variable, frontier)) for variable in existentials)
        pending += [new for atom in heads[number] if facts.add(new := atom.substitute(values))]
        if existentials:
            yield trigger


def _collapse(atom: Atom, known: set[Term]) -> Atom:
    terms = (term if isinstance(term, Variable) or term in known else _ANY for term in atom.terms)
    return Atom(atom.predicate, tuple(terms))
