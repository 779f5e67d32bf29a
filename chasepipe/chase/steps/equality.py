"""Equality: find the components of the equated pairs, and rewrite the facts to one term of each."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from chasepipe.chase.components import components
from chasepipe.chase.state import State
from chasepipe.chase.steps.hierarchy import Hierarchy
from chasepipe.chase.steps.step import Outcome, Step
from chasepipe.engines.algebra import keys
from chasepipe.engines.algebra.expressions import Expr, any_of, col, lit
from chasepipe.engines.algebra.frames import Frame, union
from chasepipe.engines.renaming import rename
from chasepipe.engines.tables import Candidates, Segment, arguments, resize, width_of
from chasepipe.logic.terms import IRI, STRING
from chasepipe.tbox.planning.model import Key


def key_pairs(state: State, since: int) -> Iterator[Candidates]:
    """Equates each value of a key with the least one, so with linearly many pairs."""
    tables = state.tables
    generations = range(since, tables.now)
    new = tables.counts_since(since) if state.plan.keys else {}
    by_arity: defaultdict[int, list[Key]] = defaultdict(list)
    for key in state.plan.keys:
        if key.keyed in new:
            by_arity[tables.arities[key.keyed]].append(key)
    for arity, group in by_arity.items():
        keyed, equal = zip(*group, strict=True)
        *key_columns, value = ["p", *arguments(arity)]
        facts, touched = tables.scan(keyed), tables.scan(keyed, generations)
        if touched.rows != facts.rows:
            facts = facts.join(touched.select(*key_columns), "semi")
        ends = facts.group_by(key_columns, low=col(value).aggregate("min"), high=col(value).aggregate("max"))
        pairs = facts.join(ends.filter(col("low").ne(col("high")))).filter(col(value).ne(col("low")))
        pairs = pairs.join(state.engine.table({"p": keyed, "equal": equal}))
        yield Candidates(pairs.select(p=col("equal"), a0=col("low"), a1=col(value)), equal)


class MergeStep(Step):
    def __init__(self, state: State, hierarchy: Hierarchy, on_merged_names: Callable[[], None]) -> None:
        self._state, self._hierarchy, self._on_merged_names = state, hierarchy, on_merged_names

    def rounds(self) -> Iterator[Outcome]:
        new = self._state.tables.counts_since(self.seen)
        if equated := [predicate for predicate in self._state.plan.equalities if predicate in new]:
            yield Outcome("equality", merged=self._merge(equated))

    def _merge(self, predicates: Sequence[int]) -> int:
        """Returns how many terms were merged away."""
        state, engine, terms = self._state, self._state.engine, self._state.terms
        pairs = state.tables.scan(predicates, range(self.seen, state.tables.now))
        self.seen = state.tables.now
        if not (merged := components(engine, pairs)):
            return 0
        state.has_merged = True
        given = engine.materialize(merged.filter(~terms.is_invented(col("term"))))
        clashes = []
        if given.rows and (constants := engine.materialize(given.filter(~terms.is_null(col("term"))))).rows:
            self._on_merged_names()
            causes = rename(pairs.select("p", kept=col("a0")), ["kept"], merged)
            if (clashing := engine.materialize(self._clashing(constants, causes))).rows:
                clashes = [self._violations(constants.join(clashing, "semi"), causes, predicates)]
                merged, given = (engine.materialize(side.join(clashing, "anti")) for side in (merged, given))
        if given.rows:
            earlier = [rename(state.aliases, ["kept"], given)] if state.aliases else []
            state.aliases = engine.materialize(union([*earlier, given]))
        stop = bool(clashes) and state.options.stop_at_violation
        self._hierarchy.add(clashes + ([] if stop or not merged.rows else self._rewrite(merged)))
        return merged.rows or 0

    def _clashing(self, constants: Frame, causes: Frame) -> Frame:
        """The components (`kept`) whose constants cannot be one individual."""
        state = self._state
        if state.options.unique_names:
            return constants.select("kept").distinct()
        of_values = [predicate for predicate, equality in state.plan.equalities.items() if equality.of_values]
        members = union([constants, constants.select("kept", term=col("kept")).distinct()])
        typed = state.terms.decode(members.with_columns(key=col("term")), ["key"])
        typed = state.engine.materialize(typed.select("kept", "term", type=keys.type_of(col("key"))))
        values = [
            constants.join(causes.filter(col("p").is_in(of_values)), "semi"),
            typed.filter(~col("type").is_in([IRI, STRING])),
        ]
        strings = typed.filter(col("type").eq(STRING))
        if state.engine.rows(strings.limit(1)):
            values.append(strings.join(state.names(), "anti") if state.names else strings)
        return union([frame.select("kept") for frame in values]).distinct()

    def _violations(self, constants: Frame, causes: Frame, predicates: Sequence[int]) -> Candidates:
        clashes = [self._state.plan.equalities[predicate].clash for predicate in predicates]
        blamed = causes.group_by(["kept"], p=col("p").aggregate("max"))
        found = constants.join(blamed).join(self._state.engine.table({"p": predicates, "clash": clashes}))
        return Candidates(found.select(p=col("clash"), a0=col("kept"), a1=col("term")), clashes)

    def _rewrite(self, merged: Frame) -> list[Candidates]:
        """Take the facts with a merged term out of their segments, and return them renamed."""
        state, tables = self._state, self._state.tables
        segments = [
            segment for generation in tables.generations for segment in generation if width_of(segment.frame)
        ]
        marked = [self._mark(segment, merged) for segment in segments]
        stale = [
            frame.filter(col("stale")).select("p", segment=lit(number)) for number, frame in enumerate(marked)
        ]
        found: defaultdict[int, list[int]] = defaultdict(list)
        for predicate, number in state.engine.rows(union(stale).distinct()):
            found[number].append(predicate)
        renamed = []
        for number, predicates in sorted(found.items()):
            width = width_of(segments[number].frame)
            if spent := set(predicates).intersection(state.plan.equalities):
                predicates = sorted(set(predicates) - spent)
            frame = marked[number] if state.engine.costly_rounds else state.engine.materialize(marked[number])
            changed = frame.filter(col("stale") & ~col("p").is_in(sorted(spent)))
            if predicates:
                renamed.append(Candidates(resize(changed, width), predicates))
            tables.replace(segments[number], resize(frame.filter(~col("stale")), width))
        return renamed

    def _mark(self, segment: Segment, merged: Frame) -> Frame:
        """The facts renamed, and whether that changed them. Padding is 0, which as a least id stays."""
        columns = arguments(width_of(segment.frame))
        frame = segment.frame.with_columns(**{f"was_{name}": col(name) for name in columns})
        frame = rename(frame, columns, merged, self._state.engine)
        stale: Expr = any_of(col(name).ne(col(f"was_{name}")) for name in columns)
        return frame.select("p", *columns, stale=stale)
