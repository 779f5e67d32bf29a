"""The position graph and the graph of rule dependencies in Graphviz's DOT, with an offending cycle in red."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import pairwise

from chasepipe.logic.budget import Budget, OutOfBudget
from chasepipe.logic.rules import Rule
from chasepipe.tbox.analysis.classes import judged_rules
from chasepipe.tbox.analysis.dependencies import PAIR_STEPS, Dependencies
from chasepipe.tbox.analysis.position_graph import PositionGraph
from chasepipe.tbox.analysis.wording import describe, describe_position

_RED = ["color=red", "penwidth=2"]
# Graphviz reads both backslash sequences and HTML entities in a label.
_ESCAPES = {ord("\\"): "\\\\", ord('"'): '\\"', ord("&"): "&amp;"} | dict.fromkeys(range(32), " ")


def position_dot(rules: Sequence[Rule]) -> str:
    """Special edges are dashed."""
    graph = PositionGraph(judged_rules(rules))
    cycle = graph.cycle(graph.dangerous[0]) if graph.dangerous else ()
    marked = {(step.source, step.target, step.special) for step in cycle}
    specials = set(graph.special)
    lines = [_statement(node, [_label(describe_position(each))]) for node, each in enumerate(graph.positions)]
    for source, target, special in sorted(
        {(*pair, edge in specials) for edge, pair in enumerate(graph.edges)}
    ):
        on_cycle = (graph.positions[source], graph.positions[target], special) in marked
        style = (["style=dashed"] if special else []) + (_RED if on_cycle else [])
        lines.append(_statement(f"{source} -> {target}", style))
    return _digraph("positions", lines)


def dependency_dot(rules: Sequence[Rule]) -> str:
    """An edge leads to the rule that is triggered. A dot links pairs that were too many to test."""
    plain = judged_rules(rules)
    dependencies = Dependencies(plain, Budget(PAIR_STEPS))
    cycle: list[int] = []
    with suppress(OutOfBudget):
        cycle = dependencies.find_cycle(Budget(PAIR_STEPS))
    marked = set(pairwise(cycle + cycle[:1]))
    lines = [_statement(node, ["shape=box", _label(describe(rule))]) for node, rule in enumerate(plain)]
    lines += [_statement(hub, ["shape=point"]) for hub in range(len(plain), dependencies.graph.size)]
    for source, target in sorted(marked.union(dependencies.graph.edges)):
        lines.append(_statement(f"{source} -> {target}", _RED if (source, target) in marked else []))
    return _digraph("dependencies", lines)


def _label(text: str) -> str:
    return f'label="{text.translate(_ESCAPES)}"'


def _statement(subject: int | str, attributes: Sequence[str]) -> str:
    return f"  {subject} [{', '.join(attributes)}];" if attributes else f"  {subject};"


def _digraph(name: str, lines: Iterable[str]) -> str:
    return "\n".join([f"digraph {name} {{", *lines, "}", ""])
