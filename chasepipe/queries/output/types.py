"""The native type of a column of terms: one that holds each of them exactly, or else text."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from typing import Any

import pyarrow as pa

from chasepipe.abox.columns import PATTERNS
from chasepipe.engines.algebra.expressions import COUNT, Expr, col, lit, when
from chasepipe.engines.algebra.frames import Frame
from chasepipe.engines.protocol import Engine
from chasepipe.logic.literals import BOOLEAN, DATE, DATE_TIME, DECIMAL, DOUBLE, FLOAT, INTEGER

FINITE_DOUBLE = r"-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:e[+-][0-9]+)?"
DECIMAL_DIGITS = 38  # the most that Spark and DuckDB read
DOUBLE_DIGITS = 15  # any decimal of this many digits can be read back from a double
# An ill-typed literal is stored as it was written, so these must match only real days and times.
_YEAR = r"(?:[1-9][0-9]{3}|0[1-9][0-9]{2}|00[1-9][0-9]|000[1-9])"
_FOURTH = r"(?:0[48]|[2468][048]|[13579][26])"
_DAY = (
    rf"(?:{_YEAR}-(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1[0-9]|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30)"
    rf"|(?:0[13578]|1[02])-31)|(?:[0-9][0-9]{_FOURTH}|{_FOURTH}00)-02-29)"
)
_MOMENT = _DAY + r"T(?:[01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](?:\.[0-9]{1,6})?"


class Kind(IntEnum):
    """Numbers come first, from narrow to wide, so a column's least and greatest kind decide its type."""

    INT64 = 0
    DECIMAL = 1
    DOUBLE = 2
    BOOLEAN = 3
    DATE = 4
    INSTANT = 5
    LOCAL_TIME = 6
    TEXT = 7


_TYPES = {
    Kind.INT64: pa.int64(),
    Kind.BOOLEAN: pa.bool_(),
    Kind.DATE: pa.date32(),
    Kind.INSTANT: pa.timestamp("us", "UTC"),
    Kind.LOCAL_TIME: pa.timestamp("us"),
}


def native_types(
    engine: Engine, frame: Frame, columns: Sequence[str], by: Sequence[str] = (), reloadable: bool = False
) -> dict[tuple[Any, ...], list[pa.DataType]]:
    """For each group, in one pass. Each column has its text, and its terms' types in `<column>_type`.

    `reloadable` keeps text where our own reader would lose something: the sign of a zero.
    """
    measures: dict[str, Expr] = {}
    aggregates: dict[str, Expr] = {}
    for name in columns:
        text, term_type = col(name), col(f"{name}_type")
        exact = when((term_type.is_in([INTEGER, DECIMAL]), text), otherwise=lit(None))
        measures |= {
            f"{name}_kind": _kind(text, term_type, reloadable),
            f"{name}_whole": exact.extract(r"\A-?([0-9]*)").length(),
            f"{name}_scale": exact.extract(r"\.([0-9]*)").length(),
        }
        aggregates[f"{name}_least"] = col(f"{name}_kind").aggregate("min")
        aggregates |= {each: col(each).aggregate("max") for each in list(measures)[-3:]}
    rows = engine.rows(frame.with_columns(**measures).group_by(by, **aggregates, rows=COUNT))
    return {
        row[: len(by)]: [_type(*row[at : at + 4]) for at in range(len(by), len(row) - 1, 4)] for row in rows
    }


def _kind(text: Expr, term_type: Expr, reloadable: bool) -> Expr:
    is_double = term_type.is_in([DOUBLE, FLOAT])
    cases = {
        Kind.INT64: term_type.eq(INTEGER) & text.cast("int").cast("text").eq(text),
        Kind.DECIMAL: (term_type.eq(INTEGER) & text.matches(PATTERNS[INTEGER]))
        | (term_type.eq(DECIMAL) & text.matches(PATTERNS[DECIMAL])),
        Kind.DOUBLE: is_double & text.matches(f"{FINITE_DOUBLE}|-?INF|NaN"),
        Kind.BOOLEAN: term_type.eq(BOOLEAN) & text.is_in(["true", "false"]),
        Kind.DATE: term_type.eq(DATE) & text.matches(_DAY),
        Kind.INSTANT: term_type.eq(DATE_TIME) & text.matches(_MOMENT + "Z"),
        Kind.LOCAL_TIME: term_type.eq(DATE_TIME) & text.matches(_MOMENT),
    }
    if reloadable:
        cases[Kind.DOUBLE] &= text.ne("-0.0")
    return when(
        (text.is_missing(), lit(None, "int")),
        *((test, kind.value) for kind, test in cases.items()),
        otherwise=Kind.TEXT.value,
    )


def _type(least: int | None, greatest: int | None, whole: int | None, scale: int | None) -> pa.DataType:
    digits = (whole or 0) + (scale or 0)
    if greatest == Kind.DECIMAL and digits <= DECIMAL_DIGITS:
        return pa.decimal128(DECIMAL_DIGITS, scale)
    if greatest == Kind.DOUBLE and digits <= DOUBLE_DIGITS:
        return pa.float64()
    return _TYPES.get(Kind(least), pa.string()) if least is not None and least == greatest else pa.string()
