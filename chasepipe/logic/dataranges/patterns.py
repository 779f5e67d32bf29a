"""The regular expressions of XML Schema, as the pattern facet uses them."""

from __future__ import annotations

import re
import string
from functools import lru_cache
from re import _parser  # type: ignore[attr-defined]
from typing import Any

_LONGEST_EXAMPLE = 1000
_VARIANTS = 6
_TOKENS = re.compile(r"\[(?:\\.|[^\]\\])*\]+|\\.", re.DOTALL)
# XML Schema has no escapes for code points, but authors use those of Java and Perl. The last
# alternative steps over other escapes, so that an escaped backslash starts none.
_ESCAPES = re.compile(r"\\(?:x([0-9a-fA-F]{2})|u([0-9a-fA-F]{4})|x\{([0-9a-fA-F]{1,5})\}|.)", re.DOTALL)
_METACHARACTERS = frozenset("\\|.-^?*+{}()[]")
_ESCAPED = r"\\[-nrt\\|.^?*+{}()\[\]]"
_RANGES_FROM_AN_ESCAPE = re.compile(rf"({_ESCAPED})-({_ESCAPED}|[^\\\[\]])|\\.", re.DOTALL)
_BACKSLASH_THEN_LETTER = re.compile(r"(?<!\\)(?:\\\\)+[nrtsSdDiIcCwWpP]")
_CONTROLS = {r"\n": "\n", r"\r": "\r", r"\t": "\t"}


@lru_cache(maxsize=256)
def compile_pattern(pattern: str) -> re.Pattern[str] | None:
    """None if it cannot be read. The result matches whole strings only."""
    from elementpath.regex import RegexError, translate_pattern

    try:
        mended = _TOKENS.sub(_mend_token, _ESCAPES.sub(_spell_code_point, pattern))
        return re.compile(
            translate_pattern(mended, back_references=False, lazy_quantifiers=False, anchors=False)
        )
    except (RegexError, re.error, OverflowError, RecursionError):
        return None


def _spell_code_point(escape: re.Match[str]) -> str:
    return _escaped(int(escape[escape.lastindex], 16)) if escape.lastindex else escape[0]


def _escaped(code_point: int) -> str:
    character = chr(code_point)
    return "\\" + character if character in _METACHARACTERS else character


def _mend_token(token: re.Match[str]) -> str:
    if token[0].startswith("["):
        members = _RANGES_FROM_AN_ESCAPE.sub(_spell_range, token[0])
        if _BACKSLASH_THEN_LETTER.search(members):
            raise re.error("elementpath would take the letter for an escape")
        return members
    # Only inside brackets are these given XML Schema's meaning rather than Python's.
    return f"[{token[0]}]" if token[0].lower() in (r"\w", r"\s") else token[0]


def _spell_range(found: re.Match[str]) -> str:
    """elementpath reads a range that starts with an escape as three characters, so list its members."""
    if not found.lastindex:
        return found[0]
    first, last = (ord(_CONTROLS.get(end, end[-1])) for end in found.groups())
    if first > last:
        raise re.error("the range is empty")
    listed = "".join(map(_escaped, range(first, min(last + 1, ord("~")))))
    return f"{listed}~-{chr(last)}" if last >= ord("~") else listed


def examples(pattern: str) -> set[str]:
    """A few strings that are likely to match. They serve as proof that a range has values."""
    compiled = compile_pattern(pattern)
    if compiled is None:
        return set()
    return {_spell(_parser.parse(compiled.pattern), variant) for variant in range(_VARIANTS)}


def _spell(items: Any, variant: int) -> str:
    return "".join(_spell_item(str(operator), operand, variant) for operator, operand in items)


def _spell_item(operator: str, operand: Any, variant: int) -> str:
    if operator == "LITERAL":
        return chr(operand)
    if operator == "RANGE":
        return chr(min(operand[0] + variant, operand[1]))
    if operator in ("CATEGORY", "ANY", "NOT_LITERAL", "NEGATE"):
        return (string.digits if str(operand) == "CATEGORY_DIGIT" else string.ascii_letters)[variant]
    if operator == "IN":
        choice = 0 if str(operand[0][0]) == "NEGATE" else variant % len(operand)
        return _spell([operand[choice]], variant)
    if operator == "BRANCH":
        return _spell(operand[1][variant % len(operand[1])], variant)
    if operator == "SUBPATTERN":
        return _spell(operand[-1], variant)
    if operator == "MAX_REPEAT":
        least, most, body = operand
        return (_spell(body, variant) * min(least + variant, most, _LONGEST_EXAMPLE))[:_LONGEST_EXAMPLE]
    return ""
