"""The chase: merges first, then Datalog rules, and only then invention, stratum by stratum."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from chasepipe.chase.state import State
from chasepipe.chase.steps.aggregates import AggregateStep
from chasepipe.chase.steps.allowance import Allowance
from chasepipe.chase.steps.cases import CaseStep
from chasepipe.chase.steps.datalog import DatalogStep
from chasepipe.chase.steps.equality import MergeStep
from chasepipe.chase.steps.existentials import FiringStep
from chasepipe.chase.steps.folding import FoldingStep
from chasepipe.chase.steps.hierarchy import Hierarchy, HierarchyStep
from chasepipe.chase.steps.step import Outcome, Step
from chasepipe.chase.steps.transitivity import TransitivityStep
from chasepipe.errors import LimitError
from chasepipe.logic.cases import relaxed
from chasepipe.logic.rules import Gap, Rule
from chasepipe.logic.terms import Predicate
from chasepipe.tbox.analysis.monotonicity import withheld
from chasepipe.tbox.analysis.relevance import triggerable
from chasepipe.tbox.planning.model import Stratum
from chasepipe.tbox.strategy import Strategy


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


class Chase:
    """The strategy's rules as written tell which negations a gap makes unsound."""

    def __init__(
        self, state: State, strategy: Strategy | None = None, data_properties: Collection[Predicate] = ()
    ) -> None:
        self.state, hierarchy = state, Hierarchy(state)
        self._rules = rules = strategy.all_rules if strategy else ()
        self._cases = strategy.cases if strategy else ()
        self._datalog = DatalogStep(state, hierarchy)
        self.folding: FoldingStep | None = None
        self.cases: CaseStep | None = None
        if strategy and strategy.folding:
            self.folding = FoldingStep(state, hierarchy, strategy.folding, strategy.decides_cases)
        if strategy and strategy.decides_cases:
            self.cases = CaseStep(state, hierarchy, strategy, data_properties, self.folding)
        # By priority: a step has its turn only when all before it have nothing to do.
        steps = (
            HierarchyStep(hierarchy),
            MergeStep(state, hierarchy, self._datalog.reconsider_builtins),
            self._datalog,
            TransitivityStep(state, hierarchy),
            AggregateStep(state, hierarchy),
            self.folding,
            # What ends may satisfy heads that would start a cycle.
            FiringStep(state, hierarchy),
            FiringStep(state, hierarchy, Allowance(state, rules)),
            self.cases,
        )
        self._steps: list[Step] = [step for step in steps if step]
        self.dropped: set[int] = set()  # the identities of the rules that this data can never trigger
        self.rounds: list[Round] = []
        self.since, self.was_cut = 0, False

    def skip_to(self, generation: int, after_removal: bool = False) -> None:
        """The facts before that generation are saturated already."""
        self.since = generation
        for step in self._steps:
            step.skip_to(generation, after_removal)

    def snapshot(self) -> dict[str, Any]:
        """How far the chase has come, as JSON."""
        return {"rounds": list(map(asdict, self.rounds)), "steps": [step.snapshot() for step in self._steps]}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self.rounds = [Round(**fields) for fields in snapshot["rounds"]]
        for step, own in zip(self._steps, snapshot["steps"], strict=True):
            step.restore(own)

    def run(self, report: Callable[[Round], None] = lambda _: None) -> None:
        state = self.state
        generation, clock = state.tables.now, time.monotonic()
        if not self.folding:  # whose facts no rule derives
            present = {state.plan.vocabulary.predicates[predicate] for predicate in state.tables.counts}
            possible = triggerable([*self._rules, *relaxed(self._cases)], present)
            self.dropped = set(map(id, self._rules)).difference(map(id, possible))
        for number, stratum in enumerate(state.plan.strata):
            self._enter(stratum)
            for outcome in self._saturate():
                finished = Round(
                    number=len(self.rounds) + 1,
                    stratum=number,
                    new_facts=self._public(state.tables.counts_since(generation)),
                    seconds=round(time.monotonic() - clock, 3),
                    **outcome._asdict(),
                )
                self.rounds.append(finished)
                report(finished)
                generation, clock = state.tables.now, time.monotonic()
                if state.options.stop_at_violation and self.violated():
                    return
                self._check_size()
        cuts = self._open_gaps()
        state.gaps += cuts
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
        return iter((costs + self._datalog.rows_read()).items())

    def _saturate(self) -> Iterator[Outcome]:
        """Until no step has anything to do."""
        while True:
            for step in self._steps:
                generation, has_worked = self.state.tables.now, False
                for outcome in step.rounds():
                    has_worked = True
                    yield outcome
                # A resumed step may finish its last round without counting it again.
                if has_worked or self.state.tables.now > generation:
                    break
            else:
                return

    def _enter(self, stratum: Stratum) -> None:
        """Start the stratum's rules, but none that would conclude from the absence of a missed fact."""
        state = self.state
        closed = [rule for group in stratum.groups for rule in group.rules if not rule.is_plain]
        closed += [aggregation.rule for aggregation in stratum.aggregations]
        unsound: Mapping[Rule, Gap] = {}
        if closed:
            gaps = [*state.gaps, *self._open_gaps()]
            unsound = withheld(closed, self._rules, gaps, not state.options.unique_names, self._cases)
            state.gaps += [gap for gap in dict.fromkeys(unsound.values()) if gap not in state.gaps]

        def is_enabled(rule: Rule) -> bool:
            return id(rule) not in self.dropped and (rule.is_plain or rule not in unsound)

        for step in self._steps:
            step.enter(stratum, is_enabled)

    def _open_gaps(self) -> list[Gap]:
        return [gap for step in reversed(self._steps) for gap in step.gaps()]

    def _check_size(self) -> None:
        limit = self.state.options.max_facts
        if limit is not None and self._public(self.state.tables.counts) > limit:
            raise LimitError(f"the chase passed --max-facts {limit:,} in round {len(self.rounds)}")

    def _public(self, counts: Counter[int]) -> int:
        predicates = self.state.plan.vocabulary.predicates
        return sum(count for number, count in counts.items() if not predicates[number].is_helper)
