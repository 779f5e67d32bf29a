"""Whether the chase ends on all data.

Every proof is for the Skolem chase of the rules split into pieces, which bounds any restricted chase.
A recursion is judged on its own, since what feeds it is finite if those earlier ones end.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from chasepipe.logic.budget import Budget, OutOfBudget
from chasepipe.logic.pieces import split_pieces
from chasepipe.logic.rules import Rule
from chasepipe.logic.terms import EQUALITIES
from chasepipe.tbox.analysis import acyclicity
from chasepipe.tbox.analysis.dependencies import PAIR_STEPS, Dependencies
from chasepipe.tbox.analysis.generative import generative_rules
from chasepipe.tbox.analysis.graphs import feed_graph
from chasepipe.tbox.analysis.position_graph import PositionGraph, Step
from chasepipe.tbox.analysis.skeleton import skeleton, thing_rules, without_mergeable
from chasepipe.tbox.analysis.wording import describe

DATALOG = "Datalog"
WEAK = "weak acyclicity"
SAFE = "weak acyclicity of the affected positions"
JOINT = "joint acyclicity"
DEPENDENCIES = "acyclic rule dependencies"
SUMMARISING = "model-summarising acyclicity"
FAITHFUL = "model-faithful acyclicity"
_CHEAPEST_FIRST = (WEAK, SAFE, JOINT, DEPENDENCIES, SUMMARISING, FAITHFUL)

# How many rules of recursions that are not weakly acyclic get the dearer tests, smallest recursion first.
EXAMINED_RULES = 10_000


@dataclass(frozen=True, slots=True)
class Verdict:
    """Invariant: `cycle`, `unproved` and `unbounded` are all empty, or none is."""

    tests: tuple[str, ...]  # those that bounded the invention of some recursion, cheapest first
    cycle: tuple[Step, ...] = ()  # against weak acyclicity, through a rule that no test cleared
    unproved: tuple[Rule, ...] = ()  # the rules on a cycle that no test cleared
    unbounded: tuple[Rule, ...] = ()  # the existential rules on or after an unproved cycle
    generative: tuple[Rule, ...] = ()  # the rules that compute new values inside a recursion

    @property
    def ends(self) -> bool:
        return not (self.unbounded or self.generative)

    def __str__(self) -> str:
        if self.ends:
            return f"The chase ends on all data ({', '.join(self.tests)})."
        lines = ["The chase is not proved to end."]
        if self.cycle:
            lines += ["Invented individuals can lead to more along this cycle:"]
            lines += [f"  {step}" for step in self.cycle]
        if self.generative:
            lines += ["These rules compute values from their own results:"]
            lines += [f"  {describe(rule)}" for rule in self.generative]
        return "\n".join(lines)


def termination(rules: Sequence[Rule], merges_names: bool = True, examined: int = EXAMINED_RULES) -> Verdict:
    """Unless `merges_names` is false, the proof allows for data that equates the constants of the rules."""
    written = [*rules, *thing_rules(rules)]
    generative = tuple(generative_rules(written))
    pieces: list[Rule] = []
    owners: list[int] = []
    for number, rule in enumerate(written):
        own_pieces = [rule] if len(rule.head) == 1 else split_pieces(rule)
        for piece in own_pieces:
            pieces.append(skeleton(piece))
            owners.append(number)
    positions = PositionGraph(pieces)
    if not positions.dangerous:
        return Verdict((WEAK if positions.invented else DATALOG,), generative=generative)

    feeds, _ = feed_graph(pieces)
    recursions = positions.dangerous_recursions(feeds)
    prover = _Prover(pieces, _merged_inventors(positions), merges_names, examined)
    unproved = {number for members in sorted(recursions, key=len) for number in prover.unproved(members)}
    tests = tuple(test for test in _CHEAPEST_FIRST if test in prover.used)
    if not unproved:
        return Verdict(tests, generative=generative)

    def as_written(numbers: Iterable[int]) -> tuple[Rule, ...]:
        return tuple(written[owner] for owner in sorted({owners[number] for number in numbers}))

    cycle = positions.cycle(next(edge for edge in positions.dangerous if positions.makers[edge] in unproved))
    unbounded = feeds.reachable(unproved).intersection(positions.invented)
    return Verdict(tests, cycle, as_written(unproved), as_written(unbounded), generative)


def _merged_inventors(positions: PositionGraph) -> set[int]:
    """The rules whose inventions may reach an equality."""
    sides = [
        positions.first[each] + side for each in EQUALITIES if each in positions.first for side in (0, 1)
    ]
    merged = positions.graph.reachable(sides, backwards=True)
    return {rule for rule, nodes in positions.invented.items() if not merged.isdisjoint(nodes)}


class _Prover:
    """Tries the tests on one recursion after another. Each test has one budget for them all."""

    def __init__(self, rules: Sequence[Rule], merged: set[int], merges_names: bool, examined: int) -> None:
        self.used: set[str] = set()
        self._rules, self._merged, self._merges_names = rules, merged, merges_names
        self._rules_left = examined
        self._pairs = Budget(PAIR_STEPS)
        self._tests = {
            JOINT: (acyclicity.joint_obstacle, Budget(acyclicity.JOINT_STEPS)),
            SUMMARISING: (acyclicity.summarising_obstacle, Budget(acyclicity.CHASE_STEPS)),
            FAITHFUL: (acyclicity.faithful_obstacle, Budget(acyclicity.CHASE_STEPS)),
        }

    def unproved(self, members: list[int]) -> list[int]:
        """The rules of the recursion that lie on a cycle which no test clears."""
        self._rules_left -= len(members)
        if self._rules_left < 0:
            return members
        rules = [self._rules[number] for number in members]
        if self._is_safe(rules):
            return []
        if not self._merged.isdisjoint(members):
            return members
        rules = [without_mergeable(rule, self._merges_names) for rule in rules]
        if self._passes(JOINT, rules):
            return []
        cycles = Dependencies(rules, self._pairs).cyclic_components()
        endless = [cycle for cycle in cycles if not self._ends([rules[number] for number in cycle])]
        if not endless and [len(cycle) for cycle in cycles] != [len(rules)]:
            self.used.add(DEPENDENCIES)
        return [members[number] for cycle in endless for number in cycle]

    def _ends(self, rules: list[Rule]) -> bool:
        return self._is_safe(rules) or any(self._passes(test, rules) for test in self._tests)

    def _is_safe(self, rules: list[Rule]) -> bool:
        if acyclicity.safety_obstacle(rules):
            return False
        self.used.add(SAFE)
        return True

    def _passes(self, test: str, rules: list[Rule]) -> bool:
        obstacle, budget = self._tests[test]
        with suppress(OutOfBudget):
            if budget.left > 0 and not obstacle(rules, budget):
                self.used.add(test)
                return True
        return False
