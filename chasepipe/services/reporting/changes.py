"""The facts that one version has and another lacks."""

from __future__ import annotations

from chasepipe.engines.algebra.expressions import COUNT, Expr, any_of, coalesce, col, lit
from chasepipe.engines.algebra.frames import Frame, union
from chasepipe.logic.terms import NULL, SAME
from chasepipe.store.layout import SAME_AS, SAME_AS_COLUMNS, fact_columns
from chasepipe.store.reading import Saved


def arities(saved: Saved) -> set[int]:
    return {each.arity for each in saved.public} | ({SAME.arity} if saved.same_as else set())


def only_in(this: Saved, other: Saved, arity: int) -> Frame:
    """In the store's columns. A fact is in both if it holds in `other` under any name of its terms."""
    facts, others = (each.facts(arity).filter(~_has_null(arity)) for each in (this, other))
    others = others.drop("inferred")
    if this.same_as or other.same_as:
        renaming = _renaming(other, this)
        for at in range(1, arity + 1):
            others = _renamed(others, f"arg{at}", renaming)
    missing = facts.join(others, "anti")
    return union([missing, _merges(this, other)]) if arity == SAME.arity and this.same_as else missing


def count_with_nulls(saved: Saved) -> int:
    frames = [saved.facts(arity).filter(_has_null(arity)).select("predicate") for arity in arities(saved)]
    return int(saved.engine.rows(union(frames).group_by([], facts=COUNT))[0][0]) if frames else 0


def _has_null(arity: int) -> Expr:
    return any_of(col(f"arg{at}_type").eq(NULL) for at in range(1, arity + 1))


def _same_as(saved: Saved) -> Frame:
    return saved.table(SAME_AS, SAME_AS_COLUMNS, saved.manifest["merged_names"])


def _renamed(frame: Frame, column: str, pairs: Frame) -> Frame:
    """Replace each `name` of the pairs by its `representative`, or by each of them if it has several."""
    old = {column: col("name"), f"{column}_type": col("name_type")}
    joined = frame.join(
        pairs.select(**old, to=col("representative"), to_type=col("representative_type")), "left"
    )
    new = {column + end: coalesce(col("to" + end), col(column + end)) for end in ("", "_type")}
    return joined.with_columns(**new).drop("to", "to_type")


def _renaming(source: Saved, target: Saved) -> Frame:
    """From a representative in `source` to that in `target` of each of its names."""
    names = union([_same_as(each).select("name", "name_type") for each in (source, target)])
    both = names.select(
        old=col("name"), old_type=col("name_type"), new=col("name"), new_type=col("name_type")
    )
    both = _renamed(_renamed(both, "old", _same_as(source)), "new", _same_as(target))
    return both.select(**dict(zip(SAME_AS_COLUMNS, map(col, both.columns), strict=True))).distinct()


def _merges(this: Saved, other: Saved) -> Frame:
    """An owl:sameAs fact for each name that `other` keeps apart from its representative in `this`."""
    columns = list(fact_columns(SAME.arity))[1:-1]
    pairs = _same_as(this).select(**dict(zip(columns, map(col, SAME_AS_COLUMNS), strict=True)))
    pairs = pairs.with_columns(
        one=col("arg1"), one_type=col("arg1_type"), two=col("arg2"), two_type=col("arg2_type")
    )
    pairs = _renamed(_renamed(pairs, "one", _same_as(other)), "two", _same_as(other))
    apart = pairs.filter(col("one").ne(col("two")) | col("one_type").ne(col("two_type")))
    return apart.select(*columns, predicate=lit(SAME.name), inferred=lit(True))
