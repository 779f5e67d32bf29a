"""The one join planner, for rule bodies, the heads of the restricted chase and queries."""

from __future__ import annotations

from collections.abc import Sequence, Set
from math import inf

from chasepipe.engines.algebra.expressions import all_of, col, lit
from chasepipe.engines.algebra.frames import Frame


def bind(facts: Frame, names: Sequence[str], predicate: str | None = None) -> Frame:
    """Name the columns of an atom's facts after its variables; one that repeats is a filter."""
    first: dict[str, int] = {}
    repeats = [
        col(f"a{at}").eq(col(f"a{first[name]}"))
        for at, name in enumerate(names)
        if first.setdefault(name, at) != at
    ]
    columns = {name: col(f"a{at}") for name, at in first.items()} | (
        {predicate: col("p")} if predicate else {}
    )
    return (facts.filter(all_of(repeats)) if repeats else facts).select(**(columns or {"always": lit(True)}))


def conjoin(
    operands: Sequence[Frame],
    keep: set[str],
    rules: Frame | None = None,
    rules_at: int = 1,
    sizes: Sequence[float] | None = None,
) -> Frame:
    """The natural join, cut down to the `keep` columns. Rows may repeat.

    Greedy by live sizes: the smallest operand, then filters, then the smallest that is connected.
    `rules` is a table of predicates, which joins once `rules_at` operands have, or sooner if it must.
    """
    if not sizes:
        sizes = [inf if frame.rows is None else frame.rows for frame in operands]
    rest = [operands[position] for position in sorted(range(len(operands)), key=sizes.__getitem__)]
    result, joined = rest.pop(0), 1
    while rest or rules:
        bound = set(result.columns)
        connected = [frame for frame in rest if not bound.isdisjoint(frame.columns)]
        if rules and (joined >= rules_at or not connected):
            other, rules = rules, None
        elif connected:
            other = min(connected, key=lambda frame: _preference(frame, bound))
            rest.remove(other)
        else:
            other, rest = conjoin(rest, keep).distinct(), []
        later = keep.union(*(frame.columns for frame in rest), rules.columns if rules else ())
        needed = later.union(other.columns)
        if not bound <= needed:
            result = _narrow(result, needed).distinct()
        if bound.issuperset(later.intersection(other.columns)):
            result = result.join(_narrow(other, bound), "semi")
        else:
            wanted = later | bound
            result = result.join(
                other if wanted.issuperset(other.columns) else _narrow(other, wanted).distinct()
            )
        joined += 1
    return _narrow(result, keep)


def _preference(frame: Frame, bound: Set[str]) -> tuple[bool, bool]:
    """Sharing only a predicate is a cross product within each rule, so that comes last."""
    shared = bound & set(frame.columns)
    by_variable = any(not name.startswith("p") for name in shared)
    return not by_variable, len(shared) < len(frame.columns)


def _narrow(frame: Frame, wanted: Set[str]) -> Frame:
    kept = [name for name in frame.columns if name in wanted]
    if len(kept) == len(frame.columns):
        return frame
    return frame.select(*kept) if kept else frame.select(always=lit(True))
