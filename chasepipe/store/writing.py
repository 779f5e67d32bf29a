"""The facts of a finished chase as the tables of a store."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial

from chasepipe.abox.model import BAD_ROW
from chasepipe.chase.state import State
from chasepipe.engines.algebra.expressions import COUNT, ColumnType, coalesce, col, lit
from chasepipe.engines.algebra.frames import Frame, union
from chasepipe.engines.renaming import rename
from chasepipe.engines.tables import arguments, resize, stack
from chasepipe.files.locations import join
from chasepipe.logic.terms import EQUALITIES, THING, Predicate
from chasepipe.store.archive import Archive, Part
from chasepipe.store.layout import BAD_ROWS, FACTS, HIDDEN_FACTS, IDS, SAME_AS, SAME_AS_COLUMNS, fact_columns
from chasepipe.tbox.planning.model import INTERNAL

# The largest predicates of an arity get files of their own, and the others share.
MOST_OWN_FILES = 200


def is_public(predicate: Predicate) -> bool:
    """owl:Thing is filled only when a rule reads it, so it stays private."""
    return not (predicate.is_helper or predicate == THING or predicate in EQUALITIES)


class FactWriter:
    """`kept` has the generations that are unchanged parts of the previous version."""

    def __init__(self, state: State, version: str, archive: Archive, kept: Mapping[int, Part]) -> None:
        self._state, self._version, self._archive = state, version, archive
        self._generations = set(range(state.tables.now)).difference(kept)
        self._counts = state.tables.counts_of(self._generations)
        self.parts = list(kept.values())
        self.merged_names = 0
        self._representatives = self._choose_representatives()

    @cached_property
    def asserted(self) -> Counter[int]:
        """By predicate, once all is written."""
        counts: Counter[int] = Counter()
        for predicate, count in (pair for part in self.parts for pair in part.asserted):
            counts[predicate] += count
        return counts

    def write(self) -> None:
        engine = self._state.engine
        for part in self.parts:
            self._archive.kept += [*part.texts, *(file for each in part.segments for file in each.files)]
        self.parts += self._write_sliced(engine.part_rows) if engine.part_rows else [self._write_whole()]
        if not any(each.startswith(f"{FACTS}/") for part in self.parts for each in part.texts):
            self._write_empty(f"{FACTS}/arity=1", fact_columns(1))
        self._write_same_as()
        self._write_bad_rows()

    def folder_of(self, number: int) -> str:
        """Empty for what only the plan can read."""
        plan = self._state.plan
        predicate = plan.vocabulary.predicates[number]
        if predicate in (BAD_ROW, *EQUALITIES) or (
            predicate.name.startswith(INTERNAL) and number not in plan.constraints
        ):
            return ""
        return f"{FACTS if is_public(predicate) else HIDDEN_FACTS}/arity={predicate.arity}"

    def _groups(self) -> Iterator[list[int]]:
        """The predicates that share files."""
        by_folder: defaultdict[tuple[str, int], list[int]] = defaultdict(list)
        for number, _ in self._counts.most_common():
            by_folder[self.folder_of(number), self._state.tables.arities[number]].append(number)
        for numbers in by_folder.values():
            alone = [
                each
                for each in numbers[:MOST_OWN_FILES]
                if self._counts[each] >= self._state.engine.solo_rows
            ]
            yield from ([each] for each in alone)
            if shared := numbers[len(alone) :]:
                yield shared

    def _write_whole(self) -> Part:
        """The ids are in files already, and the engine divides the text among its tasks."""
        texts: list[str] = []
        asserted: Counter[int] = Counter()
        for group in (each for each in self._groups() if self.folder_of(each[0])):
            facts = self._flagged(group)
            texts += self._write_text(facts, group)
            asserted += self._count_asserted(facts, group)
        segments = [
            segment for at in sorted(self._generations) for segment in self._state.tables.generations[at]
        ]
        stored = [
            self._archive.put(each.frame, IDS, list(each.counts), list(each.counts.values()))
            for each in segments
        ]
        return Part(texts, stored, list(asserted.items()))

    def _write_sliced(self, rows: int) -> list[Part]:
        engine, tasks = self._state.engine, []
        for group in self._groups():
            facts = self._flagged(group)
            facts = engine.materialize(facts.sort(["p"]) if len(group) > 1 else facts)
            size = -(-(facts.rows or 0) // max(1, round((facts.rows or 0) / rows)))
            tasks += [
                partial(self._write_slice, facts.limit(size, start), group)
                for start in range(0, facts.rows or 0, size)
            ]
        return engine.concurrently(tasks)

    def _write_slice(self, facts: Frame, group: Sequence[int]) -> Part:
        engine = self._state.engine
        facts = engine.materialize(facts)
        counts: Counter[int] = Counter()
        asserted = []
        for predicate, inferred, count in engine.rows(facts.group_by(["p", "inferred"], facts=COUNT)):
            counts[predicate] += count
            asserted += [] if inferred else [(predicate, count)]
        ids = self._archive.put(facts.drop("inferred"), IDS, list(counts), list(counts.values()))
        return Part(
            self._write_text(facts, sorted(counts)) if self.folder_of(group[0]) else [], [ids], asserted
        )

    def _count_asserted(self, facts: Frame, group: Sequence[int]) -> Counter[int]:
        state = self._state
        if state.input_is_first:
            first = state.tables.counts_of([0])
            return Counter({each: first[each] for each in group})
        return Counter(dict(state.engine.rows(facts.filter(~col("inferred")).group_by(["p"], facts=COUNT))))

    def _flagged(self, predicates: Sequence[int]) -> Frame:
        """The facts, with the column `inferred`."""
        state, tables = self._state, self._state.tables
        if state.input_is_first:
            parts = {
                False: tables.scan(predicates, [0]),
                True: tables.scan(predicates, self._generations - {0}),
            }
            return union(
                [facts.with_columns(inferred=lit(flag)) for flag, facts in parts.items() if facts.rows]
            )
        facts, wanted = tables.scan(predicates, self._generations), set(predicates)
        if not (frames := [frame for frame, some in state.asserted if not wanted.isdisjoint(some)]):
            return facts.with_columns(inferred=lit(True))
        width = tables.arities[predicates[0]]
        given = resize(stack(frames), width).filter(col("p").is_in(predicates))
        given = rename(given, arguments(width), state.aliases, state.engine).join(facts, "semi").distinct()
        facts = facts.join(given.with_columns(given=lit(False)), "left").at_most(facts.rows)
        return facts.with_columns(inferred=coalesce(col("given"), True)).drop("given")

    def _write_text(self, facts: Frame, predicates: Sequence[int]) -> list[str]:
        state, vocabulary = self._state, self._state.plan.vocabulary
        folder, columns = self.folder_of(predicates[0]), arguments(vocabulary.arities[predicates[0]])
        names = [vocabulary.predicates[each].name for each in predicates]
        facts = rename(facts, columns, self._representatives, state.engine)
        if len(predicates) == 1:
            facts = facts.with_columns(predicate=lit(names[0]))
        else:
            named = facts.join(state.engine.table({"p": predicates, "predicate": names}, predicate="text"))
            facts = named.at_most(facts.rows)
        terms = {
            f"arg{at}{suffix}": col(name + suffix)
            for at, name in enumerate(columns, 1)
            for suffix in ("", "_type")
        }
        facts = state.terms.spell(facts, columns).select("predicate", **terms, inferred=col("inferred"))
        written = state.engine.write_parquet(
            facts, join(self._version, folder), "predicate" if len(predicates) > 1 else None
        )
        return [f"{folder}/{name}" for name in written]

    def _write_same_as(self) -> None:
        state = self._state
        if not self._representatives:
            self._write_empty(SAME_AS, SAME_AS_COLUMNS)
            return
        members = self._members().select(name=col("term"), representative=col("kept"))
        pairs = state.terms.spell(
            rename(members, ["representative"], self._representatives), ["name", "representative"]
        )
        state.engine.write_parquet(pairs.select(*SAME_AS_COLUMNS), join(self._version, SAME_AS))

    def _write_bad_rows(self) -> None:
        state = self._state
        if state.tables.counts[number := state.plan.vocabulary.id(BAD_ROW)]:
            rows = state.terms.spell(state.tables.scan([number]), arguments(3))
            text = col("a1").extract(r"\A[^:]*: ?([\s\S]*)")
            state.engine.write_parquet(
                rows.select(file=col("a0"), row=text, cause=col("a2")), join(self._version, BAD_ROWS)
            )

    def _write_empty(self, folder: str, columns: dict[str, ColumnType]) -> None:
        engine = self._state.engine
        engine.write_parquet(
            engine.table({name: [] for name in columns}, **columns), join(self._version, folder)
        )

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
