"""The pattern facet. Escapes for code points mean what they mean to Python."""

import re
from itertools import combinations

import pytest

from chasepipe.logic.dataranges.patterns import compile_pattern, examples

CHARACTERS = [chr(code_point) for code_point in range(256)]


def matched(compiled):
    return [character for character in CHARACTERS if compiled.fullmatch(character)]


def test_a_code_point_is_never_an_operator():
    escapes = [rf"\x{ord(character):02x}" for character in "\t !(*-.[\\]^a{|~é"]
    ranges = [f"[{first}-{last}]" for first, last in combinations(escapes, 2)]
    for pattern in [*escapes, *(f"[^{escape}0]" for escape in escapes), *ranges]:
        assert matched(compile_pattern(pattern)) == matched(re.compile(pattern)), pattern


@pytest.mark.parametrize(
    ("pattern", "inside", "outside"),
    [
        (r"[\x21,\x23-\x27,\x2a,\x30-\x3c,\x3e-\x5a,\x5c,\x5e-\x7a,\x7c,\x7e]+", "m_2\\s", "m-2"),
        (r"\u00e9\x{1F600}", "é😀", "é"),
        (r"\\x21", r"\x21", "\\!"),
        (r"[\*-\.]", ",", "/"),
        (r"[\x21-\x7e-[\x61-\x7a]]", "A", "a"),
    ],
)
def test_escapes_are_read_as_meant(pattern, inside, outside):
    compiled = compile_pattern(pattern)
    assert compiled.fullmatch(inside)
    assert not compiled.fullmatch(outside)
    assert any(map(compiled.fullmatch, examples(pattern)))


@pytest.mark.parametrize("pattern", [r"\x2", r"\xzz", r"[\x2e-\x28a]", r"[\x5c\x64]"])
def test_a_pattern_is_refused_rather_than_misread(pattern):
    assert compile_pattern(pattern) is None
