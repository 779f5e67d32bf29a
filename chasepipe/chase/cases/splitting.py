"""The engine's side: cut the facts around the open cases into parts, and put what they give back in place.

An individual is *troubled* if a case is open at it or in its tree of witnesses. Only parts with a troubled
individual are decided. Its *profile* is its classes and those of its neighbours over cut edges. Of the
individuals that are a part by themselves, one is decided for each profile.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

from chasepipe.chase.cases.boundary import Setting
from chasepipe.chase.cases.deciding import ITSELF
from chasepipe.chase.cases.parts import OWN_CLASSES, Found, Given, decide_parts, key_columns, result_schema
from chasepipe.chase.cases.signatures import Signatures
from chasepipe.chase.codec import IdCodec
from chasepipe.chase.components import components
from chasepipe.chase.state import State
from chasepipe.engines.algebra.expressions import COUNT, Expr, any_of, coalesce, col, concat, least, lit, when
from chasepipe.engines.algebra.frames import Frame, union
from chasepipe.engines.renaming import rename
from chasepipe.engines.tables import ZERO, Candidates, arguments, resize
from chasepipe.tbox.cases.theory import Class

# A task holds its part in memory, at about a kilobyte for each fact.
MOST_FACTS_IN_A_PART = 2_000_000


class TooLarge(Exception):
    """A part would not fit a task."""


class Splitting:
    """One round."""

    def __init__(self, state: State, setting: Setting, signatures: Signatures) -> None:
        self._signatures = signatures
        self._state, self._engine, self._setting = state, state.engine, setting
        self._theory, self._survey = setting.theory, setting.survey
        self._width = max(2, *(predicate.arity for predicate in self._theory.predicates.values()))
        self._singles: Frame | None = None  # each `term` with the `part` that stands for it
        self._neighbours: Frame | None = None  # over cut edges: `term`, `role`, `other` and its `classes`

    def decide(self) -> Frame | None:
        """The rows that the parts give, or None if there is no part."""
        rows = self._whole() if self._setting.joined is None else self._parts(self._setting.joined)
        if rows is None:
            return None
        task = partial(decide_parts, self._setting, self._width)
        groups = 1 if self._setting.joined is None else None
        return self._engine.map_groups(rows, "part", task, groups, **result_schema(self._width))

    def _whole(self) -> Frame:
        tables = self._state.tables
        loaded = self._state.has_facts({*self._theory.predicates, self._setting.unsettled})
        if sum(tables.counts[predicate] for predicate in loaded) > MOST_FACTS_IN_A_PART:
            raise TooLarge
        facts = self._with_arity(loaded)
        classes = self._signatures.sorted_terms(union(self._terms_of(facts)))
        rows = [self._fact_rows(facts), self._rows(classes, Given.FACT, col("p"), lit(1), [col("a0")])]
        rows += map(self._key_rows, self._signatures.keys)
        return union([frame.with_columns(part=lit(0)) for frame in rows])

    def _parts(self, joined: Collection[int]) -> Frame | None:
        engine = self._engine
        if not (troubled := self._troubled()).rows:
            return None
        members, facts = self._members(troubled, self._state.has_facts(sorted(joined)))
        edges = engine.materialize(self._cut_edges(joined).join(members.select("term"), "semi"))
        signatures, class_sets = self._signatures.of(
            union([members.select("term"), edges.select(term=col("other"))])
        )
        keyed = [frame.join(members, "semi") for frame in self._signatures.keys]
        profiles, descriptions = self._profiles(members, edges, signatures, keyed)
        members = members.join(profiles)
        singles = members.filter(col("is_single"))
        chosen = singles.group_by(["profile"], part=col("term").aggregate("min"))
        self._singles = engine.materialize(singles.drop("part").join(chosen).select("term", "part"))
        members = union(
            [members.filter(~col("is_single")).drop("is_single"), chosen.with_columns(term=col("part"))]
        )
        members = engine.materialize(members)
        described = engine.materialize(members.select("part", "profile").distinct().join(descriptions))
        listed = described.select("part", "classes").distinct().join(class_sets)
        rows = [
            self._rows(members, Given.MEMBER, terms=[col("term"), col("profile")]),
            self._rows(described, Given.PROFILE, col("role"), col("n"), [col("profile"), col("classes")]),
            self._rows(listed, Given.CLASSES, terms=[col("classes")], text=col("text")),
            *(self._key_rows(frame.join(members.select("term", "part"))) for frame in keyed),
        ]
        self._setting = replace(self._setting, constants=self._signatures.of_constants())
        return union([*rows, self._fact_rows(facts)] if facts else rows)

    def _troubled(self) -> Frame:
        state, theory = self._state, self._theory
        found = [state.tables.scan([self._setting.unsettled, *theory.restless]).select(term=col("a0"))]
        guards = state.has_facts(sorted(theory.choices))
        if wide := [guard for guard in guards if state.tables.arities[guard] > 1]:
            found += self._terms_of(self._with_arity(wide))
        choices = [clause for guard in guards if guard not in wide for clause in theory.choices[guard]]
        if choices:
            asked = [(clause.body[0].predicate, number) for number, clause in enumerate(choices)]
            settled = [
                (head.predicate, number)
                for number, clause in enumerate(choices)
                for head in clause.heads
                if head.terms == (0,)
            ]
            found.append(self._numbered(asked).join(self._numbered(settled), "anti").select("term"))
        return self._engine.materialize(union(found).distinct())

    def _numbered(self, pairs: Sequence[tuple[Class, int]]) -> Frame:
        """The members (`term`) of each class, with its `number`."""
        table = self._engine.table(
            {"p": [own for own, _ in pairs], "number": [number for _, number in pairs]}
        )
        facts = resize(self._state.tables.scan({own for own, _ in pairs}), 1)
        return facts.join(table).select("number", term=col("a0"))

    def _members(self, troubled: Frame, joined: Sequence[int]) -> tuple[Frame, Frame | None]:
        """Each `term` of a part, with its `part` and whether it `is_single`; and the parts' joined facts."""
        engine = self._engine
        singles = troubled.with_columns(part=col("term"), is_single=lit(True))
        if not joined:
            return singles, None
        facts = self._with_arity(joined)
        links = [
            facts.filter(col("n") > place).select("a0", a1=col(name))
            for place, name in enumerate(arguments(self._width))
            if place
        ]
        merged = components(engine, union(links))
        parts = rename(troubled.select(part=col("term")), ["part"], merged).distinct()
        facts = engine.materialize(
            rename(facts.with_columns(part=col("a0")), ["part"], merged).join(parts, "semi")
        )
        sizes = facts.group_by(["part"], size=COUNT).group_by([], most=col("size").aggregate("max"))
        if (engine.rows(sizes)[0][0] or 0) > MOST_FACTS_IN_A_PART:
            raise TooLarge
        names = facts.select("part").distinct()
        linked = [names.with_columns(term=col("part"))]
        if merged:
            linked.append(merged.select("term", part=col("kept")).join(names, "semi"))
        members = engine.materialize(union(linked).with_columns(is_single=lit(False)))
        return engine.materialize(union([members, singles.join(members.select("term"), "anti")])), facts

    def _cut_edges(self, joined: Collection[int]) -> Frame:
        frames = []
        for inverted, (near, far) in enumerate((("a0", "a1"), ("a1", "a0"))):
            predicates = [role >> 1 for role in self._survey.watched_roles if role & 1 == inverted]
            facts = resize(self._state.tables.scan(set(predicates).difference(joined)), 2)
            frames.append(
                facts.select(term=col(near), role=col("p").cast("int") * 2 + inverted, other=col(far))
            )
        return union(frames)

    def _profiles(
        self, members: Frame, edges: Frame, signatures: Frame, keyed: Sequence[Frame]
    ) -> tuple[Frame, Frame]:
        """Each `term` with its `profile`, and each profile with its rows of `role`, `classes` and `n`."""
        engine = self._engine
        neighbours = edges.join(signatures.select("classes", other=col("term")))
        loop = col("term").eq(col("other"))
        self._neighbours = neighbours.with_columns(classes=when((loop, ITSELF), otherwise=col("classes")))
        stubs = self._neighbours.group_by(["term", "role", "classes"], n=COUNT)
        caps = self._survey.most_counted
        stubs = stubs.join(
            engine.table({"role": list(caps), "cap": list(caps.values())}, role="int", cap="int"), "left"
        )
        stubs = stubs.select("term", "role", "classes", n=least(col("n"), coalesce(col("cap"), 1)))
        own = signatures.join(members.select("term"), "semi").with_columns(role=lit(OWN_CLASSES), n=lit(0))
        rows = engine.materialize(union([stubs, own]))
        code = concat(*(part for name in ("role", "classes", "n") for part in (col(name).cast("text"), ":")))
        codes = [rows.select("term", code=code)]
        codes += [frame.select("term", code=col("term").cast("text")) for frame in keyed]  # each is alone
        texts = engine.materialize(union(codes).group_by(["term"], text=col("code").aggregate("sorted_text")))
        first = engine.materialize(texts.group_by(["text"], profile=col("term").aggregate("min")))
        described = rows.select("role", "classes", "n", profile=col("term")).join(
            first.select("profile"), "semi"
        )
        return engine.materialize(texts.join(first).drop("text")), described

    def _with_arity(self, predicates: Sequence[int]) -> Frame:
        tables = self._state.tables
        facts = resize(tables.scan(predicates), self._width)
        arities = self._engine.table(
            {"p": predicates, "n": [tables.arities[own] for own in predicates]}, n="int"
        )
        return facts.join(arities).at_most(facts.rows)

    def _terms_of(self, facts: Frame) -> list[Frame]:
        return [
            facts.filter(col("n") > place).select(term=col(name))
            for place, name in enumerate(arguments(self._width))
        ]

    def _fact_rows(self, facts: Frame) -> Frame:
        return self._rows(facts, Given.FACT, col("p"), col("n"), list(map(col, arguments(self._width))))

    def _key_rows(self, keyed: Frame) -> Frame:
        return self._rows(keyed, Given.KEY, terms=[col("term")], text=col("key"))

    def _rows(
        self,
        frame: Frame,
        kind: Given,
        predicate: Expr = ZERO,
        number: Expr = ZERO,
        terms: Sequence[Expr] = (),
        text: Expr | None = None,
    ) -> Frame:
        numbers = {"p": predicate, "n": number, **dict.fromkeys(arguments(self._width), ZERO)}
        numbers |= dict(zip(arguments(self._width), terms, strict=False))
        if "part" in frame.columns:
            numbers["part"] = col("part")
        columns = {name: value.cast("int") for name, value in numbers.items()}
        return frame.select(kind=lit(int(kind)), **columns, text=text or lit(""))

    def facts(self, found: Frame, kind: Found, predicates: Collection[int], has_keys: bool) -> Candidates:
        """Of one kind of row, for all the individuals that a part stood for."""
        rows, names = found.filter(col("kind").eq(int(kind))), arguments(self._width)
        if self._singles:
            rows = rows.join(
                self._singles.select(part=col("part").cast("int"), term=col("term").cast("int")), "left"
            )
            # Only the first term of a fact about stubs is a term.
            own = names[:1] if kind == Found.STUB_FACT else names
            rows = rows.with_columns(
                **{
                    name: when(
                        (col(name).eq(col("part")), coalesce(col("term"), col(name))), otherwise=col(name)
                    )
                    for name in own
                }
            )
        if kind == Found.STUB_FACT:
            assert self._neighbours
            stubs = rows.select("p", term=col("a0").cast("id"), role=col("n"), classes=col("a1"))
            return Candidates(
                stubs.join(self._neighbours).select(p=col("p").cast("id"), a0=col("other")), predicates
            )
        terms = {name: col(name).cast("id") for name in names}
        if has_keys:
            spelled = key_columns(self._width)
            rows = IdCodec(self._state).encode(rows, spelled)
            terms = {name: coalesce(terms[name], col(key)) for name, key in zip(names, spelled, strict=True)}
        terms = {
            name: when((col("n") > place, term), otherwise=ZERO)
            for place, (name, term) in enumerate(terms.items())
        }
        predicate = lit(min(predicates), "id") if kind == Found.CONTRADICTION else col("p").cast("id")
        return Candidates(rows.select(p=predicate, **terms), predicates)

    def summary(self, found: Frame) -> list[tuple[Found, int, bool]]:
        """Each kind of row with each of its predicates, and whether it has keys."""
        has_keys = any_of(col(name).is_missing() for name in arguments(self._width))
        rows = self._engine.rows(found.select("kind", "p", has_keys=has_keys).distinct())
        return [(Found(kind), predicate, keyed) for kind, predicate, keyed in sorted(rows)]
