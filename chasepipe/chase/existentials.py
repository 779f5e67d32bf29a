"""Firing triggers: all the new ones at once, after the Datalog rules have had their turn."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from chasepipe.algebra.expressions import COUNT, col, greatest, lit
from chasepipe.algebra.frames import Frame, union
from chasepipe.chase.batches import Batch, batches, names
from chasepipe.chase.state import DEFAULT_MAX_DEPTH, State
from chasepipe.engines.tables import ZERO, Candidates
from chasepipe.logic.rules import Gap
from chasepipe.planning.joins import conjoin
from chasepipe.planning.model import PieceGroup, PieceShape


class _Active(NamedTuple):
    shape: PieceShape
    batch: Batch
    triggers: Frame  # trigger, the frontier's variables, depth


class Fired(NamedTuple):
    facts: list[Candidates]
    nulls: int
    depth: int


class FiringStep:
    def __init__(self, state: State) -> None:
        self._state, self.seen = state, 0
        self.max_depth = DEFAULT_MAX_DEPTH if state.options.max_depth is None else state.options.max_depth
        self.deepest = 0
        self.invented = 0  # by rules that may never end
        self.recheck = False  # whether old triggers may have lost their heads

    @property
    def _out_of_budget(self) -> bool:
        return self._state.options.max_depth is None and self.invented > self._state.budget

    def fire(self) -> Fired | None:
        """None if there is no new trigger."""
        state = self._state
        since, self.seen = self.seen, state.tables.now
        groups = [each for each in state.plan.pieces if not (each.shape.bounded and self._out_of_budget)]
        recheck, self.recheck = self.recheck, False
        active = list(
            self._active(groups, 0 if recheck else since, restricted=recheck or not state.options.skolem)
        )
        if not active:
            return None
        results = [
            self._invent(bundle)
            for bundle in ([active] if state.engine.costly_rounds else [[each] for each in active])
        ]
        depth = max(each.depth for each in results)
        self.deepest = max(self.deepest, depth)
        return Fired(
            [facts for each in results for facts in each.facts], sum(each.nulls for each in results), depth
        )

    def cuts(self) -> list[Gap]:
        """The rules that a bound kept from firing, unless other facts have satisfied them since."""
        if self.deepest < self.max_depth and not self._out_of_budget:
            return []
        bounded = [group for group in self._state.plan.pieces if group.shape.bounded]
        active = [each.triggers.select("trigger") for each in self._active(bounded, 0, restricted=True)]
        cut = {row[0] for row in self._state.engine.rows(union(active).distinct())} if active else set()
        reason = f"the chase was cut at depth {self.max_depth}; raise --max-depth to go deeper"
        if self._out_of_budget:
            reason = (
                f"the chase was cut at depth {self.deepest}, as it grew too fast; set --max-depth to go on"
            )
        rules = {
            group.rules[at]: None
            for group in bounded
            for at, each in enumerate(group.table[:, -1])
            if each in cut
        }
        return [Gap(reason, rule.origin, frozenset(each.predicate for each in rule.head)) for rule in rules]

    def _active(self, groups: Sequence[PieceGroup], since: int, restricted: bool) -> Iterator[_Active]:
        state = self._state
        total, new = state.sizes(), state.sizes(since)
        for group in groups:
            rows = group.table[new[group.table[:, -1]] > 0]
            sizes = np.column_stack([total[rows[:, :-1]], new[rows[:, -1]]])
            for batch in batches(state.engine, rows, sizes[:, -1]):
                check = restricted and bool(total[batch.rows].all(axis=1).any())
                yield _Active(
                    group.shape,
                    batch,
                    self._triggers(group.shape, batch, range(since, state.tables.now), check),
                )

    def _triggers(self, shape: PieceShape, batch: Batch, generations: Collection[int], check: bool) -> Frame:
        """With `check`, only those whose head does not hold yet."""
        state, frontier = self._state, tuple(range(shape.frontier))
        triggers = batch.scan(state.tables, -1, frontier, generations)
        if check:
            heads = [batch.scan(state.tables, at, pattern) for at, pattern in enumerate(shape.atoms)]
            triggers = triggers.join(conjoin([triggers, *heads], set(triggers.columns), batch.table), "anti")
        depths = [state.terms.depth(col(name)) for name in names(frontier)]
        depth = greatest(*depths) + 1 if depths else lit(1)
        return triggers.select(*names(frontier), trigger=batch.predicate(-1), depth=depth)

    def _invent(self, bundle: Sequence[_Active]) -> Fired:
        state = self._state
        frontier = names(tuple(range(max(each.shape.frontier for each in bundle))))
        nulls = [f"n{at}" for at in range(max(each.shape.existentials for each in bundle))]
        padded = [
            (
                each.triggers.filter(col("depth") <= self.max_depth) if each.shape.bounded else each.triggers
            ).with_columns(**dict.fromkeys(frontier[each.shape.frontier :], ZERO))
            for each in bundle
        ]
        fired = state.terms.invent(union(padded), nulls)
        summary = fired.group_by(["trigger"], fired=COUNT, depth=col("depth").aggregate("max"))
        counts = {
            trigger: (count, depth)
            for trigger, count, depth in (state.engine.rows(summary) if fired.rows else ())
        }
        facts, invented = [], 0
        for shape, batch, _ in bundle:
            triggers = batch.predicates[-1]
            if not (count := sum(counts[each][0] for each in triggers if each in counts)):
                continue
            invented += count * shape.existentials
            self.invented += count * shape.existentials * shape.bounded
            own = fired if len(bundle) == 1 or batch.table else fired.filter(col("trigger").is_in(triggers))
            columns = {
                name: col(null)
                for null, name in zip(
                    nulls,
                    names(tuple(range(shape.frontier, shape.frontier + shape.existentials))),
                    strict=False,
                )
            }
            matches = own.select(
                *frontier[: shape.frontier], **columns, **{batch.column(-1) or "trigger": col("trigger")}
            )
            if batch.table:
                matches = matches.join(batch.table)
                matches = matches if state.engine.costly_rounds else state.engine.materialize(matches)
            facts += [batch.emit(matches, at, pattern) for at, pattern in enumerate(shape.atoms)]
        return Fired(facts, invented, max((depth for _, depth in counts.values()), default=0))
