"""Which of a store's gaps can cost a predicate facts, unless the knowledge base is inconsistent."""

from __future__ import annotations

from collections.abc import Collection
from functools import cached_property

from chasepipe.logic.gaps import is_mark, opened
from chasepipe.logic.rules import Gap, Rule
from chasepipe.logic.terms import EQUALITIES, NOTHING, SAME, THING, Predicate
from chasepipe.queries.matching import TRIPLE, TYPE
from chasepipe.queries.merges import Merges
from chasepipe.store.reading import Saved
from chasepipe.tbox.analysis.monotonicity import Influence
from chasepipe.tbox.domain import with_vocabulary

_READ_EVERYTHING = frozenset({TYPE, TRIPLE, THING})


class Lacking:
    def __init__(self, saved: Saved) -> None:
        self._saved, self._gaps = saved, saved.program.gaps

    def gaps(self, read: Collection[Predicate]) -> list[Gap]:
        """SAME among the predicates stands for any merge of names."""
        if not self._narrow:
            return [gap for gap in self._gaps if gap.predicates is None or opened(gap)]
        if _READ_EVERYTHING.isdisjoint(read):
            sources = self._influence.on(set(read) - {SAME})
            found = {gap for gap in self._narrow if not sources.isdisjoint(opened(gap))}
        else:
            found = {gap for gap in self._narrow if self._derives(gap)}
        if not found.issuperset(self._equating) and self._is_changed_by_merges(read):
            found.update(self._equating)
        return [gap for gap in self._gaps if gap in found or self._is_wide(gap)]

    def may_merge(self, read: Collection[Predicate]) -> bool:
        """Whether a name in the facts of the predicates may be that of more than the store knows."""
        if not self._saved.merges_names:
            return False
        if any(map(self._is_wide, self._gaps)):
            return True
        return (
            bool(self._equating) and self._is_changed_by_merges([SAME]) and self._is_changed_by_merges(read)
        )

    def _is_wide(self, gap: Gap) -> bool:
        """What follows from a helper of the run's own strategy, the stored rules do not say."""
        return gap.predicates is None or any(
            predicate.is_helper
            and not (predicate in EQUALITIES or is_mark(predicate) or self._influence.knows(predicate))
            for predicate in gap.predicates
        )

    def _derives(self, gap: Gap) -> bool:
        """Whether it could do more than merge or contradict."""
        facts = opened(gap) - EQUALITIES - {NOTHING}
        return bool(self._influence.possible) or not all(map(is_mark, facts))

    def _is_changed_by_merges(self, read: Collection[Predicate]) -> bool:
        if self._changed is None:
            return True
        if _READ_EVERYTHING.isdisjoint(read):
            return not self._changed.isdisjoint(read)
        return bool(self._changed)

    @cached_property
    def _narrow(self) -> list[Gap]:
        return [gap for gap in self._gaps if opened(gap) and gap.predicates is not None]

    @cached_property
    def _rules(self) -> list[Rule]:
        return with_vocabulary(self._saved.program, self._saved.program.rules)[0]

    @cached_property
    def _influence(self) -> Influence:
        return Influence(self._rules, self._saved.program.cases)

    @cached_property
    def _equating(self) -> list[Gap]:
        sources = self._influence.on(EQUALITIES) if self._narrow else set()
        return [gap for gap in self._narrow if not sources.isdisjoint(opened(gap))]

    @cached_property
    def _changed(self) -> set[Predicate] | None:
        if any(map(self._is_wide, self._gaps)):
            return None
        return Merges(self._saved, self._rules, self._influence, self._narrow).changed()
