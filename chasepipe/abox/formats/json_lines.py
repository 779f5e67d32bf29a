"""A JSON Lines file as a table: an object or an array on each line."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from chasepipe.abox.columns import texts
from chasepipe.abox.formats import lines
from chasepipe.abox.formats.lines import TextFile
from chasepipe.abox.formats.typed_columns import number_key
from chasepipe.abox.names import fold
from chasepipe.abox.rows import Division, Rejected, Rows, Span, Table
from chasepipe.engines.algebra.keys import MARK, key_of
from chasepipe.errors import InputError
from chasepipe.logic.literals import cell

Cell: TypeAlias = str | list[str | None] | None


class _Key(str):
    """A number, which the parser has already made a key."""


def _number(text: str) -> _Key:
    plain = text.isdigit() or (text[-1] in "123456789" and "e" not in text and "E" not in text)
    return _Key(text if plain else number_key(text))


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        raise ValueError("a key occurs twice")
    return found


_DECODER = json.JSONDecoder(
    parse_float=_number, parse_int=_number, parse_constant=_number, object_pairs_hook=_object
)


def open_json_lines(
    file: TextFile, head: str, mapped: Sequence[str] | None, warn: Callable[[str], None]
) -> Table | None:
    """The columns are the keys in the head. A mapping may name others, which only later rows have."""
    columns: dict[str, None] = {}
    named, fault = True, None
    for number, line in enumerate(head.split("\n"), 1):
        if line.strip():
            try:
                row = _row(line)
            except ValueError as error:
                if not fault:
                    fault = InputError(str(error), "Write one JSON object on each line.", line=number)
                continue
            named = named and not line.lstrip().startswith("[")
            columns.update(dict.fromkeys(row if named or not columns else ()))
    if not columns:
        if fault:
            raise fault
        return None
    seen = set(map(fold, columns))
    names = [name for name in columns if not any(other.startswith(f"{name}.") for other in columns)]
    if not file.short:
        for name in (name for name in mapped or () if fold(name) not in seen):
            warn(f"none of the first rows has the key {name!r}; check its spelling")
            names.append(name)
    read = partial(_read, file, names, mapped is None, named)
    return Table(tuple(names), read, file.lines, Division() if file.divisible else None, "line", named)


def _row(line: str) -> dict[str, Any]:
    try:
        value = _DECODER.decode(line)
        if isinstance(value, list):
            return {str(number): each for number, each in enumerate(value, 1)}
        if isinstance(value, dict):
            return dict(_flattened(value, "")) if line.count("{") > 1 else value
    except json.JSONDecodeError as error:
        raise ValueError(f"the line is not valid JSON: {error.msg} (column {error.colno})") from None
    except (RecursionError, ArithmeticError):
        raise ValueError("the line is nested too deeply, or has a number that is too large") from None
    raise ValueError("the line is neither a JSON object nor an array")


def _flattened(value: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, each in value.items():
        if isinstance(each, dict):
            yield from _flattened(each, f"{prefix}{key}.")
        else:
            yield prefix + key, each


def _key(value: Any) -> str | None:
    if type(value) is str:
        if not value.isascii():
            value.encode()  # half of a surrogate pair is a ValueError
        return key_of(cell(value)) if value.startswith(MARK) else value or None
    if isinstance(value, list | dict):
        raise ValueError("a list holds a list or an object")
    return str(value).lower() if isinstance(value, bool) else value


def _cell(value: Any) -> Cell:
    return [_key(each) for each in value] if isinstance(value, list) else _key(value)


def _read(
    file: TextFile, columns: Sequence[str], closed: bool, named: bool, wanted: Sequence[int], span: Span
) -> Iterator[Rows | Rejected]:
    """With `closed`, a value under any other key would be lost, and so makes a bad row."""
    names, known, number = [columns[position] for position in wanted], set(columns), 0
    for block in file.blocks(span):
        kept, numbers = [], []
        for line in lines.text_of(block).split("\n")[:-1]:
            number += 1
            if fault := lines.undecodable(number, line):
                yield fault
            elif line.strip():
                try:
                    row = _row(line)
                    if not named and row.keys() != known:
                        raise ValueError(f"the row does not have the table's {len(known)} cells")
                    if closed and (
                        extra := [key for key in row if key not in known and row[key] is not None]
                    ):
                        raise ValueError(f"the row has the key {extra[0]!r}, which the first rows lack")
                    kept.append([_cell(row.get(name)) for name in names])
                    numbers.append(number)
                except ValueError as error:
                    yield Rejected(
                        number, line, str(error), "Correct the row, or map the file in a [[source]]."
                    )
        cells = [_column([row[position] for row in kept]) for position in range(len(names))]
        yield Rows(cells, np.array(numbers, np.int64))


def _column(cells: list[Any]) -> pa.Array:
    if not any(isinstance(each, list) for each in cells):
        return texts(cells)
    return pa.array([[each] if isinstance(each, str) else each for each in cells], pa.list_(pa.string()))
