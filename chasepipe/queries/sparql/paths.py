"""Property paths, from rdflib's parse tree to patterns. Only repetition is left for iteration."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import Any

from chasepipe.logic.rules import Call
from chasepipe.logic.terms import SAME, Constant, Term, Variable
from chasepipe.queries.sparql.algebra import (
    Basic,
    Closure,
    Distinct,
    Filter,
    Pattern,
    Same,
    Union,
    join,
    mentioned,
)


class Paths:
    def __init__(
        self, term: Callable[[Any], Term], is_inverted: Callable[[Any], bool], fresh: Callable[[], Variable]
    ) -> None:
        self._term, self._is_inverted, self._fresh = term, is_inverted, fresh

    def pattern(self, start: Term, path: Any, end: Term) -> Pattern:
        if isinstance(path, str):
            verb = self._term(path)
            if isinstance(verb, Constant) and verb.text == SAME.name:
                return Same(start, end, of_individuals=True)
            return Basic(((end, verb, start) if self._is_inverted(path) else (start, verb, end),))
        match path.name:
            case "PathAlternative":
                return _union([self.pattern(start, each, end) for each in path.part])
            case "PathSequence":
                stops = pairwise([start, *(self._fresh() for _ in path.part[1:]), end])
                return join(
                    *(self.pattern(a, each, b) for each, (a, b) in zip(path.part, stops, strict=True))
                )
            case "PathEltOrInverse":
                return self.pattern(end, path.part, start)
            case "PathNegatedPropertySet":
                return self._negated(start, path.part or [], end)
        return self._repeated(start, path.part, path.mod, end)

    def _repeated(self, start: Term, path: Any, modifier: str | None, end: Term) -> Pattern:
        if not modifier:
            return self.pattern(start, path, end)
        if modifier == "?":
            some = self.pattern(start, path, end)
        else:
            source, target = self._fresh(), self._fresh()
            some = Closure(start, end, self.pattern(source, path, target), source, target)
        either = some if modifier == "+" else Union((Same(start, end), some))
        return Distinct(either, tuple(mentioned((start, end))))

    def _negated(self, start: Term, properties: list[Any], end: Term) -> Pattern:
        parts: list[Pattern] = []
        for inverted, (subject, value) in ((False, (start, end)), (True, (end, start))):
            excluded = [self._term(each) for each in properties if self._is_inverted(each) == inverted]
            if excluded or not (properties or inverted):
                verb = self._fresh()
                is_other = Call("!", (Call("among", (verb, *excluded)),))
                parts.append(Filter(Basic(((subject, verb, value),)), is_other))
        return _union(parts)


def _union(parts: list[Pattern]) -> Pattern:
    return parts[0] if len(parts) == 1 else Union(tuple(parts))
