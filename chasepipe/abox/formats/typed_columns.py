"""Columns of Arrow's types as keys, spelled as `chasepipe.logic.literals` spells their values."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from uuid import UUID

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import types

from chasepipe.abox.columns import cell_keys, convert, joined, marked, matches, patch, without_final_zeros
from chasepipe.engines.algebra.keys import key_of
from chasepipe.errors import InputError
from chasepipe.logic import literals, values
from chasepipe.logic.terms import XSD

_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def leaves(fields: Sequence[pa.Field], above: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    """The path to each column, with the fields of a struct as columns of their own."""
    for field in fields:
        if types.is_struct(field.type):
            yield from leaves(list(field.type), (*above, field.name))
        else:
            yield (*above, field.name)


def leaf(batch: pa.RecordBatch, path: Sequence[str]) -> pa.Array:
    column = batch.column(path[0])
    for name in path[1:]:
        column = column.flatten()[column.type.get_field_index(name)]
    return column


def keys_of(column: pa.Array, name: str) -> pa.Array:
    kind = column.type
    if types.is_dictionary(kind):
        return keys_of(column.dictionary, name).take(column.indices)
    if isinstance(kind, pa.UuidType):
        return convert(column.storage, lambda data: str(UUID(bytes=data)))
    if isinstance(kind, pa.BaseExtensionType):
        return keys_of(column.storage, name)
    if types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
        if types.is_nested(kind.value_type):
            raise _unreadable(name, kind)
        lists = pa.concat_arrays([column.cast(pa.list_(kind.value_type))])  # a copy has no offset
        return pa.ListArray.from_arrays(lists.offsets, keys_of(lists.values, name), mask=lists.is_null())
    if types.is_string(kind) or types.is_large_string(kind) or types.is_string_view(kind):
        text = column.cast(pa.string())
        text.validate(full=True)
        return cell_keys(text)
    if types.is_integer(kind) or types.is_boolean(kind) or types.is_null(kind):
        return column.cast(pa.string())
    if types.is_floating(kind) or types.is_decimal(kind):
        text = (column.cast(pa.float32()) if types.is_float16(kind) else column).cast(pa.string())
        text = without_final_zeros(text) if types.is_decimal(kind) else text
        return patch(text, matches(text, "-0|.*[a-zE].*"), lambda odd: convert(odd, number_key))
    if types.is_date(kind):
        return marked(_moments(column.cast(pa.date32(), safe=False), name), literals.DATE)
    if types.is_timestamp(kind):
        text = without_final_zeros(_moments(column.cast(pa.timestamp(kind.unit)), name))
        return marked(
            joined(pc.replace_substring(text, " ", "T"), "Z" if kind.tz else ""), literals.DATE_TIME
        )
    if types.is_time(kind):
        return marked(without_final_zeros(_moments(column, name)), literals.TIME)
    if types.is_duration(kind):
        return convert(column.cast(pa.int64()), lambda ticks: _duration_key(ticks, kind.unit))
    if "binary" in str(kind) and not types.is_nested(kind):
        digits = convert(column.cast(pa.binary()), lambda data: data.hex().upper())
        return marked(digits, XSD + "hexBinary")
    raise _unreadable(name, kind)


def number_key(text: str) -> str:
    """A finite number is the decimal that it spells. The others are doubles."""
    number = Decimal(text)
    if not number.is_finite() or abs(number.adjusted()) > 400:
        return key_of(literals.double(float(text)))
    return values.tidy_decimal(f"{number:f}") or ""


def _moments(column: pa.Array, name: str) -> pa.Array:
    text = column.cast(pa.string())
    if pc.any(pc.starts_with(text, "<")).as_py():  # Arrow's "<value out of range: ...>"
        raise InputError(
            f"the column {name!r} has a date or time that is out of range", "Correct or filter it."
        )
    return text


def _duration_key(ticks: int, unit: str) -> str:
    return key_of(literals.duration(values.Duration(0, Fraction(ticks, _PER_SECOND[unit]))))


def _unreadable(name: str, kind: pa.DataType) -> InputError:
    cause = f"the column {name!r} has the type {kind}, which has no terms"
    return InputError(cause, "Map the other columns in a [[source]], or flatten this one.")
