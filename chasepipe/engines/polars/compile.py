"""Frames and expressions as Polars lazy frames."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import polars as pl

from chasepipe.engines.algebra import frames as f
from chasepipe.engines.algebra.expressions import ColumnType, Expr

TYPES: dict[ColumnType, pl.DataType] = {
    "id": pl.UInt32(),
    "int": pl.Int64(),
    "float": pl.Float64(),
    "text": pl.String(),
    "bool": pl.Boolean(),
}


def _when(*parts: pl.Expr) -> pl.Expr:
    chain: Any = pl
    for condition, value in zip(parts[:-1:2], parts[1::2], strict=True):
        chain = chain.when(condition).then(value)
    result: pl.Expr = chain.otherwise(parts[-1])
    return result


def _is_in(value: pl.Expr, *options: Any) -> pl.Expr:
    if len(options) == 1:
        return value.eq(options[0])
    return value.is_in(
        pl.Series(options, dtype=pl.String if isinstance(options[0], str) else pl.UInt32).implode()
    )


# Each takes the compiled arguments and then the options.
OPERATORS: dict[str, Callable[..., pl.Expr]] = {
    "col": pl.col,
    "lit": lambda value, column_type: pl.lit(value, TYPES[column_type]),
    "native": lambda *parts: parts[-1](*parts[:-1]),
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "and": operator.and_,
    "or": operator.or_,
    "not": operator.invert,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "is_missing": pl.Expr.is_null,
    "is_in": _is_in,
    "cast": lambda value, to: value.cast(TYPES[to], strict=False),
    "when": _when,
    "coalesce": pl.coalesce,
    "least": pl.min_horizontal,
    "greatest": pl.max_horizontal,
    "concat": pl.concat_str,
    "starts_with": lambda text, prefix: text.str.starts_with(prefix),
    "length": lambda text: text.str.len_chars().cast(pl.Int64),
    "search": lambda text, pattern: text.str.contains(pattern),
    "extract": lambda text, pattern: pl.when(text.is_not_null()).then(
        text.str.extract(pattern).fill_null("")
    ),
    "replace": lambda text, old, new: text.str.replace_all(old, new, literal=True),
    "count": lambda: pl.len().cast(pl.Int64),
    "min": pl.Expr.min,
    "max": pl.Expr.max,
    "sum": pl.Expr.sum,
    "sorted_text": lambda value: value.implode().list.sort().cast(pl.List(pl.String)).list.join(","),
}


def expression(expr: Expr) -> pl.Expr:
    return OPERATORS[expr.op](*map(expression, expr.args), *expr.options)


@cache
def _column(name: str, alias: str) -> pl.Expr:
    return pl.col(name).alias(alias)


def wrap(data: pl.DataFrame | pl.LazyFrame, rows: int | None = None) -> f.Frame:
    if isinstance(data, pl.DataFrame):
        return f.Native(tuple(data.columns), (), data.height, data)
    return f.Native(tuple(data.collect_schema().names()), (), rows, data)


def lazy(frame: f.Frame, stepwise: bool = False) -> pl.LazyFrame:
    """If `stepwise`, the left side of each join is run now, and its real size decides the join."""
    if isinstance(frame, f.Native):
        data: pl.LazyFrame = frame.handle.lazy()
        return data
    inputs = [lazy(each, stepwise) for each in frame.inputs]
    source = inputs[0]
    match frame:
        case f.Select():
            # Plain `select` would give one row if every expression were a literal.
            if all(expr.op == "col" for expr in frame.expressions):
                return source.select(
                    [
                        _column(expr.options[0], name)
                        for name, expr in zip(frame.columns, frame.expressions, strict=True)
                    ]
                )
            computed = {
                name: expression(expr)
                for name, expr in zip(frame.columns, frame.expressions, strict=True)
                if (expr.op, expr.options) != ("col", (name,))
            }
            return (source.with_columns(**computed) if computed else source).select(frame.columns)
        case f.Filter():
            return source.filter(expression(frame.condition))
        case f.Distinct():
            return source.unique()
        case f.Union():
            return pl.concat(inputs)
        case f.Join():
            return _join(frame, *(_sized(frame, *inputs) if stepwise else inputs))
        case f.GroupBy():
            named = dict(
                zip(frame.columns[len(frame.keys) :], map(expression, frame.aggregates), strict=True)
            )
            return source.group_by(frame.keys).agg(**named) if frame.keys else source.select(**named)
        case f.Sort():
            return source.sort(frame.by, descending=frame.descending, nulls_last=frame.descending)
        case f.Limit():
            return source.slice(frame.offset, frame.count)
        case f.MapBatches():
            return _map_batches(frame, source)
    raise TypeError(frame)


NARROW_FROM_ROWS = 20_000


def _sized(frame: f.Join, left: pl.LazyFrame, right: pl.LazyFrame) -> tuple[pl.LazyFrame, pl.LazyFrame]:
    known = left.collect(engine="in-memory")
    if not known.height:
        return known.lazy(), right.clear()
    if frame.on and max(4 * known.height, NARROW_FROM_ROWS) < (frame.inputs[1].rows or 0):
        right = _within(right, known, frame.on)
        if frame.how != "inner":  # the others hash their right side, however large it is
            right = right.join(known.lazy(), on=frame.on, how="semi")
    return known.lazy(), right


def _within(large: pl.LazyFrame, small: pl.DataFrame, keys: Sequence[str]) -> pl.LazyFrame:
    """Ids follow the order of arrival, so a few facts have a narrow range, and comparing beats hashing."""
    for ids in (small[name] for name in keys if small.height and small.schema[name] == pl.UInt32):
        large = large.filter(pl.col(ids.name).is_between(pl.lit(ids.min()), pl.lit(ids.max())))
    return large


def _join(frame: f.Join, left: pl.LazyFrame, right: pl.LazyFrame) -> pl.LazyFrame:
    if frame.on:
        return left.join(right, on=frame.on, how=frame.how)
    if frame.how == "inner":
        return left.join(right, how="cross")
    left, right = (side.with_columns(_always=pl.lit(True)) for side in (left, right))
    return left.join(right, on="_always", how=frame.how).drop("_always")


def _map_batches(frame: f.MapBatches, source: pl.LazyFrame) -> pl.LazyFrame:
    schema = pl.Schema({name: TYPES[column_type] for name, column_type in frame.schema.items()})

    def apply(data: pl.DataFrame) -> pl.DataFrame:
        batches = [batch for batch in data.to_arrow().to_batches() if batch.num_rows]
        results = [pl.DataFrame(result).cast(schema) for batch in batches for result in frame.function(batch)]
        return pl.concat(results) if results else pl.DataFrame(schema=schema)

    return source.map_batches(apply, schema=schema, streamable=True)


# Below this the streaming engine's set-up costs more than it saves.
STREAM_FROM_ROWS = 1_500_000


def collect(frame: f.Frame) -> pl.DataFrame:
    if isinstance(frame, f.Native) and isinstance(frame.handle, pl.DataFrame):
        return frame.handle
    # Only the streaming engine stops when it is interrupted, and spares memory where a plan multiplies.
    if (rows := _work(frame)) is None or rows >= STREAM_FROM_ROWS:
        return lazy(frame).collect(engine="streaming")
    return lazy(frame, stepwise=True).collect(engine="in-memory")


def _work(frame: f.Frame) -> int | None:
    """The rows that a plan reads, or that its cross products make of them."""
    if not frame.inputs:
        return frame.rows
    parts = [part for part in map(_work, frame.inputs) if part is not None]
    if len(parts) < len(frame.inputs):
        return None
    is_product = isinstance(frame, f.Join) and not frame.on and frame.how == "inner"
    return max(sum(parts), parts[0] * parts[1] if is_product else 0)
