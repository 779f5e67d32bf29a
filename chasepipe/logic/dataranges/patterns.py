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


@lru_cache(maxsize=256)
def compile_pattern(pattern: str) -> re.Pattern[str] | None:
    """None if it is not a regular expression. The result matches whole strings only."""
    from elementpath.regex import RegexError, translate_pattern

    # Only inside brackets are these given XML Schema's meaning rather than Python's.
    bracketed = _TOKENS.sub(lambda m: f"[{m[0]}]" if m[0].lower() in (r"\w", r"\s") else m[0], pattern)
    try:
        return re.compile(
            translate_pattern(bracketed, back_references=False, lazy_quantifiers=False, anchors=False)
        )
    except (RegexError, re.error, OverflowError, RecursionError):
        return None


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
