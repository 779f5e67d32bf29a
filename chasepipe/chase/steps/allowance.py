"""When to stop invention that may never end, before its consequences outgrow the machine."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from math import log

from chasepipe.chase.state import State
from chasepipe.logic.pieces import head_pieces, split_pieces
from chasepipe.logic.rules import Rule
from chasepipe.logic.terms import variables_of
from chasepipe.tbox.analysis.positions import affected_positions, may_be_invented

# The facts that a round is expected to lead to may be so many times the budget of nulls.
FACTS_PER_NULL = 10
# Facts that grow with a lower power of the nulls are kept in check by the budget of nulls alone.
STEEP = 1.5


class Allowance:
    """Rules that pair nulls can square the facts in one round, so it looks ahead as well as back."""

    def __init__(self, state: State, rules: Sequence[Rule]) -> None:
        self._state, self._rules = state, rules
        self.invented = 0
        self.is_spent = False
        self._facts_before = 0  # the first null
        self._last = 0, 0  # nulls, and the facts that they had led to

    def review(self, triggers: int) -> None:
        """Before so many fire."""
        state = self._state
        if state.options.max_depth is None and not self.is_spent:
            self.is_spent = self.invented > state.budget or (
                triggers > 0 and self._log_expected_facts(triggers) > log(FACTS_PER_NULL * state.budget)
            )

    def _log_expected_facts(self, triggers: int) -> float:
        total = self._state.tables.counts.total()
        self._facts_before = self._facts_before if self.invented else total
        nulls = self.invented + 1  # with the term that they stem from, or the first rounds would mislead
        facts = total - self._facts_before
        (earlier_nulls, earlier_facts), self._last = self._last, (nulls, facts)
        expected = self._factors * log(nulls + triggers) if self._factors > 1 else 0
        if 0 < earlier_nulls < nulls and 0 < earlier_facts < facts:
            widest = max(self._state.tables.arities)
            power = min(widest, log(facts / earlier_facts) / log(nulls / earlier_nulls))
            if power > STEEP:
                return max(expected, log(facts) + power * log(1 + triggers / nulls))
        return expected

    @cached_property
    def _factors(self) -> int:
        """The most nulls that a rule brings together from unconnected parts of its body."""
        affected, most = affected_positions(self._rules), 0
        for rule in (piece for whole in self._rules if len(whole.body) > 1 for piece in split_pieces(whole)):
            carried = may_be_invented(rule, affected).intersection(rule.frontier)
            parts = head_pieces(Rule(rule.body, ()))
            most = max(most, sum(not carried.isdisjoint(variables_of(part)) for part in parts))
        return most
