"""Firing triggers: all the new ones at once, after the Datalog rules have had their turn."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import zip_longest
from typing import Any, NamedTuple

from chasepipe.chase.batches import Batch, batches, names
from chasepipe.chase.state import DEFAULT_MAX_DEPTH, State
from chasepipe.chase.steps.allowance import Allowance
from chasepipe.chase.steps.hierarchy import Hierarchy
from chasepipe.chase.steps.step import Outcome, Step
from chasepipe.engines.algebra.expressions import COUNT, col, greatest, lit, when
from chasepipe.engines.algebra.frames import Frame, union
from chasepipe.engines.joins import conjoin
from chasepipe.engines.tables import ZERO, Candidates
from chasepipe.logic.rules import Gap
from chasepipe.tbox.planning.model import PieceGroup, PieceShape

# A few batches are checked side by side; for many, one plan has less overhead.
MOST_CHECKED_APART = 32


class _Active(NamedTuple):
    shape: PieceShape
    batch: Batch
    triggers: Frame  # trigger, the frontier's variables, depth


class _Head(NamedTuple):
    trigger: int
    predicate: int
    terms: Sequence[str]  # columns


class Fired(NamedTuple):
    facts: list[Candidates]
    nulls: int
    depth: int


class FiringStep(Step):
    """For the rules whose chase ends, or with an `allowance` for those on or after a cycle that may not."""

    def __init__(self, state: State, hierarchy: Hierarchy, allowance: Allowance | None = None) -> None:
        self._state, self._hierarchy, self._allowance = state, hierarchy, allowance
        self._max_depth = DEFAULT_MAX_DEPTH if state.options.max_depth is None else state.options.max_depth
        self._deepest = 0
        self._recheck = False  # whether old triggers may have lost their heads
        self._groups = [group for group in state.plan.pieces if group.shape.bounded == bool(allowance)]

    def rounds(self) -> Iterator[Outcome]:
        if fired := self._fire():
            self._hierarchy.add(fired.facts, unseen=True)
            yield Outcome("existential", fired.nulls, fired.depth)

    def skip_to(self, generation: int, after_removal: bool) -> None:
        self.seen, self._recheck = generation, after_removal

    def snapshot(self) -> dict[str, Any]:
        invented = self._allowance.invented if self._allowance else 0
        return {**super().snapshot(), "deepest": self._deepest, "invented": invented}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        super().restore(snapshot)
        self._deepest = snapshot["deepest"]
        if self._allowance:
            self._allowance.invented = snapshot["invented"]

    def _fire(self) -> Fired | None:
        """None if there is no new trigger."""
        state, groups = self._state, self._groups
        since, self.seen = self.seen, state.tables.now
        if self._allowance and groups:
            new = state.sizes(since)
            self._allowance.review(sum(int(new[group.table[:, -1]].sum()) for group in groups))
            groups = [] if self._allowance.is_spent else groups
        recheck, self._recheck = self._recheck, False
        active = list(
            self._active(groups, 0 if recheck else since, restricted=recheck or not state.options.skolem)
        )
        if not active:
            return None
        if not state.engine.costly_rounds and len(active) <= MOST_CHECKED_APART:
            checked = state.engine.concurrently(
                [partial(state.engine.materialize, pending.triggers) for pending in active]
            )
            active = [pending._replace(triggers=rows) for pending, rows in zip(active, checked, strict=True)]
        results = [self._invent(bundle) for bundle in self._bundles(active)]
        depth, nulls = max(fired.depth for fired in results), sum(fired.nulls for fired in results)
        if self._allowance:
            self._allowance.invented += nulls
        self._deepest = max(self._deepest, depth)
        return Fired([facts for fired in results for facts in fired.facts], nulls, depth)

    def gaps(self) -> list[Gap]:
        """The rules that a bound kept from firing, unless other facts have satisfied them since."""
        if not (self._allowance and (bounded := self._groups)):
            return []
        active = [pending.triggers.select("trigger") for pending in self._active(bounded, 0, restricted=True)]
        cut = {row[0] for row in self._state.engine.rows(union(active).distinct())} if active else set()
        reason = f"the chase was cut at depth {self._max_depth}; raise --max-depth to go deeper"
        if self._allowance.is_spent:
            reason = (
                f"the chase was cut at depth {self._deepest}, as it grew too fast; set --max-depth to go on"
            )
        rules = {
            group.rules[row]: None
            for group in bounded
            for row, trigger in enumerate(group.table[:, -1])
            if trigger in cut
        }
        return [Gap(reason, rule.origin, frozenset(atom.predicate for atom in rule.head)) for rule in rules]

    def _active(self, groups: Sequence[PieceGroup], since: int, restricted: bool) -> Iterator[_Active]:
        state = self._state
        total, new = state.sizes(), state.sizes(since)
        for group in groups:
            if not (pending := new[group.table[:, -1]]).any():
                continue
            for batch in batches(state.engine, group.table[pending > 0], pending[pending > 0]):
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
            heads = [batch.scan(state.tables, number, pattern) for number, pattern in enumerate(shape.atoms)]
            triggers = triggers.join(conjoin([triggers, *heads], set(triggers.columns), batch.table), "anti")
        depths = [state.terms.depth(col(name)) for name in names(frontier)]
        depth = greatest(*depths) + 1 if depths else lit(1)
        return triggers.select(*names(frontier), trigger=batch.predicate(-1), depth=depth)

    def _bundles(self, active: Sequence[_Active]) -> Iterable[Sequence[_Active]]:
        """Those that get their nulls and their facts from one plan."""
        if self._state.engine.costly_rounds:
            return [active]
        bundles: defaultdict[object, list[_Active]] = defaultdict(list)
        for pending in active:
            is_large = (pending.triggers.rows or 0) >= self._state.engine.solo_rows
            bundles[pending.batch if is_large else pending.shape.existentials].append(pending)
        return bundles.values()

    def _invent(self, bundle: Sequence[_Active]) -> Fired:
        state = self._state
        frontier = names(tuple(range(max(pending.shape.frontier for pending in bundle))))
        nulls = [f"n{position}" for position in range(max(pending.shape.existentials for pending in bundle))]
        padded = []
        for shape, _, triggers in bundle:
            allowed = triggers.filter(col("depth") <= self._max_depth) if shape.bounded else triggers
            padding = dict.fromkeys(frontier[shape.frontier :], ZERO)
            padded.append(allowed.select("trigger", "depth", *frontier[: shape.frontier], **padding))
        if not (fired := state.terms.invent(union(padded), nulls)).rows:
            return Fired([], 0, 0)
        summary = state.engine.rows(
            fired.group_by(["trigger"], fired=COUNT, depth=col("depth").aggregate("max"))
        )
        counts = {trigger: count for trigger, count, _ in summary}
        heads, invented = [], 0
        for shape, batch, _ in bundle:
            terms = [*frontier[: shape.frontier], *nulls]
            for *predicates, trigger in (row for row in batch.rows.tolist() if row[-1] in counts):
                invented += counts[trigger] * shape.existentials
                heads += [
                    _Head(trigger, predicate, [terms[position] for position in pattern])
                    for predicate, pattern in zip(predicates, shape.atoms, strict=True)
                ]
        return Fired(self._facts(fired, heads), invented, max(depth for *_, depth in summary))

    def _facts(self, fired: Frame, heads: Sequence[_Head]) -> list[Candidates]:
        """One join with a table of head atoms, in which even the columns to take are data."""
        engine = self._state.engine
        if len({head.trigger for head in heads}) == 1 and not engine.costly_rounds:
            return [
                Candidates(
                    fired.select(
                        p=lit(predicate, "id"),
                        **{f"a{position}": col(term) for position, term in enumerate(terms)},
                    ),
                    [predicate],
                )
                for _, predicate, terms in heads
            ]
        table = {"trigger": [head.trigger for head in heads], "p": [head.predicate for head in heads]}
        arguments = {}
        for position, picked in enumerate(zip_longest(*(head.terms for head in heads))):
            options = list(dict.fromkeys(picked))
            table[f"pick{position}"] = [options.index(term) for term in picked]
            *first, last = [col(term) if term else ZERO for term in options]
            arguments[f"a{position}"] = when(
                *((col(f"pick{position}").eq(pick), option) for pick, option in enumerate(first)),
                otherwise=last,
            )
        return [Candidates(fired.join(engine.table(table)).select("p", **arguments), set(table["p"]))]
