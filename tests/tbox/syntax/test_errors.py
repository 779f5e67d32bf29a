"""errors.txt holds cases between lines of dashes: a rule file, a line of tildes, and its message."""

from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chasepipe.errors import InputError
from chasepipe.files.document import Document
from chasepipe.tbox.syntax.rules import parse_rules

GOLDEN = Path(__file__).with_name("errors.txt").read_text(encoding="utf-8").rstrip("\n").split("\n----\n")

PIECES = [
    *"|(),.?!=<>+-*/_:#\"'[]{}\\%\n",
    *("p", "p(X)", "X", "?x", ":-", "->", "<-", "not", "1", "^^", '"a"', "<a>", "count(", "abs(", "N ="),
    *("@base", "@prefix", "@top", "@check", "e:", "_:b", "q(X) :- p(X),", "p(?x) ->"),
]


def complaint(text):
    try:
        parse_rules(Document("rules.dlgp", text))
    except InputError as error:
        return error
    return None


@pytest.mark.parametrize("case", GOLDEN, ids=lambda case: case.split("\n")[0])
def test_message(case):
    text, message = case.split("\n~~~~\n")
    assert str(complaint(text)) == message


@settings(derandomize=True, deadline=None, max_examples=500, database=None)
@given(st.lists(st.sampled_from(PIECES), max_size=10), st.sampled_from(["", " "]))
def test_any_text_parses_or_is_refused_with_a_place_and_a_remedy(pieces, gap):
    error = complaint(gap.join(pieces))
    assert error is None or (error.line and error.column and error.fix)
