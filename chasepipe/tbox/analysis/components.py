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
    """The rules to saturate and the fewest to rewrite with, split into pieces, or None if none were found.

    The chase of the first part ends. The second has finite rewritings, and gives no rule of the first
    anything to do. Negative constraints are in neither: they are to be rewritten as Boolean queries.
    """
    pieces = _pieces([*rules, *thing_rules(rules)])
    verdict = termination(pieces, merges_names)
    if verdict.generative:
        return None
    if verdict.ends:
        return pieces, []
    dependencies = _dependencies(pieces, merges_names)
    unproved = set(verdict.unproved)
    after = dependencies.graph.reachable(number for number, rule in enumerate(pieces) if rule in unproved)
    saturated = [rule for number, rule in enumerate(pieces) if number not in after]
    rewritten = [rule for number, rule in enumerate(pieces) if number in after]
    constraints = [rule for rule in rules if not rule.head]
    cycles = (
        [pieces[each] for each in cycle] for cycle in dependencies.cyclic_components() if cycle[0] in after
    )
    if (
        all(map(_is_rewritable, rewritten))
        and not _is_read_closed(rewritten, [*saturated, *constraints])
        and not _has_mergeable_pair([*rewritten, *constraints], merges_names)
        and all(map(_unification_class, cycles))
    ):
        return saturated, rewritten
    return None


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


def _is_read_closed(rewritten: Sequence[Rule], others: Sequence[Rule]) -> bool:
    """Whether another rule needs all the facts of a predicate that is never saturated."""
    unsaturated = {each.predicate for rule in rewritten for each in rule.head}
    return any(
        each.predicate in unsaturated
        for rule in others
        for each in (*read_negatively(rule), *(rule.body if rule.aggregates else ()))
    )


def _has_mergeable_pair(rules: Sequence[Rule], merges_names: bool) -> bool:
    """Unification takes two constants to differ, which the data could later deny."""
    constants = {each for rule in rules for each in constants_of(rule)}
    return len(constants) > 1 and (merges_names or any(each.type == NULL for each in constants))
