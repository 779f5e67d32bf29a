"""The facts of a chase, as immutable segments that remember the generation that added them.

A frame of facts has the predicate's id in `p` and the terms' ids in `a0`, `a1` and so on. One
frame may mix arities; the columns beyond a predicate's arity then hold 0.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from chasepipe.engines.algebra.expressions import col, lit
from chasepipe.engines.algebra.frames import Frame, union
from chasepipe.engines.runner import Runner

ZERO = lit(0, "id")
# A longer list of predicates costs more to plan than a join against it does.
LONGEST_IN_LIST = 2000


def arguments(count: int) -> list[str]:
    return [f"a{position}" for position in range(count)]


def width_of(frame: Frame) -> int:
    return sum(name in frame.columns for name in arguments(len(frame.columns)))


def resize(frame: Frame, width: int) -> Frame:
    """Cut or pad a frame of facts to `width` arguments."""
    if frame.columns == ("p", *arguments(width)):
        return frame
    return frame.select(
        "p", **{name: col(name) if name in frame.columns else ZERO for name in arguments(width)}
    )


def stack(frames: Sequence[Frame]) -> Frame:
    width = max(map(width_of, frames))
    return union([resize(frame, width) for frame in frames])


class Candidates(NamedTuple):
    """Facts that may repeat each other or be known already."""

    frame: Frame
    predicates: Collection[int]  # all that may occur


@dataclass(eq=False)
class Segment:
    frame: Frame
    counts: dict[int, int]  # by predicate; exactly the predicates that occur
    generation: int = 0


class FactTables(ABC):
    """Invariant: no fact is in two segments, or twice in one."""

    def __init__(self, engine: Runner, arities: Sequence[int]) -> None:
        self.engine, self.arities = engine, arities
        self.counts: Counter[int] = Counter()
        self.generations: list[list[Segment]] = []
        self._holding: defaultdict[int, list[Segment]] = defaultdict(list)

    @abstractmethod
    def _novel(self, candidates: Sequence[Candidates], unseen: bool) -> list[Segment]:
        """Materialize the distinct candidates that are not known yet."""

    @abstractmethod
    def _segment(self, frame: Frame) -> Segment:
        """Materialize facts that are known to be distinct."""

    def _forget(self, predicates: Collection[int]) -> None:  # noqa: B027
        """Facts of these predicates were removed, so an index of them is stale."""

    def _read(self, segments: Sequence[Segment], width: int) -> Frame:
        return union([resize(segment.frame, width) for segment in segments])

    @property
    def now(self) -> int:
        """The number that the next generation will get."""
        return len(self.generations)

    def add(self, candidates: Sequence[Candidates], unseen: bool = False) -> Counter[int]:
        """Make a new generation of the candidates that are new, and count them by predicate.

        `unseen` promises that none of them is known, as when each has a new null.
        """
        segments = (
            [segment for segment in self._novel(candidates, unseen) if segment.counts] if candidates else []
        )
        self._append(segments)
        return self.counts_since(self.now - 1)

    def adopt(self, frames: Sequence[tuple[Frame, dict[int, int]]]) -> list[Segment]:
        """Make a new generation of stored facts, with their counts, which must all be new."""
        segments = [self._adopted(frame, counts) for frame, counts in frames]
        self._append(segments)
        return list(segments)

    def _adopted(self, frame: Frame, counts: dict[int, int]) -> Segment:
        return Segment(frame, counts)

    def _append(self, segments: list[Segment]) -> None:
        for segment in segments:
            segment.generation = self.now
            self._index(segment)
        self.generations.append(segments)

    def drop(self, segment: Segment) -> None:
        self.counts -= Counter(segment.counts)
        for predicate in segment.counts:
            self._holding[predicate].remove(segment)
        self.generations[segment.generation].remove(segment)
        self._forget(segment.counts)

    def replace(self, segment: Segment, kept: Frame) -> None:
        """Keep only some of a segment's facts, in the same generation."""
        smaller = self._segment(kept)
        self.drop(segment)
        if smaller.counts:
            smaller.generation = segment.generation
            self.generations[segment.generation].append(smaller)
            self._index(smaller)

    def holding(self, facts: Candidates) -> list[Segment]:
        """The segments that have some of the facts, which are of one arity."""
        if not (segments := self.segments(facts.predicates)):
            return []
        width = width_of(facts.frame)
        known = union(
            [resize(each.frame, width).with_columns(segment=lit(at)) for at, each in enumerate(segments)]
        )
        found = self.engine.rows(known.join(facts.frame, "semi").select("segment").distinct())
        return [segments[at] for (at,) in sorted(found)]

    def remove(self, facts: Candidates) -> None:
        """The facts are of one arity."""
        for segment in self.holding(facts):
            own = facts.frame.filter(col("p").is_in(sorted(segment.counts.keys() & set(facts.predicates))))
            self.replace(segment, segment.frame.join(own, "anti"))

    def counts_since(self, generation: int) -> Counter[int]:
        return self.counts_of(range(generation, self.now))

    def counts_of(self, generations: Iterable[int]) -> Counter[int]:
        counts: Counter[int] = Counter()
        for generation in generations:
            for segment in self.generations[generation]:
                counts.update(segment.counts)
        return counts

    def segments(
        self, predicates: Iterable[int], generations: Collection[int] | None = None
    ) -> list[Segment]:
        holding = {segment: None for predicate in predicates for segment in self._holding.get(predicate, ())}
        return [segment for segment in holding if generations is None or segment.generation in generations]

    def scan(self, predicates: Collection[int], generations: Collection[int] | None = None) -> Frame:
        """The facts of some predicates, from some generations or from all. `rows` is exact."""
        wanted = set(predicates)
        width = max((self.arities[predicate] for predicate in wanted), default=0)
        segments = self.segments(wanted, generations)
        if not segments:
            return self.engine.table({name: [] for name in ("p", *arguments(width))})
        pure = [segment for segment in segments if segment.counts.keys() <= wanted]
        mixed = [segment for segment in segments if not segment.counts.keys() <= wanted]
        if not mixed:
            return self._read(pure, width)
        if self.engine.costly_rounds:  # one scan plans faster than two
            pure, mixed = [], segments
        rows = sum(each.counts[predicate] for each in mixed for predicate in each.counts.keys() & wanted)
        frame = self._read(mixed, width)
        if len(wanted) > LONGEST_IN_LIST:
            frame = frame.join(self.engine.table({"p": sorted(wanted)}), "semi").at_most(rows)
        else:
            frame = frame.filter(col("p").is_in(sorted(wanted))).at_most(rows)
        return union([frame, self._read(pure, width)]) if pure else frame

    def _index(self, segment: Segment) -> None:
        self.counts.update(segment.counts)
        for predicate in segment.counts:
            self._holding[predicate].append(segment)
