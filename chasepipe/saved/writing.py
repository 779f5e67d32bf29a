"""The facts of a finished chase as the tables of a store."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence

from chasepipe.algebra.expressions import COUNT, ColumnType, coalesce, col, lit
from chasepipe.algebra.frames import Frame, union
from chasepipe.chase.state import State, rename
from chasepipe.engines.tables import arguments, resize, stack
from chasepipe.files.locations import join
from chasepipe.logic.terms import EQUALITIES, THING, Predicate
from chasepipe.planning.model import INTERNAL
from chasepipe.saved import BAD_ROWS, FACTS, HIDDEN_FACTS, SAME_AS, SAME_AS_COLUMNS, fact_columns
from chasepipe.sources.model import BAD_ROW

# The largest predicates of an arity get files of their own, and the others share.
MOST_OWN_FILES = 200


def is_public(predicate: Predicate) -> bool:
    """owl:Thing is filled only when a rule reads it, so it stays private."""
    return not (predicate.is_helper or predicate == THING or predicate in EQUALITIES)


class FactWriter:
    def __init__(self, state: State, version: str) -> None:
        self._state, self._version = state, version
        self.merged_names = 0
        self._representatives = self._choose_representatives()
        self.asserted = self._count_asserted()

    def write(self) -> None:
        state = self._state
        self.write_facts(list(state.tables.counts))
        if not any(is_public(state.plan.vocabulary.predicates[each]) for each in state.tables.counts):
            self._write_empty(f"{FACTS}/arity=1", fact_columns(1))
        self.write_same_as()
        self.write_bad_rows()

    def folder_of(self, number: int) -> str | None:
        """None for what only the plan can read."""
        predicate = self._state.plan.vocabulary.predicates[number]
        if predicate in (BAD_ROW, *EQUALITIES) or (
            predicate.name.startswith(INTERNAL) and number not in self._state.plan.constraints
        ):
            return None
        return f"{FACTS if is_public(predicate) else HIDDEN_FACTS}/arity={predicate.arity}"

    def write_facts(self, predicates: Collection[int], generations: Collection[int] | None = None) -> None:
        by_folder: defaultdict[str | None, list[int]] = defaultdict(list)
        for number in predicates:
            by_folder[self.folder_of(number)].append(number)
        for folder, numbers in by_folder.items():
            for group in self._files(numbers) if folder else ():
                facts = self._spelled(self._flagged(group, generations), group)
                self._state.engine.write_parquet(
                    facts, join(self._version, str(folder)), "predicate" if len(group) > 1 else None
                )

    def write_same_as(self) -> None:
        state = self._state
        if not self._representatives:
            self._write_empty(SAME_AS, SAME_AS_COLUMNS)
            return
        members = self._members().select(name=col("term"), representative=col("kept"))
        pairs = state.terms.spell(
            rename(members, ["representative"], self._representatives), ["name", "representative"]
        )
        state.engine.write_parquet(pairs.select(*SAME_AS_COLUMNS), join(self._version, SAME_AS))

    def write_bad_rows(self) -> None:
        state = self._state
        if state.tables.counts[number := state.plan.vocabulary.id(BAD_ROW)]:
            rows = state.terms.spell(state.tables.scan([number]), arguments(3))
            text = col("a1").extract(r"\A[^:]*:([\s\S]*)")
            state.engine.write_parquet(
                rows.select(file=col("a0"), row=text, cause=col("a2")), join(self._version, BAD_ROWS)
            )

    def _write_empty(self, folder: str, columns: dict[str, ColumnType]) -> None:
        engine = self._state.engine
        engine.write_parquet(
            engine.table({name: [] for name in columns}, **columns), join(self._version, folder)
        )

    def _files(self, numbers: Sequence[int]) -> Iterator[list[int]]:
        counts = self._state.tables.counts
        ordered = sorted(numbers, key=lambda each: -counts[each])
        alone = [each for each in ordered[:MOST_OWN_FILES] if counts[each] >= self._state.engine.solo_rows]
        yield from ([each] for each in alone)
        if ordered[len(alone) :]:
            yield ordered[len(alone) :]

    def _members(self) -> Frame:
        """Each name of a merged individual (`term`), with the id that the chase kept."""
        state = self._state
        assert state.aliases
        names = state.aliases.filter(~state.terms.is_null(col("term")))
        return union([names.select("term", "kept"), names.select("kept", term=col("kept")).distinct()])

    def _choose_representatives(self) -> Frame | None:
        """From the id that the chase kept to that of the least name, which is the same on every engine."""
        state = self._state
        if not state.aliases:
            return None
        keyed = state.engine.materialize(
            state.terms.decode(self._members().with_columns(key=col("term")), ["key"])
        )
        self.merged_names = keyed.rows or 0
        least = keyed.join(keyed.group_by(["kept"], key=col("key").aggregate("min")), "semi")
        return (
            state.engine.materialize(least.select(term=col("kept"), kept=col("term"))) if keyed.rows else None
        )

    def _renamed_input(self, predicates: Collection[int]) -> Frame | None:
        wanted = set(predicates)
        if not (frames := [frame for frame, some in self._state.asserted if not wanted.isdisjoint(some)]):
            return None
        width = max(self._state.tables.arities[each] for each in wanted)
        facts = resize(stack(frames), width).join(self._state.engine.table({"p": sorted(wanted)}), "semi")
        return rename(facts, arguments(width), self._state.aliases).distinct()

    def _count_asserted(self) -> Counter[int]:
        state = self._state
        if state.aliases and (facts := self._renamed_input(state.tables.counts)):
            return Counter(dict(state.engine.rows(facts.group_by(["p"], facts=COUNT))))
        return state.tables.counts_of(state.input_generations)

    def _flagged(self, predicates: Sequence[int], generations: Collection[int] | None) -> Frame:
        """The input has generations of its own, unless a merge renamed some of it."""
        state, tables = self._state, self._state.tables
        wanted = set(range(tables.now) if generations is None else generations)
        if state.aliases and (given := self._renamed_input(predicates)):
            facts = tables.scan(predicates, wanted)
            facts = facts.join(given.with_columns(given=lit(False)), "left").at_most(facts.rows)
            return facts.with_columns(inferred=coalesce(col("given"), True)).drop("given")
        parts = {
            False: tables.scan(predicates, wanted & state.input_generations),
            True: tables.scan(predicates, wanted - state.input_generations),
        }
        return union(
            [facts.with_columns(inferred=lit(flag)) for flag, facts in parts.items() if facts.rows or flag]
        )

    def _spelled(self, facts: Frame, predicates: Sequence[int]) -> Frame:
        state, vocabulary = self._state, self._state.plan.vocabulary
        columns = arguments(vocabulary.arities[predicates[0]])
        names = [vocabulary.predicates[each].name for each in predicates]
        facts = state.terms.spell(rename(facts, columns, self._representatives), columns)
        if len(predicates) == 1:
            facts = facts.with_columns(predicate=lit(names[0]))
        else:
            facts = facts.join(state.engine.table({"p": predicates, "predicate": names}, predicate="text"))
        terms = {
            f"arg{at}{suffix}": col(name + suffix)
            for at, name in enumerate(columns, 1)
            for suffix in ("", "_type")
        }
        return facts.select("predicate", **terms, inferred=col("inferred"))
