"""The classes of existential rules that a rule set belongs to, each verdict with its witness.

Rules are judged as written, by their atoms. Constraints and checks derive nothing and are left out. The
head of an equality rule counts as an ordinary atom, so only `termination` says whether the chase ends.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from chasepipe.logic.budget import Budget, OutOfBudget
from chasepipe.logic.rules import Rule
from chasepipe.logic.terms import Atom, Variable, variables_of
from chasepipe.tbox.analysis import acyclicity
from chasepipe.tbox.analysis.dependencies import PAIR_STEPS, Dependencies
from chasepipe.tbox.analysis.graphs import derived, feed_graph
from chasepipe.tbox.analysis.position_graph import PositionGraph
from chasepipe.tbox.analysis.skeleton import GROUND, skeleton, thing_rules
from chasepipe.tbox.analysis.stickiness import lost_join
from chasepipe.tbox.analysis.wording import describe

# Scripts expect a Boolean for these two classes, so they get more steps than a run would spend on them.
_JOINT_STEPS = 10 * acyclicity.JOINT_STEPS
_CYCLE_STEPS = 10 * PAIR_STEPS


class Membership(NamedTuple):
    holds: bool | None  # None if the test ran out of budget
    reason: str
    witness: tuple[str, ...] = ()  # the rules or the steps of the cycle that the reason speaks of


def judged_rules(rules: Sequence[Rule]) -> list[Rule]:
    """The plain rules that the classes and their graphs are about."""
    return [skeleton(rule) for rule in (*rules, *thing_rules(rules)) if derived(rule)]


def rule_classes(rules: Sequence[Rule]) -> dict[str, Membership]:
    plain = judged_rules(rules)
    weak, joint, summarising, faithful = _acyclicity(plain)
    return {
        "datalog": _each_rule(plain, _invents, "no rule has an existential variable"),
        "weakly_acyclic": weak,
        "jointly_acyclic": joint,
        "msa": summarising,
        "mfa": faithful,
        "acyclic_grd": _tested(
            lambda: _dependency_cycle(plain),
            "no rule can trigger itself, directly or through others",
            "each of these rules can trigger the next, and the last the first",
        ),
        "disconnected": _each_rule(plain, _connects, "no head shares a variable with its body"),
        "linear": _each_rule(plain, _joins, "no body has more than one atom"),
        "sticky": _sticky(plain),
        "guarded": _each_rule(plain, _unguarded, "each body has an atom with all its variables"),
        "frontier_guarded": _each_rule(
            plain, _frontier_unguarded, "each body has an atom with the whole frontier"
        ),
        "frontier_one": _each_rule(plain, _wide_frontier, "no frontier has more than one variable"),
    }


def _acyclicity(rules: Sequence[Rule]) -> tuple[Membership, Membership, Membership, Membership]:
    """Weak, joint, model-summarising and model-faithful acyclicity, each of which implies the next."""
    positions = PositionGraph(rules)
    if not positions.dangerous:
        implied = Membership(True, "the rules are weakly acyclic")
        return Membership(True, "no cycle of positions has a special edge"), implied, implied, implied
    cycle = tuple(map(str, positions.cycle(positions.dangerous[0])))
    weak = Membership(False, "this cycle of positions has a special edge", cycle)
    recursions = positions.dangerous_recursions(feed_graph(rules)[0])
    suspects = [rules[number] for members in recursions for number in members]
    joint = _tested(
        lambda: acyclicity.joint_obstacle(suspects, Budget(_JOINT_STEPS)),
        "no invented individual can move into the frontier of a rule that led to it",
        "what each of these rules invents can move into the frontier of the next, and so round",
    )
    if joint.holds:
        implied = Membership(True, "the rules are jointly acyclic")
        return weak, joint, implied, implied
    summarising = _tested(
        lambda: acyclicity.summarising_obstacle(suspects, Budget(acyclicity.CHASE_STEPS)),
        "the summarised chase of the critical instance has no cycle of inventions",
        "in the summarised chase of the critical instance, these rules invent for each other in a cycle",
    )
    if summarising.holds:
        return weak, joint, summarising, Membership(True, "the rules are model-summarising acyclic")
    faithful = _tested(
        lambda: acyclicity.faithful_obstacle(suspects, Budget(acyclicity.CHASE_STEPS)),
        "the Skolem chase of the critical instance ends without a cyclic term",
        "in the Skolem chase of the critical instance, this rule invents below its own invention",
    )
    if summarising.holds is None and faithful.holds is False:
        summarising = faithful
    if joint.holds is None and summarising.holds is False:
        joint = summarising
    return weak, joint, summarising, faithful


def _dependency_cycle(rules: Sequence[Rule]) -> list[Rule]:
    # With no budget for pairs up front, only those that the search for a cycle meets are tested.
    return [rules[number] for number in Dependencies(rules, Budget(0)).find_cycle(Budget(_CYCLE_STEPS))]


def _tested(obstacle: Callable[[], list[Rule]], passed: str, failed: str) -> Membership:
    try:
        rules = obstacle()
    except OutOfBudget:
        return Membership(None, "the test ran out of budget")
    return Membership(False, failed, tuple(map(describe, rules))) if rules else Membership(True, passed)


def _sticky(rules: Sequence[Rule]) -> Membership:
    lost = lost_join(rules)
    if lost is None:
        return Membership(True, "every variable that is joined on is kept in all that follows")
    rule, variable = lost
    return Membership(False, f"{variable} is joined on, and this or a later rule drops it", (describe(rule),))


def _each_rule(rules: Sequence[Rule], fault: Callable[[Rule], str], passed: str) -> Membership:
    for rule in rules:
        if reason := fault(rule):
            return Membership(False, reason, (describe(rule),))
    return Membership(True, passed)


def _atoms(rule: Rule) -> Iterator[Atom]:
    return (each for each in rule.body if each.predicate != GROUND)


def _frontier(rule: Rule) -> list[Variable]:
    head = variables_of(rule.head)
    return [variable for variable in variables_of(_atoms(rule)) if variable in head]


def _listed(variables: Iterable[Variable]) -> str:
    return ", ".join(map(str, variables))


def _invents(rule: Rule) -> str:
    return f"{rule.existentials[0]} is existential" if rule.existentials else ""


def _connects(rule: Rule) -> str:
    return f"the frontier is {_listed(rule.frontier)}" if rule.frontier else ""


def _joins(rule: Rule) -> str:
    size = len(set(_atoms(rule)))
    return f"the body has {size} atoms" if size > 1 else ""


def _lacks_guard(rule: Rule, variables: Sequence[Variable]) -> str:
    if not variables or any(set(variables) <= set(each.terms) for each in _atoms(rule)):
        return ""
    return f"no body atom has all of {_listed(variables)}"


def _unguarded(rule: Rule) -> str:
    return _lacks_guard(rule, variables_of(_atoms(rule)))


def _frontier_unguarded(rule: Rule) -> str:
    return _lacks_guard(rule, _frontier(rule))


def _wide_frontier(rule: Rule) -> str:
    frontier = _frontier(rule)
    return f"the frontier is {_listed(frontier)}" if len(frontier) > 1 else ""
