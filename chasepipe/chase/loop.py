"""The chase: merges first, then Datalog rules, and only then invention, stratum by stratum."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from chasepipe.chase.state import State
from chasepipe.chase.steps.aggregates import aggregated
from chasepipe.chase.steps.allowance import Allowance
from chasepipe.chase.steps.datalog import DatalogStep
from chasepipe.chase.steps.equality import KeyStep, MergeStep
from chasepipe.chase.steps.existentials import FiringStep
from chasepipe.chase.steps.hierarchy import Hierarchy
from chasepipe.chase.steps.transitivity import TransitivityStep
from chasepipe.engines.tables import Candidates
from chasepipe.errors import LimitError
from chasepipe.logic.rules import Gap, Rule
from chasepipe.tbox.analysis.monotonicity import withheld
from chasepipe.tbox.analysis.relevance import triggerable
from chasepipe.tbox.planning.model import Aggregation, Stratum


@dataclass(frozen=True, slots=True)
class Round:
    number: int
    stratum: int
    step: str
    new_facts: int
    new_nulls: int
    null_depth: int
    merged: int
    seconds: float


class Extension(Protocol):
    """A further source of facts, asked whenever the Datalog rules are done."""

    def derive(self) -> Sequence[Candidates]: ...

    def gaps(self) -> Sequence[Gap]: ...


class Chase:
    """`rules` are those of the TBox as written: they tell which negations a gap makes unsound."""

    def __init__(self, state: State, rules: Sequence[Rule], extension: Extension | None = None) -> None:
        self.state, self._rules, self._extension = state, rules, extension
        self.hierarchy = Hierarchy(state)
        self.merging, self.keys = MergeStep(state, self.hierarchy), KeyStep(state)
        self.transitivity = TransitivityStep(state, self.hierarchy)
        self.allowance = Allowance(state, rules)
        # In the order of their dependencies: what ends may satisfy heads that would start a cycle.
        self.firing, self.cycling = FiringStep(state), FiringStep(state, self.allowance)
        self._marked: Sequence[MergeStep | KeyStep | TransitivityStep | FiringStep]
        self._marked = self.merging, self.keys, self.transitivity, self.firing, self.cycling
        self.dropped: set[int] = set()  # the identities of the rules that this data can never trigger
        self.datalog: list[DatalogStep] = []
        self.rounds: list[Round] = []
        self.since, self.was_cut = 0, False
        self._resumed: list[int] = []

    def skip_to(self, generation: int, recheck_triggers: bool = False) -> None:
        """The facts before that generation are saturated already."""
        self.since = generation
        self.firing.recheck = self.cycling.recheck = recheck_triggers
        for step in self._marked:
            step.seen = generation

    def marks(self) -> dict[str, Any]:
        """How far each step has come."""
        return {
            "seen": [step.seen for step in self._marked],
            "datalog": [step.seen for step in self.datalog] + self._resumed[len(self.datalog) :],
            "paths": sorted(self.transitivity.own),
            "nulls": [self.cycling.deepest, self.allowance.invented],
        }

    def set_marks(self, marks: Mapping[str, Any]) -> None:
        for step, seen in zip(self._marked, marks["seen"], strict=True):
            step.seen = seen
        self._resumed, self.transitivity.own = marks["datalog"], set(marks["paths"])
        self.cycling.deepest, self.allowance.invented = marks["nulls"]

    def run(self, report: Callable[[Round], None] = lambda _: None) -> None:
        state = self.state
        generation, clock = state.tables.now, time.monotonic()
        if not self._extension:  # whose facts no rule derives
            present = {state.plan.vocabulary.predicates[each] for each in state.tables.counts}
            self.dropped = set(map(id, self._rules)).difference(map(id, triggerable(self._rules, present)))
        for number, stratum in enumerate(state.plan.strata):
            for name, nulls, depth, merged in self._saturate(stratum):
                seconds, new = time.monotonic() - clock, self._public(state.tables.counts_since(generation))
                self.rounds.append(
                    Round(len(self.rounds) + 1, number, name, new, nulls, depth, merged, round(seconds, 3))
                )
                report(self.rounds[-1])
                generation, clock = state.tables.now, time.monotonic()
                if state.options.stop_at_violation and self.violated():
                    return
                if (limit := state.options.max_facts) is not None and self._public(
                    state.tables.counts
                ) > limit:
                    raise LimitError(f"the chase passed --max-facts {limit:,} in round {len(self.rounds)}")
        state.gaps += (cuts := self._open_gaps())
        self.was_cut = bool(cuts)

    def violated(self) -> list[int]:
        return self.state.has_facts(self.state.plan.constraints)

    def rows_read(self) -> Iterator[tuple[Rule, int]]:
        """The work of each rule that did any."""
        counts = self.state.tables.counts
        costs = Counter({rule: counts[predicate] for predicate, rule in self.state.plan.transitive.items()})
        for source, _, _, rule in self.state.plan.projections:
            if counts[source]:
                costs[rule] += counts[source]
        for step in self.datalog:
            for at in step.rows_read.nonzero()[0]:
                costs[step.group.rules[at]] += int(step.rows_read[at])
        return iter((+costs).items())

    def _saturate(self, stratum: Stratum) -> Iterator[tuple[str, int, int, int]]:
        """Yields the name of each round, with its nulls, their depth and its merges."""
        aggregations = self._enter(stratum)
        if not self.rounds:
            self.hierarchy.close(self.since)
            yield "hierarchy", 0, 0, 0
        while True:
            if equated := self.merging.pending():
                merged = self.merging.merge(equated)
                if self.merging.merged_names:
                    self._reconsider_builtins()
                yield "equality", 0, 0, merged
            elif derived := self._derive():
                self.hierarchy.add(derived)
                yield "datalog", 0, 0, 0
            elif transitive := self.transitivity.pending():
                yield from (("transitivity", 0, 0, 0) for _ in self.transitivity.rounds(transitive))
            elif aggregations:
                self.hierarchy.add([aggregated(self.state, each) for each in aggregations])
                aggregations = []
                yield "aggregates", 0, 0, 0
            elif self._extension and (folded := self._extension.derive()):
                self.hierarchy.add(folded)
                yield "folding", 0, 0, 0
            elif fired := self.firing.fire() or self.cycling.fire():
                self.hierarchy.add(fired.facts, unseen=True)
                yield "existential", fired.nulls, fired.depth, 0
            else:
                return

    def _enter(self, stratum: Stratum) -> list[Aggregation]:
        """Start the stratum's rules, but none that would conclude from the absence of a missed fact."""
        state, unsound = self.state, set[Rule]()
        rules = [rule for group in stratum.groups for rule in group.rules if not rule.is_plain]
        rules += [each.rule for each in stratum.aggregations]
        if rules:
            gaps = [*state.gaps, *self._open_gaps()]
            for rule, gap in withheld(rules, self._rules, gaps, not state.options.unique_names).items():
                unsound.add(rule)
                state.gaps += [gap] if gap not in state.gaps else []
        for group in stratum.groups:
            enabled = [
                id(each) not in self.dropped and not (unsound and each in unsound) for each in group.rules
            ]
            self.datalog.append(DatalogStep(state, group, enabled))
            resumed = self._resumed[len(self.datalog) - 1 :]
            self.datalog[-1].seen = resumed[0] if resumed else self.since
        return [each for each in stratum.aggregations if each.rule not in unsound]

    def _open_gaps(self) -> list[Gap]:
        return [*self.cycling.cuts(), *(self._extension.gaps() if self._extension else ())]

    def _derive(self) -> list[Candidates]:
        steps = [step for step in self.datalog if step.seen < self.state.tables.now]
        sizes = {since: self.state.sizes(since) for since in {0, *(step.seen for step in steps)}}
        return [
            *(each for step in steps for each in step.derive(sizes[0], sizes[step.seen])),
            *self.keys.derive(),
        ]

    def _reconsider_builtins(self) -> None:
        """A built-in may hold of the name that an individual has just gained."""
        for step in self.datalog:
            if step.group.shape.conditions or step.group.shape.assignments:
                step.seen = 0

    def _public(self, counts: Counter[int]) -> int:
        predicates = self.state.plan.vocabulary.predicates
        return sum(count for each, count in counts.items() if not predicates[each].is_helper)
