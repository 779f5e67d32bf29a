"""Rows that could not be read, as facts and as errors."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from chasepipe.abox.columns import texts
from chasepipe.abox.formats.lines import lines_before
from chasepipe.abox.model import BAD_ROW, BadRow
from chasepipe.abox.rows import Facts, Rejected, Span
from chasepipe.engines.algebra.keys import key_of
from chasepipe.errors import InputError
from chasepipe.logic.terms import STRING, Constant

_FIX = "\n  Fix: "
# A task does not know how many lines the spans before its own have.
_PLACE = re.compile(r"(line|row) ([0-9]+)(?: from byte ([0-9]+))?: ")


def bad_row(file: str, unit: str, span: Span, rejected: Rejected) -> BadRow:
    offset = f" from byte {span.start}" if span.start and unit == "line" else ""
    place = f"{unit} {rejected.number}{offset}" if rejected.number else unit
    return BadRow(file, f"{place}: {rejected.text}", rejected.cause + _FIX + rejected.fix)


def bad_file(file: str, error: InputError) -> BadRow:
    place = f"line {error.line}: " if error.line else ""
    return BadRow(file, "", place + error.cause + _FIX + error.fix)


def as_facts(rows: Sequence[BadRow]) -> Facts:
    def key(text: str) -> str:
        return key_of(Constant(text.encode(errors="backslashreplace").decode(), STRING))

    columns = zip(*((row.file, row.row, row.cause) for row in rows), strict=True)
    return Facts(BAD_ROW.name, [texts([key(text) for text in column]) for column in columns], len(rows))


def refuse(locations: Mapping[str, str], rows: Sequence[BadRow]) -> InputError:
    """`locations` has the location of each file by its name."""
    first = min(rows, key=lambda row: (row.skippable, row.file, _place(row)[:2]))
    start, number, unit, text = _place(first)
    if not first.skippable:
        cause, _, fix = text.rpartition(_FIX)
        return InputError(cause, fix, first.file, number)
    cause, _, fix = first.cause.rpartition(_FIX)
    if start:
        number += lines_before(locations[first.file], start)
    if unit == "row":
        cause, number = f"row {number}: {cause}", 0
    shown = "".join(each if each.isprintable() else repr(each)[1:-1] for each in text[:200])
    fix += " To set bad rows aside, pass --on-bad-row skip."
    return InputError(f"{cause}\n  Row: {shown}", fix, first.file, number)


def _place(row: BadRow) -> tuple[int, int, str, str]:
    """The start of the span, the number within it, what that counts, and the rest of the text."""
    text = row.row or row.cause
    if not (found := _PLACE.match(text)):
        return 0, 0, "", text.removeprefix("row: ")
    return int(found[3] or 0), int(found[2]), found[1], text[found.end() :]
