"""Frames and expressions as Polars lazy frames."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import polars as pl

from chasepipe.algebra import frames as f
from chasepipe.algebra.expressions import ColumnType, Expr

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
    "sorted_text": lambda value: value.sort().cast(pl.String).str.join(","),
}


def expression(expr: Expr) -> pl.Expr:
    return OPERATORS[expr.op](*map(expression, expr.args), *expr.options)


def wrap(data: pl.DataFrame | pl.LazyFrame, rows: int | None = None) -> f.Frame:
    if isinstance(data, pl.DataFrame):
        return f.Native(tuple(data.columns), (), data.height, data)
    return f.Native(tuple(data.collect_schema().names()), (), rows, data)


def lazy(frame: f.Frame) -> pl.LazyFrame:
    if isinstance(frame, f.Native):
        data: pl.LazyFrame = frame.handle.lazy()
        return data
    inputs = [lazy(each) for each in frame.inputs]
    source = inputs[0]
    match frame:
        case f.Select():
            # Plain `select` would give one row if every expression were a literal.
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
            return _join(frame, source, inputs[1])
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
STREAM_FROM_ROWS = 200_000


def collect(frame: f.Frame) -> pl.DataFrame:
    if isinstance(frame, f.Native) and isinstance(frame.handle, pl.DataFrame):
        return frame.handle
    rows = f.total_rows(frame.leaves())
    small = rows is not None and rows < STREAM_FROM_ROWS
    return lazy(frame).collect(engine="in-memory" if small else "streaming")
