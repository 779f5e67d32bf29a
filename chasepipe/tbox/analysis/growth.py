"""A chase can end, and still invent exponentially many individuals for each fact."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from chasepipe.logic.budget import Budget, OutOfBudget
from chasepipe.logic.rules import Rule
from chasepipe.logic.terms import Atom, helper
from chasepipe.tbox.analysis.graphs import Graph
from chasepipe.tbox.analysis.positions import Flow, Position
from chasepipe.tbox.analysis.skeleton import skeleton

MOST_DESCENDANTS = 1000
MOST_ON_CYCLES = 10
MOST_EXAMINED = 200  # existential variables; each costs a pass over the rules
MOST_LINEAR_DESCENDANTS = 10_000
GROWTH_STEPS = 1_000_000


def may_explode(rules: Sequence[Rule]) -> bool:
    """Whether one null of a description logic's rules may lead to very many more."""
    narrow = [rule for rule in rules if all(len(each.terms) <= 2 for each in rule.head)]
    if sum(len(rule.existentials) for rule in narrow) > MOST_EXAMINED:
        return True
    flow = Flow(map(skeleton, narrow))
    children = {}
    for at, existential in enumerate(flow.existentials):
        fed = {occurrence.rule for occurrence in flow.spread(existential.head)[1]}
        children[at] = [other for other, each in enumerate(flow.existentials) if each.rule in fed]
    sizes: dict[int, int] = {}
    try:
        for at in TopologicalSorter(children).static_order():
            sizes[at] = 1 + sum(sizes[child] for child in children[at])
    except CycleError:  # the tests of termination know better whether it is real
        return len(children) > MOST_ON_CYCLES
    return max(sizes.values(), default=0) > MOST_DESCENDANTS


def exploding_rules(pieces: Sequence[Rule]) -> list[int]:
    """The linear rules of which one trigger leads to very many, among rules that are split into pieces.

    A trigger's children are those with one of its own nulls in their frontier, where only Datalog rules
    lie between. With `q(X,Y,U) :- p(X,Y,Z)` and `q(Y,Z,V) :- p(X,Y,Z)` on each of n levels, the second
    rule takes both nulls of the level above, and the first takes neither. A recursion counts once.
    """
    linear = {number: rule for number, rule in enumerate(pieces) if len(rule.body) == 1 and rule.is_plain}
    inventors = [number for number, rule in linear.items() if rule.existentials]
    if len(inventors) < MOST_LINEAR_DESCENDANTS.bit_length():
        return []
    children = _children([linear[number] for number in inventors], list(linear.values()))
    edges = [(parent, child) for parent, own in enumerate(children) for child in own]
    sizes = [0] * len(inventors)
    for members in reversed(Graph(len(inventors), edges).components()):
        below = set[int]().union(*(children[member] for member in members))
        size = len(members) + sum(sizes[child] for child in below)
        for member in members:
            sizes[member] = size
    return [number for number, size in zip(inventors, sizes, strict=True) if size > MOST_LINEAR_DESCENDANTS]


def _children(inventors: Sequence[Rule], linear: Sequence[Rule]) -> list[set[int]]:
    """For each inventor. Those that the budget does not reach have none."""
    stops = [
        replace(rule, head=(Atom(helper("frontier", len(rule.frontier)), rule.frontier),))
        for rule in inventors
    ]
    flow = Flow([*stops, *(rule for rule in linear if not rule.existentials)])
    budget = Budget(GROWTH_STEPS)
    fed: dict[Position, set[int]] = {}
    children: list[set[int]] = [set() for _ in inventors]
    with suppress(OutOfBudget):
        for existential in Flow(inventors).existentials:
            for position in existential.head:
                if position not in fed:
                    passed = flow.spread([position], budget)[1]
                    fed[position] = {occurrence.rule for occurrence in passed if occurrence.rule < len(stops)}
                budget.spend(len(fed[position]))
                children[existential.rule] |= fed[position]
    return children
