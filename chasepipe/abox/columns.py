"""Arrow columns of text and of keys: `chasepipe.engines.algebra.keys`, for the readers.

Arrays are built from buffers, because `pa.array` and `pa.scalar` import pandas where it is installed.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from chasepipe.engines.algebra.keys import MARK
from chasepipe.logic.literals import BOOLEAN, CELL_TYPES, DATE, DATE_TIME, DECIMAL, INTEGER
from chasepipe.logic.terms import STRING, XSD

Mask: TypeAlias = NDArray[np.bool_]
Positions: TypeAlias = NDArray[np.integer[Any]]

PATTERNS = dict(CELL_TYPES)
_NOT_PLAIN_STRING = "|".join([*PATTERNS.values(), rf"{MARK}(?s:.*)"])
_DAY = (
    r"[0-9]{4}-(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1[0-9]|2[0-8])"
    r"|(?:0[13-9]|1[0-2])-(?:29|30)|(?:0[13578]|1[02])-31)"
)
_CLOCK = r"T(?:[01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](?:\.[0-9]{0,20}[1-9])?Z?"
# For some datatypes, spellings that are sure to be canonical.
CANONICAL = {
    **{name: PATTERNS[name] for name in (INTEGER, BOOLEAN)},
    DECIMAL: f"{PATTERNS[DECIMAL]}|{PATTERNS[INTEGER]}",
    XSD + "int": "0|-?[1-9][0-9]{0,8}",
    XSD + "long": "0|-?[1-9][0-9]{0,17}",
    DATE: _DAY,
    DATE_TIME: _DAY + _CLOCK,
}


def texts(values: Sequence[str | None]) -> pa.Array:
    encoded = [value.encode() if value else b"" for value in values]
    offsets = np.zeros(len(values) + 1, np.int32)
    np.cumsum(np.fromiter(map(len, encoded), np.int32, len(values)), out=offsets[1:])
    valid = _bits(np.array([value is not None for value in values])) if None in values else None
    buffers = [valid, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(values), buffers)


def scalar(text: str | None) -> pa.Scalar:
    return texts([text])[0]


def repeated(text: str, count: int) -> pa.Array:
    encoded = text.encode()
    offsets = np.arange(count + 1, dtype=np.int32) * len(encoded)
    return pa.StringArray.from_buffers(count, pa.py_buffer(offsets), pa.py_buffer(encoded * count))


def integers(values: Positions) -> pa.Array:
    data = np.ascontiguousarray(values, np.int64)
    return pa.Array.from_buffers(pa.int64(), len(data), [None, pa.py_buffer(data)])


def booleans(mask: Mask) -> pa.Array:
    return pa.Array.from_buffers(pa.bool_(), len(mask), [None, _bits(mask)])


def _bits(mask: Mask) -> pa.Buffer:
    return pa.py_buffer(np.packbits(mask, bitorder="little"))


def mask_of(condition: pa.Array) -> Mask:
    """Missing counts as false."""
    if not len(condition):
        return np.zeros(0, np.bool_)
    known = pc.and_kleene(condition, condition.is_valid()) if condition.null_count else condition
    bits = np.unpackbits(np.frombuffer(known.buffers()[1], np.uint8), bitorder="little")
    return bits[known.offset : known.offset + len(known)].view(np.bool_)


def keep(column: pa.Array, mask: Mask) -> pa.Array:
    return column if mask.all() else column.filter(booleans(mask))


def patch(column: pa.Array, mask: Mask, change: Callable[[pa.Array], pa.Array]) -> pa.Array:
    """Change the values under the mask, at no cost for the others."""
    if not mask.any():
        return column
    changed = change(keep(column, mask))
    return changed if mask.all() else pc.replace_with_mask(column, booleans(mask), changed)


def matches(column: pa.Array, pattern: str) -> Mask:
    return mask_of(pc.match_substring_regex(column, rf"\A(?:{pattern})\z"))


def blanked(column: pa.Array, mask: Mask) -> pa.Array:
    return pc.if_else(booleans(mask), scalar(None), column) if mask.any() else column


def only(column: pa.Array, pattern: str) -> pa.Array:
    """The texts that do not match become missing."""
    return blanked(column, ~matches(column, pattern))


def joined(*parts: pa.Array | str) -> pa.Array:
    return pc.binary_join_element_wise(
        *(scalar(part) if isinstance(part, str) else part for part in parts), scalar("")
    )


def convert(column: pa.Array, function: Callable[[Any], str | None]) -> pa.Array:
    """Call a function once for each distinct value that is not missing."""
    encoded = column.dictionary_encode()
    return texts([function(value) for value in encoded.dictionary.to_pylist()]).take(encoded.indices)


def without_final_zeros(text: pa.Array) -> pa.Array:
    return patch(
        text,
        matches(text, r"[^.]*[0-9]\.[0-9]*0"),
        lambda part: pc.ascii_rtrim(pc.ascii_rtrim(part, "0"), "."),
    )


def marked(text: pa.Array, term_type: str) -> pa.Array:
    """The keys of canonical texts of a type that no untyped cell has."""
    return joined(f"{MARK}{term_type}{MARK}", text)


def _is_marked(column: pa.Array) -> Mask:
    return mask_of(pc.starts_with(column, MARK))


def cell_keys(cells: pa.Array) -> pa.Array:
    """An empty cell becomes missing."""
    empty = mask_of(pc.invert(pc.binary_length(cells).cast(pa.bool_())))
    cells = blanked(cells, empty)
    return patch(cells, _is_marked(cells), lambda part: marked(part, STRING))


def string_keys(text: pa.Array) -> pa.Array:
    return patch(text, matches(text, _NOT_PLAIN_STRING), lambda part: marked(part, STRING))


def text_of(keys: pa.Array) -> pa.Array:
    pattern = rf"\A{MARK}[^{MARK}]*{MARK}"
    return patch(
        keys, _is_marked(keys), lambda part: pc.replace_substring_regex(part, pattern, "", max_replacements=1)
    )


def canonical_keys(text: pa.Array, datatype: str) -> pa.Array:
    """The keys of the literals that need no closer look. The others are missing."""
    if datatype == XSD + "string":
        return string_keys(text)
    if datatype not in CANONICAL:
        return pa.nulls(len(text), pa.string())
    text = only(text, CANONICAL[datatype])
    return marked(text, datatype) if datatype in (DATE, DATE_TIME) else text
