"""A cursor over the tokens of a document, and errors that point into it."""

from __future__ import annotations

import re
from array import array
from collections.abc import Callable
from itertools import accumulate
from typing import TypeVar

from chasepipe.errors import InputError
from chasepipe.files.document import Document
from chasepipe.logic.rules import Origin

END = ""  # the token after the last one that could be read

_T = TypeVar("_T")

_STRAY = {
    '"': 'Close the string on the line where it starts, and write a quote inside it as \\".',
    "'": "Close the string on the line where it starts, and write a quote inside it as \\'.",
    "[": "Close the label with ']' on the line where it starts.",
    "#": "Start a comment with '%', and write a test as in #contains(X, \"a\").",
    ";": "Join atoms with ','. For 'or', write '|' in a head, and two rules for a body.",
    "~": "Write negation as in: not p(X).",
    **dict.fromkeys("“”‘’", 'Replace typographic quotes with plain ones (").'),
}


def lexicon(blank: str, token: str) -> re.Pattern[str]:
    """Where no token matches, the pattern swallows the rest, so bad input is scanned only once."""
    return re.compile(f"((?:{blank})*+)(?:({token})|(?s:.*))")


def _newlines(text: str, start: int, end: int) -> int:
    return text.count("\n", start, end) + text.count("\r", start, end) - text.count("\r\n", start, end)


class Tokens:
    """Tokens are plain strings, cut in one pass of `re`; their first character tells their kind."""

    def __init__(self, document: Document, pattern: re.Pattern[str]) -> None:
        self.document = document
        parts = pattern.split(document.text)  # nothing, blank, token, nothing, blank, token, ...
        del parts[parts.index(None) :]
        self.items: list[str] = [*parts[2::3], END, END]
        self.at = 0
        self._offsets = array("q", accumulate(map(len, parts)))
        self._counted, self._line = 0, 1

    def peek(self) -> str:
        return self.items[self.at]

    def take(self) -> str:
        self.at += 1
        return self.items[self.at - 1]

    def accept(self, token: str) -> bool:
        if self.items[self.at] != token:
            return False
        self.at += 1
        return True

    def expect(self, token: str, wanted: str, fix: str) -> None:
        if not self.accept(token):
            raise self.unexpected(wanted, fix)

    def separated(self, read: Callable[[], _T]) -> list[_T]:
        """One or more, with commas between."""
        found = [read()]
        while self.items[self.at] == ",":
            self.at += 1
            found.append(read())
        return found

    def finished(self) -> bool:
        return self.items[self.at] == END and self._offset(self.at) == len(self.document.text)

    def origin(self, first: int, label: str = "") -> Origin:
        """Of the statement from token `first` to the cursor. Call it in the order of the document."""
        text, start = self.document.text, self._offset(first)
        self._line += _newlines(text, self._counted, start)
        self._counted = start
        return Origin(self.document.name, self._line, text[start : self._offsets[3 * self.at - 1]], label)

    def error(self, cause: str, fix: str, at: int) -> InputError:
        text, offset = self.document.text, self._offset(at)
        if offset == len(text) and at:
            offset = self._offsets[3 * at - 1]  # what is missing belongs after the last token
        column = offset - max(text.rfind("\n", 0, offset), text.rfind("\r", 0, offset))
        return InputError(cause, fix, self.document.name, 1 + _newlines(text, 0, offset), column)

    def unexpected(self, wanted: str, fix: str) -> InputError:
        token = self.peek()
        if self.finished():
            return self.error(f"Expected {wanted}, but the text ends here.", fix, self.at)
        if token == END:
            token = self.document.text[self._offset(self.at)]
            fix = _STRAY.get(token, "Remove this character, or put the text that holds it in quotes.")
        shown = token if len(token) <= 40 else token[:40] + "..."
        return self.error(f"Expected {wanted}, but found {shown!r}.", fix, self.at)

    def _offset(self, at: int) -> int:
        return self._offsets[3 * at + 1]
