"""Rewrites a join so that a variable which may be invented stays inside one conjunctive query."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import count

from chasepipe.logic.terms import Term, Variable
from chasepipe.queries.sparql.algebra import (
    Basic,
    Closure,
    Distinct,
    Exists,
    Extend,
    Join,
    Modifier,
    Outer,
    Pattern,
    Same,
    Union,
    Values,
    always_bound,
    in_scope,
    join,
    mentioned,
    shared_by,
    substitute,
)
from chasepipe.queries.sparql.correlation import read_by
from chasepipe.queries.sparql.entailed import Entailed, Need, Needs, adding

MOST_BRANCHES = 64  # that distributing joins over unions may add to a query
MOST_INLINED = 8  # rows of VALUES


class Merger:
    def __init__(self, entailed: Entailed) -> None:
        self._entailed, self._numbers, self._branches = entailed, count(), 0

    def may_invent(self, pattern: Pattern, variable: Variable) -> bool:
        """False only if every solution binds the variable to a term of the input."""
        if not self._entailed.invents:
            return False
        match pattern:
            case Basic(triples):
                return self._entailed.may_invent(triples, variable)
            case Same(start, end):
                return variable not in (start, end) or all(
                    isinstance(each, Variable) for each in (start, end)
                )
            case Closure(start, end, step, source, target):
                ends = [inner for outer, inner in ((start, source), (end, target)) if outer == variable]
                return all(self.may_invent(step, each) for each in ends)
            case Join(parts):
                return all(self.may_invent(each, variable) for each in parts)
            case Union(parts):
                return any(self.may_invent(each, variable) for each in parts)
            case Modifier(inner) | Distinct(inner):
                return self.may_invent(inner, variable)
        return isinstance(pattern, Outer) or variable not in always_bound(pattern)

    def needs_within(self, parts: Sequence[Pattern], needs: Needs, counting: bool) -> Needs:
        shared = _shared(parts)
        named = set(shared).difference(self.open_among(Join(tuple(parts)), shared, needs))
        return adding(adding(needs, Need.LINKED if counting else Need.JOINED, shared), Need.NAMED, named)

    def open_among(self, pattern: Pattern, variables: Sequence[Variable], needs: Needs) -> list[Variable]:
        """Those that may be invented in a row that is of use."""
        unnamed = [each for each in variables if Need.NAMED not in needs.get(each, Need.NONE)]
        return [each for each in unnamed if self.may_invent(pattern, each)]

    def rewritten(self, parts: Sequence[Pattern], needs: Needs, counting: bool) -> Pattern | None:
        """An equivalent of the join that is one step nearer to that, if there is one."""
        risky = set(self.open_among(Join(tuple(parts)), _shared(parts), needs))
        if not risky:
            return None
        for kind in (Distinct, Union, Modifier, Same, Closure):
            for position, part in enumerate(parts):
                if isinstance(part, kind) and (
                    through := [variable for variable in in_scope(part) if variable in risky]
                ):
                    rest = [*parts[:position], *parts[position + 1 :]]
                    if result := self._absorbed(part, rest, through[0], counting):
                        return result
        return None

    def _absorbed(
        self, part: Pattern, rest: list[Pattern], variable: Variable, counting: bool
    ) -> Pattern | None:
        match part:
            case Distinct(inner) if not counting:
                return join(inner, *rest)
            case Union(branches) if self._branches + len(branches) <= MOST_BRANCHES:
                self._branches += len(branches)
                return Union(tuple(join(each, *rest) for each in branches))
            case Modifier(inner) if always_bound(inner) >= set(read_by(part)) & set(in_scope(join(*rest))):
                return replace(part, pattern=join(inner, *rest))
            case Same(start, end) if all(
                isinstance(each, Basic | Same | Closure) or variable not in mentioned(each) for each in rest
            ):
                other = end if variable == start else start
                merged = substitute(join(*rest), {variable: other})
                return merged if other == variable else Extend(merged, variable, other)
            case Closure(start, end) if not (counting or self.passes_invented(part)):
                via = Variable(f":via{next(self._numbers)}")
                longer = (
                    (replace(part, end=via), self.step(part, via, end))
                    if variable == end
                    else (self.step(part, start, via), replace(part, start=via))
                )
                return join(Union((self.step(part, start, end), join(*longer))), *rest)
        return None

    def passes_invented(self, path: Closure) -> bool:
        return self.may_invent(path.step, path.source) and self.may_invent(path.step, path.target)

    def step(self, path: Closure, start: Term, end: Term) -> Pattern:
        step = self._apart(path.step, [path.source, path.target])
        return _with_variables_only(substitute(step, {path.source: start, path.target: end}))

    def as_join(self, test: Exists) -> Pattern:
        """Where rows are not counted, a plain EXISTS is a join."""
        return join(test.pattern, self._apart(test.other, shared_by(test)))

    def _apart(self, pattern: Pattern, kept: Sequence[Variable]) -> Pattern:
        number = next(self._numbers)
        others = [each for each in mentioned(pattern) if each not in kept]
        return substitute(pattern, {each: Variable(f"{each.name}:copy{number}") for each in others})


def _with_variables_only(pattern: Pattern) -> Pattern:
    """After constants have replaced the ends of a path."""
    if isinstance(pattern, Distinct):
        return Distinct(_with_variables_only(pattern.pattern), tuple(mentioned(pattern.variables)))
    if isinstance(pattern, Join | Union):
        return replace(pattern, parts=tuple(map(_with_variables_only, pattern.parts)))
    return pattern


def _shared(parts: Sequence[Pattern]) -> list[Variable]:
    uses = Counter(each for part in parts for each in in_scope(part))
    return [each for each, times in uses.items() if times > 1]


def inlined(parts: Sequence[Pattern]) -> Pattern | None:
    """A few VALUES as constants of the triples, so that the scans skip all other facts."""
    basics = [each for each in parts if isinstance(each, Basic)]
    match [each for each in parts if not isinstance(each, Basic)]:
        case [Values(variables, rows) as values] if 0 < len(rows) <= MOST_INLINED:
            if bound := always_bound(values).intersection(mentioned(basics)):
                branches = []
                for row in rows:
                    given = {a: b for a, b in zip(variables, row, strict=True) if b and a in bound}
                    branches.append(join(Values(variables, (row,)), *substitute(tuple(basics), given)))
                return Union(tuple(branches))
    return None


def gathered(parts: Sequence[Pattern]) -> list[Pattern]:
    """Triples in one pattern, or beside other parts, which may connect them, one for each component."""
    triples = [each for part in parts if isinstance(part, Basic) for each in part.triples]
    others = [part for part in parts if not isinstance(part, Basic)]
    if not others:
        return [Basic(tuple(triples))]
    components: list[Basic] = []
    for triple in triples:
        variables = set(mentioned(triple))
        touched = [each for each in components if any(variables.intersection(row) for row in each.triples)]
        components = [each for each in components if each not in touched]
        components.append(Basic((*(row for each in touched for row in each.triples), triple)))
    return [*components, *others]
