"""The chase's side of folding: which kinds of witness the data has, and what they give back.

The engine sums each individual up in a signature, the classes that its witnesses can see. Only
the distinct signatures reach the driver, and the engine joins the answers back.

Terms (`tbox.folding` has the others, and `tbox.folding.witnesses` the inference rules)
    trigger    The class in the body of an existential.
    unit       Existentials that are saturated together: those of one trigger, or, as the one
               unit `GROWING`, all whose edges may grow. Units keep unrelated triggers from
               multiplying the signatures.
    view       The classes of an individual that can matter to the witnesses of a unit.
    signature  For an individual and a unit: the unit's `triggers` that it has, and the classes
               of the unit's view that it has (`seen`). Together they are the core of a root kind.

In the example of `tbox.folding`, the one unit has the trigger `person` and the view {expert}. The
signature of bo is (person; nothing), which gives nothing. That of ada is (person; expert), which
gives `trained` to her and to everyone else with that signature.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, NamedTuple

from chasepipe.chase.state import State
from chasepipe.chase.steps.hierarchy import Hierarchy
from chasepipe.chase.steps.step import Outcome, Step
from chasepipe.engines.algebra.expressions import coalesce, col, when
from chasepipe.engines.algebra.frames import Frame
from chasepipe.engines.tables import ZERO, Candidates
from chasepipe.logic.collector import collector_paused
from chasepipe.logic.rules import Gap
from chasepipe.logic.terms import Predicate
from chasepipe.tbox.folding.axioms import Role
from chasepipe.tbox.folding.index import ANY_ROLE, ANYTHING, Edge, Index, Label
from chasepipe.tbox.folding.normaliser import Folding
from chasepipe.tbox.folding.witnesses import TOO_MANY_KINDS, AtNominal, Kind, Unsure, Witnesses

UNSURE = "at a nominal it counts invented individuals, which may have to be merged"
# The unit of all existentials that may be merged with one another. Any other has a unit for its trigger.
GROWING = 0
# Which of an individual and a target a fact is about.
SELF, TARGET, NOTHING = 0, 1, 2


class Consequence(NamedTuple):
    """A fact about an individual X, or about X and the targets that a predicate gives it."""

    target: Literal["none", "nominal", "neighbour"]
    via: int  # the nominal's class, or the predicate of the neighbours
    predicate: int
    first: int
    second: int


class FoldingStep(Step):
    def __init__(self, state: State, hierarchy: Hierarchy, folding: Folding, decides_cases: bool) -> None:
        self._state, self._hierarchy, self._folding = state, hierarchy, folding
        self._id = state.plan.vocabulary.id
        self._known: dict[Label, frozenset[Label]] = {}
        self._witnesses: Witnesses | None = None
        self._answers: dict[tuple[str, str], list[Consequence]] = {}
        self._views: dict[frozenset[Edge], frozenset[Label]] = {}
        self._decides_cases = decides_cases
        self.counts_at_nominals: dict[Gap, None] = {}  # a gap, unless it is left to reasoning by cases

    @cached_property
    def index(self) -> Index:
        return Index(self._folding.axioms, self._folding.roles)

    @property
    def witnesses(self) -> Witnesses:
        if self._witnesses is None:
            self._witnesses = Witnesses(self.index, self._known)
        return self._witnesses

    def gaps(self) -> list[Gap]:
        gaps = [] if self._decides_cases else list(self.counts_at_nominals)
        if self._witnesses and self._witnesses.exhausted:
            gaps.append(Gap(TOO_MANY_KINDS))
        return gaps

    def rounds(self) -> Iterator[Outcome]:
        if facts := self._derive():
            self._hierarchy.add(facts)
            yield Outcome("folding")

    def skip_to(self, generation: int, after_removal: bool) -> None:
        """Its kinds and their gaps are in memory only, so it always reads all the facts."""

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        """As for `skip_to`."""

    def _derive(self) -> list[Candidates]:
        tables = self._state.tables
        since, self.seen = self.seen, tables.now
        triggers: set[int] = set()
        if since < tables.now:
            triggers = {self._id(existential.trigger) for existential in self._folding.axioms.existentials}
        if not (present := self._state.has_facts(sorted(triggers))) and not self._folding.axioms.nominals:
            return []
        if self._learn_nominals(since):
            since = 0
        if not present or not (signatures := self._signatures(present, since)):
            return []
        keys = [
            (triggers, seen)
            for triggers, seen in self._state.engine.rows(signatures.select("triggers", "seen").distinct())
        ]
        with collector_paused():
            rows = [(*key, *consequence) for key in keys for consequence in self._consequences(*key)]
        return [
            self._facts(signatures, target, [row for row in rows if row[2] == target])
            for target in sorted({row[2] for row in rows})
        ]

    def _learn_nominals(self, since: int) -> bool:
        """Whether the data now says more about one. Every kind may then be different."""
        state = self._state
        if not self._folding.axioms.nominals or since == state.tables.now:
            return False
        nominals = state.tables.scan([self._id(concept) for concept in self._folding.axioms.nominals])
        classes = [predicate for predicate in state.tables.counts if state.tables.arities[predicate] == 1]
        pairs = (
            nominals.select("a0", nominal=col("p")).join(state.tables.scan(classes)).select("nominal", "p")
        )
        known: defaultdict[Label, set[Label]] = defaultdict(set)
        for nominal, predicate in state.engine.rows(pairs):
            known[self._label(nominal)].add(self._label(predicate))
        # A flag on a nominal is no reason to raise it again.
        learnt = {nominal: frozenset(labels - self.index.flags) for nominal, labels in known.items()}
        if learnt == self._known:
            return False
        self._known, self._witnesses, self._answers = learnt, None, {}
        return True

    def _label(self, predicate: int) -> Label:
        return self.index.label(self._state.plan.vocabulary.predicates[predicate])

    def _predicates(self, labels: Iterable[Label]) -> list[int]:
        meanings = (self.index.meanings[label] for label in labels)
        return sorted(
            self._id(meaning) for meaning in meanings if isinstance(meaning, Predicate) and meaning.arity == 1
        )

    def _visible(self, edges: frozenset[Edge]) -> frozenset[Label]:
        """The classes of an individual that its witnesses can see over these edges."""
        if edges not in self._views:
            self._views[edges] = frozenset().union(*(edge.down for edge in edges)) - {ANYTHING}
        return self._views[edges]

    @cached_property
    def _visible_to_growing(self) -> frozenset[Label]:
        index = self.index
        guards = (restriction.guard for restriction in index.restrictions)
        return frozenset(index.edge(index.roles.growing).down).union(guards, *index.asked.values()) - {
            ANYTHING
        }

    def _signatures(self, present: Sequence[int], since: int) -> Frame | None:
        """For each individual with news and each of its units: `a0`, `triggers` and `seen`."""
        state, index = self._state, self.index
        views: dict[frozenset[Label], int] = {}
        units = []
        for predicate in present:
            label = self._label(predicate)
            if label in index.fixed:
                visible = self._visible(frozenset(edge for edge, _ in index.fixed[label]))
                units.append((predicate, predicate + 1, views.setdefault(visible, len(views))))
            if label in index.growing:
                units.append((predicate, GROWING, views.setdefault(self._visible_to_growing, len(views))))
        watched = [
            (watched_class, view)
            for labels, view in views.items()
            for watched_class in state.has_facts(self._predicates(labels))
        ]
        neighbours = [
            self._id(restriction.neighbours) for restriction in index.restrictions if restriction.neighbours
        ]
        news = state.tables.counts_since(since).keys() & {
            *present,
            *(watched_class for watched_class, _ in watched),
            *neighbours,
        }
        if not news:
            return None
        touched = state.tables.scan(news, range(since, state.tables.now)).select("a0")

        def listed(rows: Sequence[tuple[int, ...]], columns: Sequence[str], name: str) -> Frame:
            facts = state.tables.scan({row[0] for row in rows})
            facts = facts.join(touched, "semi") if since else facts
            table = state.engine.table(dict(zip(["p", *columns], zip(*rows, strict=True), strict=True)))
            return facts.join(table).group_by(["a0", *columns], **{name: col("p").aggregate("sorted_text")})

        signatures = listed(units, ["unit", "view"], "triggers")
        if watched:
            signatures = signatures.join(listed(watched, ["view"], "seen"), "left")
        seen = coalesce(col("seen"), "") if watched else coalesce("")
        return state.engine.materialize(signatures.select("a0", "triggers", seen=seen))

    def _consequences(self, triggers: str, seen: str) -> list[Consequence]:
        if (triggers, seen) not in self._answers:
            core = [self._label(int(number)) for number in f"{triggers},{seen}".split(",") if number]
            root = self.witnesses.saturated(core, root=True)
            self._answers[triggers, seen] = list(dict.fromkeys(self._of_root(root)))
        return self._answers[triggers, seen]

    def _of_root(self, root: Kind) -> Iterator[Consequence]:
        index = self.index
        for meaning in (index.meanings[label] for label in root.labels - root.core):
            if isinstance(meaning, Predicate):
                yield Consequence("none", 0, self._id(meaning), SELF, SELF if meaning.arity == 2 else NOTHING)
            elif isinstance(meaning, AtNominal):
                yield from self._given("nominal", self._predicates([meaning.nominal])[0], (), [meaning.label])
            elif isinstance(meaning, Unsure):
                self.counts_at_nominals[Gap(UNSURE, meaning.restriction.origin)] = None
        for edge, kind in root.links:
            for nominal in self._predicates(kind.labels & index.nominals):
                yield from self._given("nominal", nominal, edge.roles, ())
        for restriction in index.restrictions:
            if restriction.neighbours:
                for child in self.witnesses.counted(root, restriction):
                    yield from self._given(
                        "neighbour", self._id(restriction.neighbours), child.edge.roles, child.fillers
                    )

    def _given(
        self,
        target: Literal["nominal", "neighbour"],
        via: int,
        roles: Iterable[Role],
        labels: Iterable[Label],
    ) -> Iterator[Consequence]:
        """The facts that make the target stand in for a witness."""
        for predicate, inverted in roles:
            if predicate != ANY_ROLE.predicate:
                yield Consequence(
                    target, via, self._id(predicate), *((TARGET, SELF) if inverted else (SELF, TARGET))
                )
        for meaning in (self.index.meanings[label] for label in labels):
            assert isinstance(meaning, Predicate)
            yield Consequence(
                target, via, self._id(meaning), TARGET, TARGET if meaning.arity == 2 else NOTHING
            )

    def _facts(self, signatures: Frame, target: str, rows: Sequence[tuple[object, ...]]) -> Candidates:
        state = self._state
        columns = dict(zip(("triggers", "seen", *Consequence._fields), zip(*rows, strict=True), strict=True))
        del columns["target"]
        frame = signatures.join(state.engine.table(columns, triggers="text", seen="text"))
        if target == "none":
            frame = frame.with_columns(target=ZERO)
        else:
            facts = state.tables.scan(set(columns["via"]))
            ends = {"target": col("a0")} if target == "nominal" else {"a0": col("a0"), "target": col("a1")}
            frame = frame.join(facts.select(via=col("p"), **ends))
        terms = {
            name: when((col(pick).eq(SELF), col("a0")), (col(pick).eq(TARGET), col("target")), otherwise=ZERO)
            for name, pick in (("a0", "first"), ("a1", "second"))
        }
        return Candidates(frame.select(p=col("predicate"), **terms), set(columns["predicate"]))
