"""What the first lines of a CSV file show: its delimiter, its header, and anything that is ambiguous."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from chasepipe.errors import InputError
from chasepipe.logic.literals import cell
from chasepipe.logic.terms import STRING
from chasepipe.sources.csv_records import Dialect, Record, records
from chasepipe.sources.mapping import CsvSettings
from chasepipe.sources.names import fold, is_layout

DELIMITERS = (",", "\t", ";", "|")
SAMPLE_ROWS = 60
MOST_TITLE_ROWS = 10

_VALUE = re.compile(r"[+-]?[0-9][0-9.,:/T -]*Z?")
_NUMBER = re.compile(r"[+-]?[0-9][0-9.]*(,[0-9]+)?")


@dataclass(frozen=True, slots=True)
class Expected:
    """What is known of a table before its file is opened."""

    header: bool
    delimiter: str
    arities: Collection[int] = ()
    columns: Collection[str] = ()  # that a mapping reads


class Head(NamedTuple):
    dialect: Dialect
    names: tuple[str, ...] | None
    rows: list[list[str]]  # the first few below the header


def read_head(
    text: str, settings: CsvSettings, expected: Expected, warn: Callable[[str], None]
) -> Head | None:
    """None for a file without rows."""
    above, delimiter = settings.skip_rows or 0, settings.delimiter
    text = text.split("\n", above)[-1]
    if hint := re.match(r'"?sep=([^"\r\n])"?\r?\n', text):  # Excel's way of naming the delimiter
        above, delimiter, text = above + 1, delimiter or hint[1], text[hint.end() :]
    header = expected.header if settings.header is None else settings.header
    delimiter = delimiter or _delimiter(text, settings.quotes, header, expected, warn)
    sample = _sample(text, delimiter, settings.quotes)
    if not sample:
        return None
    width = _usual_width(sample, expected.arities)
    if not header and (settings.header is not None or not is_layout(_cells(sample[0]))):
        rows = [_cells(record) for record in sample if len(_cells(record)) == width]
        if settings.header is None and rows and _stands_out(rows[0], rows[1:]):
            warn(f"the first row ({_shown(sample[0])}) looks like a header, but --no-header makes it a fact")
        used = _used_width(rows, width)
        used = width if width in expected.arities or used not in expected.arities else used
        return Head(Dialect(delimiter, settings.quotes, used, width - used, above), None, rows)
    if settings.skip_rows is None and (titles := _title_rows(sample, width, expected, above)):
        warn(f"the text above the header ({_shown(sample[titles])}) is not read: {_shown(sample[0])}")
        sample = sample[titles:]
    first = sample[0]
    if first.cells is None:
        raise InputError(
            "the quotes in the header are malformed", "Correct them.", line=above + first.line + 1
        )
    names, width = [name.strip() for name in first.cells], len(first.cells)
    rows = [_cells(record) for record in sample[1:] if len(_cells(record)) == width]
    if settings.header is None and not expected.columns and not is_layout(names):
        _check_header(first, rows, above, warn)
    used = width if width in expected.arities else _used_width([names, *rows], width)
    skip = above + first.line + first.text.count("\n") + 1
    unify = not is_layout(names) and text[: text.index("\n")].endswith("\r")
    return Head(
        Dialect(delimiter, settings.quotes, used, width - used, skip, unify), tuple(names[:used]), rows
    )


def check_decimal_commas(head: Head, warn: Callable[[str], None]) -> None:
    """For a table whose cells are untyped, where 1,5 would be text."""
    for position in range(head.dialect.width):
        numbers = [_NUMBER.fullmatch(row[position]) for row in head.rows if row[position]]
        if all(numbers) and (example := next((each[0] for each in numbers if each and each[1]), None)):
            cause = (
                f"column {position + 1} holds {example}, which may be a number with a decimal comma, or text"
            )
            fix = "Set decimal_comma = true or false in the file's [[source]]."
            if head.dialect.delimiter == ";":
                raise InputError(cause, fix)
            warn(f"{cause}; it is read as text. {fix}")


def _cells(record: Record) -> list[str]:
    return record.cells or []


def _shown(record: Record) -> str:
    return repr(record.text[:60])


def _sample(text: str, delimiter: str, quotes: bool) -> list[Record]:
    return list(islice((each for each in records(text, delimiter, quotes) if not each.is_blank), SAMPLE_ROWS))


def _usual_width(sample: Sequence[Record], arities: Collection[int]) -> int:
    counts = Counter(len(record.cells) for record in sample if record.cells)
    return max(
        counts, key=lambda width: (counts[width], width in arities, width > 1), default=min(arities or [1])
    )


def _used_width(rows: Sequence[Sequence[str]], width: int) -> int:
    while width > 1 and not any(row[width - 1] for row in rows):
        width -= 1
    return width


def _delimiter(text: str, quotes: bool, header: bool, expected: Expected, warn: Callable[[str], None]) -> str:
    usual, arities = expected.delimiter, expected.arities
    if not any(each in text for each in DELIMITERS if each != usual):
        return usual
    fits: dict[str, tuple[float, bool]] = {}
    for each in sorted(DELIMITERS, key=lambda each: each != usual):
        sample = _sample(text, each, quotes) if each in text else []
        if (width := _usual_width(sample, arities)) > 1 and sample:
            fits[each] = (sum(len(_cells(row)) == width for row in sample) / len(sample), width in arities)
    best = max(fits, key=fits.__getitem__, default=usual)
    fix = 'Set delimiter = "..." in the file\'s [[source]].'
    if best != usual and 1 in arities and not fits[best][1] and (not header or fits[best][0] < 1):
        if fits[best][0] == 1:
            warn(f"every row holds {best!r}, but is read as one cell. {fix}")
        return usual
    for rival in (each for each in fits if each != best and fits[each] == fits[best] and best == ","):
        cause = f"the rows can be split at {best!r} or at {rival!r}"
        if rival == "\t" or not re.search(r"(?<![0-9]),|,(?![0-9])", text):
            raise InputError(cause, fix)
        warn(f"{cause}, and are split at {best!r}. {fix}")
    return best


def _is_value(text: str) -> bool:
    """Whether a cell is of a kind that no one names a column by."""
    return bool(_VALUE.fullmatch(text.strip())) or cell(text.strip()).type != STRING


def _stands_out(row: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Whether a row has only words, one of them above a column of values."""
    if len(below) < 2 or not all(row) or any(map(_is_value, row)):
        return False
    return any(all(map(_is_value, column)) for column in zip(*below, strict=True))


def _title_rows(sample: Sequence[Record], width: int, expected: Expected, above: int) -> int:
    """How many of the first rows are a title, not the header."""
    heads = sample[: MOST_TITLE_ROWS + 1]
    wanted = set(map(fold, expected.columns))
    for position, record in enumerate(heads):
        if (wanted and wanted <= set(map(fold, _cells(record)))) or (
            position == 0 and is_layout(_cells(record))
        ):
            return position

    def filled(record: Record) -> int:
        return sum(map(bool, _cells(record)))

    def is_set_off(position: int) -> bool:
        record = sample[position]
        return (
            position + 1 < len(sample)
            and sample[position + 1].line > record.line + record.text.count("\n") + 1
        )

    def is_header(position: int) -> bool:
        below = [_cells(each) for each in sample[position + 1 :] if len(_cells(each)) == width]
        return len(_cells(sample[position])) == width and _stands_out(_cells(sample[position]), below)

    widest = max(map(filled, sample))
    full = [len(_cells(each)) == width and filled(each) > min(1, widest - 1) for each in heads]
    start = full.index(True) if any(full) else 0
    if start and (filled(sample[start]) == widest or is_header(start)):
        lone = all(filled(each) == 1 and _cells(each)[0] for each in sample[:start])
        is_prose = any(" " in each.text.strip() for each in sample[:start])
        if is_set_off(start - 1) or (lone and (is_prose or is_header(start))):
            return start
    if start == 0 and is_set_off(0) and not is_set_off(1):
        if is_header(1):
            return 1
        if width <= 2 and re.search(r"\S \S+ \S|\S [0-9]|, ", sample[0].text):
            raise InputError(
                f"the first row ({_shown(sample[0])}) may be a title or the header",
                "Set skip_rows in the file's [[source]]: the number of lines above the header, or 0.",
                line=above + sample[0].line + 1,
            )
    return 0


def _check_header(
    first: Record, rows: Sequence[Sequence[str]], above: int, warn: Callable[[str], None]
) -> None:
    names = _cells(first)
    if [name for name in names if name] == [str(number) for number in range(sum(map(bool, names)))] and any(
        not _is_value(each) for row in rows for each in row
    ):
        return  # pandas numbers the columns that have no names
    fix = "Pass --no-header, or set header = false or true in the file's [[source]]."
    columns = list(zip(*rows, strict=True)) or [()] * len(names)
    pairs = [(name, column) for name, column in zip(names, columns, strict=True) if name]
    if not any(column and all(map(_is_value, column)) and not _is_value(name) for name, column in pairs):
        if any(_is_value(name) and (not column or any(map(_is_value, column))) for name, column in pairs):
            cause = f"the first row ({_shown(first)}) looks like data, not like a header"
            raise InputError(cause, fix, line=above + first.line + 1)
        cells = {re.sub("[0-9]+", "0", each) for row in rows for each in row}
        if not rows or any(re.sub("[0-9]+", "0", name) in cells for name, _ in pairs):
            warn(f"the first row ({_shown(first)}) is taken as the header, but may be data. {fix}")
