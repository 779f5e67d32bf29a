"""The order that negation, aggregates and checks impose on rules, and the programs that have none."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

from chasepipe.errors import InputError
from chasepipe.logic.rules import NAMED, Call, Expression, Rule
from chasepipe.logic.terms import EQUALITIES, SAME, Predicate, Variable, variables_of
from chasepipe.tbox.analysis.graphs import Graph, derived, feed_graph, read_negatively
from chasepipe.tbox.analysis.positions import affected_positions, may_be_invented
from chasepipe.tbox.analysis.wording import describe

# The edges from a predicate to a rule that must wait until it is complete, each with the reason.
_Waits = dict[tuple[int, int], str]


def stratify(rules: Sequence[Rule], merges_names: bool) -> list[list[Rule]]:
    """The fewest strata, with each rule in the earliest it can run in. Raises InputError if none exist."""
    if all(rule.is_plain for rule in rules):
        return [list(rules)] if rules else []
    feeds, nodes = feed_graph(rules)
    waits = _waits(rules, nodes, merges_names)
    graph = Graph(feeds.size, [*feeds.edges, *waits])
    component = graph.component_numbers()
    for source, reader in waits:
        if component[source] == component[reader]:
            raise _unstratifiable(rules, nodes, waits, [source, *graph.path(reader, source)])
    _refuse_order_dependence(rules)
    levels = [0] * graph.size
    for edge in sorted(graph.edges, key=lambda edge: component[edge[0]]):
        before, after = component[edge[0]], component[edge[1]]
        earliest = levels[before] + 1 if edge in waits else levels[before]
        levels[after] = max(levels[after], earliest)
    strata: list[list[Rule]] = [[] for _ in range(max(levels) + 1)]
    for number, rule in enumerate(rules):
        strata[levels[component[number]]].append(rule)
    return strata


def _waits(rules: Sequence[Rule], nodes: dict[Predicate, int], merges_names: bool) -> _Waits:
    growing = {each.predicate for rule in rules for each in derived(rule)}
    equalities = sorted(EQUALITIES & growing)
    waits: _Waits = {}
    for number, rule in enumerate(rules):
        reads = [(each.predicate, "is negated by") for each in read_negatively(rule)]
        if rule.aggregates:
            reads += [(each.predicate, "is aggregated by") for each in rule.body]
        if reads:
            action = "aggregated" if rule.aggregates else "negated"
            reads += [(each, f"can change any fact, and so what is {action} by") for each in equalities]
        if merges_names and tells_names_apart(rule):
            reads.append((SAME, "is negated, as !=, by"))
        for predicate, reason in reads:
            if predicate in growing:
                waits.setdefault((nodes[predicate], number), reason)
    return waits


def tells_names_apart(rule: Rule) -> bool:
    """By `!=`, or by an `=` whose result is used as a value, as in `not(X = Y)`."""
    values = [each for call in rule.conditions for each in call.args]
    values += [each.value for each in rule.assignments]
    return any(call.function == "!=" for call in rule.conditions) or any(map(_compares, values))


def _compares(expression: Expression) -> bool:
    return isinstance(expression, Call) and (
        expression.function in ("=", "!=", "sameterm") or any(map(_compares, expression.args))
    )


def _unstratifiable(
    rules: Sequence[Rule], nodes: dict[Predicate, int], waits: _Waits, cycle: list[int]
) -> InputError:
    names = {node: "equality" if each in EQUALITIES else str(each) for each, node in nodes.items()}
    steps = [
        f"\n    {names[source]} {waits.get((source, reader), 'is read by')} {describe(rules[reader])}"
        for source, reader in pairwise(cycle)
        if source in names
    ]
    start, origin = names[cycle[0]], rules[cycle[1]].origin
    return InputError(
        f"the rules cannot be stratified: {start} must be complete before a rule that it depends on. "
        f"The cycle:{''.join(steps)}\n    which derives {start}",
        "negate or aggregate only what does not depend on the result, for instance by deriving the result "
        "under another predicate.",
        origin.file,
        origin.line,
    )


def _refuse_order_dependence(rules: Sequence[Rule]) -> None:
    """Two orders of the rules may invent different individuals, and agree only on conjunctive queries."""
    uses = [(rule, found) for rule in rules if not rule.is_plain and (found := list(_closed_uses(rule)))]
    affected = affected_positions(rules) if uses else set()
    for rule, found in uses:
        invented = may_be_invented(rule, affected)
        for variable, use in found:
            if variable in invented:
                raise InputError(
                    f"{variable} {use}, but may be an individual that a rule invented, so the result would "
                    f"depend on the order of the rules:\n    {describe(rule)}",
                    f"add the condition #{NAMED}({variable}) to the body.",
                    rule.origin.file,
                    rule.origin.line,
                )


def _closed_uses(rule: Rule) -> Iterator[tuple[Variable, str]]:
    for variable in variables_of(rule.negated):
        yield variable, "occurs in a negated atom"
    for aggregate in rule.aggregates:
        for variable in aggregate.over:
            yield variable, "is aggregated over"
    if rule.aggregates or rule.check:
        for variable in rule.frontier:
            yield variable, "is checked" if rule.check else "groups an aggregate"
