"""Data ranges as trees that can travel through a rule as one constant."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from typing import Any, Literal, NamedTuple

from chasepipe.logic.terms import Constant

# The built-in `in_range(value, serialised range)`.
IN_RANGE = "in_range"


class DataRange(NamedTuple):
    """A datatype `name`, a facet `name` with one value, an enumeration, or a Boolean combination."""

    kind: Literal["datatype", "facet", "one of", "and", "not"]
    name: str = ""
    values: tuple[Constant, ...] = ()
    parts: tuple[DataRange, ...] = ()

    @property
    def only_value(self) -> Constant | None:
        return self.values[0] if self.kind == "one of" and len(self.values) == 1 else None


EVERY_VALUE = DataRange("and")
NO_VALUE = DataRange("not", parts=(EVERY_VALUE,))


def one_of(values: Iterable[Constant]) -> DataRange:
    distinct = tuple(sorted(set(values)))
    return DataRange("one of", values=distinct) if distinct else NO_VALUE


def complement(data_range: DataRange) -> DataRange:
    return data_range.parts[0] if data_range.kind == "not" else DataRange("not", parts=(data_range,))


def intersection(ranges: Iterable[DataRange]) -> DataRange:
    parts: set[DataRange] = set()
    for member in ranges:
        if member.kind == "and":
            parts.update(member.parts)
        else:
            parts.add(member)
    if NO_VALUE in parts or any(complement(part) in parts for part in parts):
        return NO_VALUE
    return parts.pop() if len(parts) == 1 else DataRange("and", parts=tuple(sorted(parts)))


def union(ranges: Iterable[DataRange]) -> DataRange:
    return complement(intersection(map(complement, ranges)))


def leaves(data_range: DataRange, positive: bool = True) -> Iterator[tuple[DataRange, bool]]:
    """The datatypes, facets and enumerations of a range, each with its polarity."""
    if data_range.kind not in ("and", "not"):
        yield data_range, positive
    for part in data_range.parts:
        yield from leaves(part, positive != (data_range.kind == "not"))


def serialise(data_range: DataRange) -> str:
    return json.dumps(_as_list(data_range), separators=(",", ":"))


def deserialise(text: str) -> DataRange:
    return _from_list(json.loads(text))


def _as_list(data_range: DataRange) -> list[object]:
    if data_range.kind in ("and", "not"):
        return [data_range.kind, *map(_as_list, data_range.parts)]
    return [data_range.kind, data_range.name, *data_range.values]


def _from_list(items: list[Any]) -> DataRange:
    kind, *rest = items
    if kind in ("and", "not"):
        return DataRange(kind, parts=tuple(map(_from_list, rest)))
    return DataRange(kind, rest[0], tuple(Constant(*value) for value in rest[1:]))
