"""Finite-expansion and finite-unification components (Baget, Leclère, Mugnier and Salvat 2011).

Rules whose dependency cycles each have finite rewritings have finite rewritings together. If no other rule
depends on them, the others can be saturated first and these applied to the query alone.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from chasepipe.logic.budget import Budget
from chasepipe.logic.pieces import split_pieces
from chasepipe.logic.rules import Rule
from chasepipe.logic.terms import NULL
from chasepipe.tbox.analysis.dependencies import PAIR_STEPS, Dependencies
from chasepipe.tbox.analysis.graphs import read_negatively
from chasepipe.tbox.analysis.growth import exploding_rules
from chasepipe.tbox.analysis.skeleton import constants_of, skeleton, thing_rules, without_mergeable
from chasepipe.tbox.analysis.stickiness import lost_join
from chasepipe.tbox.analysis.termination import Verdict, termination


class Component(NamedTuple):
    """Rules that may trigger each other in a cycle. A rule on no cycle has both properties."""

    rules: tuple[Rule, ...]
    finite_expansion: bool  # proved
    finite_unification: str  # the class that proves it, or "" if none does


def components(rules: Sequence[Rule], verdict: Verdict, merges_names: bool) -> list[Component]:
    """The cyclic components of the rules split into pieces, each before those it triggers."""
    pieces = _pieces([*rules, *thing_rules(rules)])
    unproved = set(_pieces([*verdict.unproved, *verdict.generative]))
    cycles = _dependencies(pieces, merges_names).cyclic_components()
    members = [tuple(pieces[number] for number in cycle) for cycle in cycles]
    return [Component(each, unproved.isdisjoint(each), _unification_class(each)) for each in members]


def split_for_rewriting(
    rules: Sequence[Rule], merges_names: bool = True
) -> tuple[list[Rule], list[Rule]] | None:
    """The rules to saturate and those to rewrite with, split into pieces, or None if none were found.

    The chase of the first part ends. The second has finite rewritings, and gives no rule of the first
    anything to do. Negative constraints are in neither: they are to be rewritten as Boolean queries.

    The second part has the rules whose chase is not proved to end, and if it can those whose chase is
    huge. Where there are neither, it has all the existential rules that it can.
    """
    pieces = _pieces([*rules, *thing_rules(rules)])
    verdict = termination(pieces, merges_names)
    if verdict.generative:
        return None
    unproved = set(verdict.unproved)
    required = [number for number, rule in enumerate(pieces) if rule in unproved]
    wanted = exploding_rules(pieces)
    if not (required or wanted):
        wanted = [number for number, rule in enumerate(pieces) if rule.existentials]
    if not (required or wanted):
        return pieces, []
    constraints = [rule for rule in rules if not rule.head]
    dependencies = _dependencies(pieces, merges_names)
    blocked = dependencies.graph.reachable(_obstacles(dependencies, pieces, constraints), backwards=True)
    if not blocked.isdisjoint(required):
        return None
    for starts in ([*required, *(number for number in wanted if number not in blocked)], required):
        after = dependencies.graph.reachable(starts)
        saturated = [rule for number, rule in enumerate(pieces) if number not in after]
        rewritten = [rule for number, rule in enumerate(pieces) if number in after]
        if not (rewritten and _has_mergeable_pair([*rewritten, *constraints], merges_names)):
            return saturated, rewritten
    return None


def has_huge_chase(rules: Sequence[Rule]) -> bool:
    return any(rule.existentials for rule in rules) and bool(exploding_rules(_pieces(rules)))


def _obstacles(dependencies: Dependencies, pieces: Sequence[Rule], constraints: Sequence[Rule]) -> list[int]:
    """The pieces that must be saturated, and with them all that they depend on."""
    # Negation and aggregates need all the facts of what they read.
    closed = {
        atom.predicate
        for rule in (*pieces, *constraints)
        for atom in (*read_negatively(rule), *(rule.body if rule.aggregates else ()))
    }
    found = [
        number
        for number, rule in enumerate(pieces)
        if not _is_rewritable(rule) or any(atom.predicate in closed for atom in rule.head)
    ]
    for cycle in dependencies.cyclic_components():
        if not _unification_class([pieces[number] for number in cycle]):
            found += cycle
    return found


def _pieces(rules: Sequence[Rule]) -> list[Rule]:
    return [piece for rule in rules if rule.head for piece in split_pieces(rule)]


def _dependencies(rules: Sequence[Rule], merges_names: bool) -> Dependencies:
    return Dependencies(
        [without_mergeable(skeleton(rule), merges_names) for rule in rules], Budget(PAIR_STEPS)
    )


def _is_rewritable(rule: Rule) -> bool:
    return rule.is_plain and not rule.equates


def _unification_class(rules: Sequence[Rule]) -> str:
    if not all(map(_is_rewritable, rules)):
        return ""
    if all(len(set(rule.body)) <= 1 for rule in rules):
        return "linear"
    return "sticky" if lost_join(rules) is None else ""


def _has_mergeable_pair(rules: Sequence[Rule], merges_names: bool) -> bool:
    """Unification takes two constants to differ, which the data could later deny."""
    constants = {each for rule in rules for each in constants_of(rule)}
    return len(constants) > 1 and (merges_names or any(each.type == NULL for each in constants))
