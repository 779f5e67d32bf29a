"""A chase can end, and still invent exponentially many individuals for each fact."""

from __future__ import annotations

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter

from chasepipe.logic.rules import Rule
from chasepipe.tbox.analysis.positions import Flow
from chasepipe.tbox.analysis.skeleton import skeleton

MOST_DESCENDANTS = 1000
MOST_ON_CYCLES = 10
MOST_EXAMINED = 200  # existential variables; each costs a pass over the rules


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
