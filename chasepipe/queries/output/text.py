"""Rows of Python strings as text. This needs no Arrow, which takes long to import."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import TypeAlias

Column: TypeAlias = Sequence[str | None]

CSV_SPECIAL = '",\r\n'
CSV_END = "\r\n"
# A longer cell is shown whole, but does not widen its column.
WIDEST_COLUMN = 100
_SPECIAL = re.compile(f"[{CSV_SPECIAL}]")
_JOINERS = "\u200c\u200d"  # harmless, and part of emoji and of some scripts


def csv_cell(text: str | None) -> str:
    """Empty text is quoted, which tells it from a missing value."""
    if text is None:
        return ""
    return '"' + text.replace('"', '""') + '"' if not text or _SPECIAL.search(text) else text


def csv_header(names: Iterable[str]) -> str:
    return ",".join(map(csv_cell, names)) + CSV_END


def json_text(text: str | None) -> str:
    return json.dumps(text, ensure_ascii=False)


def csv_of(names: Sequence[str], columns: Sequence[Column]) -> str:
    cells = [_each(csv_cell, column) for column in columns]
    return csv_header(names) + CSV_END.join(chain(map(",".join, zip(*cells, strict=True)), [""]))


def json_of(names: Sequence[str], columns: Sequence[Column]) -> str:
    cells = [
        _each(json_text, column, before=f"{json_text(name)}: ")
        for name, column in zip(names, columns, strict=True)
    ]
    rows = "},\n{".join(map(", ".join, zip(*cells, strict=True)))
    return f"[\n{{{rows}}}\n]\n" if rows else "[\n]\n"


def table_of(names: Sequence[str], chunks: Iterable[Sequence[Column]]) -> Iterator[str]:
    """Aligned columns, as wide as the first chunk needs. No cell can steer a terminal."""
    chunks = iter(chunks)
    first = next(chunks, [[] for _ in names])
    widths = [
        min(max(_width(visible(each)) for each in {name, *column}), WIDEST_COLUMN)
        for name, column in zip(names, first, strict=True)
    ]
    head = [[name, "-" * width] for name, width in zip(names, widths, strict=True)]
    for columns in chain([head, first], chunks):
        cells = [_padded(column, width) for column, width in zip(columns[:-1], widths, strict=False)]
        rows = zip(*cells, _each(visible, columns[-1]), strict=True)
        yield "\n".join(chain(map("  ".join, rows), [""]))


def visible(text: str | None) -> str:
    """Line breaks, control characters and invisible marks become escapes."""
    if not text or text.isprintable():
        return text or ""
    return "".join(each if each.isprintable() or each in _JOINERS else ascii(each)[1:-1] for each in text)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def _padded(column: Column, width: int) -> Iterator[str]:
    def pad(text: str | None) -> str:
        shown = visible(text)
        return shown + " " * (width - _width(shown))

    return _each(pad, column)


def _each(function: Callable[[str | None], str], column: Column, before: str = "") -> Iterator[str]:
    """One call for each distinct cell."""
    return map({text: before + function(text) for text in set(column)}.__getitem__, column)
