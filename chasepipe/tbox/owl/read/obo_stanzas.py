"""The lines of an OBO 1.2 or 1.4 file: a header, then stanzas of tags with values."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from chasepipe.errors import InputError
from chasepipe.files.document import Document

_QUOTED = r'"(?:[^"\\]|\\.)*+"'
_QUALIFIER = re.compile(rf'\s*+([^\s=,{{}}"]++)\s*+=\s*+({_QUOTED}|[^,{{}}"]*+)\s*+,?')
_END = rf"(?P<qualifiers>\{{(?:{_QUALIFIER.pattern})*+\s*+\}})?\s*+(?:!.*)?"
_WORDS = re.compile(rf'(?P<words>(?:{_QUOTED}|[^\\!{{"]|\\.)*+){_END}')
_WORD = re.compile(rf'{_QUOTED}|(?:[^\s\\"]|\\.)++')
# Free text may hold braces and exclamation marks, so only a space before one can end it.
_TEXT_END = re.compile(rf"(?<![\\\s])\s++(?=[{{!]){_END}\Z")
_STANZA = re.compile(r"\[\s*+(\w++)\s*+\]\s*+(?:!.*)?")
_TAG = re.compile(r"((?:[^\s:\\]|\\.)++)\s*+:\s*+(.*)", re.DOTALL)
_ESCAPED = {"n": "\n", "t": "\t", "W": " "}


def unescape(text: str) -> str:
    return re.sub(r"\\(.)", lambda match: _ESCAPED.get(match[1], match[1]), text) if "\\" in text else text


class Clause(NamedTuple):
    tag: str
    value: str  # as written, with its qualifiers and its comment
    file: str
    line: int

    def error(self, cause: str, fix: str) -> InputError:
        return InputError(cause, fix, self.file, self.line)

    def text(self) -> str:
        end = _TEXT_END.search(self.value)
        return unescape(self.value[: end.start()] if end else self.value)

    def quoted(self) -> tuple[str, str]:
        """The string that the value starts with, and the rest. Without quotes, all of it is the string."""
        if found := re.match(_QUOTED, self.value):
            return unescape(found[0][1:-1]), self.value[found.end() :]
        return self.text(), ""

    def parts(self) -> tuple[list[str], dict[str, str]] | None:
        """The words, a string still in its quotes, and the qualifiers. None if they are ill-formed."""
        found = _WORDS.fullmatch(self.value)
        if not found:
            return None
        pairs = _QUALIFIER.findall((found["qualifiers"] or "")[1:-1])
        qualifiers = {name: unescape(value.strip().strip('"')) for name, value in pairs}
        return list(map(unescape, _WORD.findall(found["words"]))), qualifiers

    def ids(self, example: str, *counts: int) -> tuple[list[str], dict[str, str]]:
        """As many identifiers as one of the counts, and the qualifiers."""
        parts = self.parts()
        if not parts or len(parts[0]) not in counts or any(word[0] == '"' for word in parts[0]):
            fix = f"Write it as in: {self.tag}: {example} ! a comment"
            raise self.error(f"{self.tag} cannot have the value {self.value[:60]!r}", fix)
        return parts

    def id(self) -> str:
        return self.ids("EX:0000001", 1)[0][0]

    def is_true(self) -> bool:
        value = self.ids("true", 1)[0][0].lower()
        if value not in ("true", "false"):
            raise self.error(f"{self.tag} cannot have the value {value[:60]!r}", "Write true or false.")
        return value == "true"


class Stanza(NamedTuple):
    kind: str  # Term, Typedef or Instance, unless the file has others
    id: str
    line: int
    clauses: list[Clause]

    def tagged(self, tag: str) -> list[Clause]:
        return [clause for clause in self.clauses if clause.tag == tag]

    def has_flag(self, tag: str) -> bool:
        return any(clause.is_true() for clause in self.tagged(tag))


def parse_stanzas(document: Document) -> tuple[Stanza, list[Stanza]]:
    """The header, and the stanzas. Those of one kind and id are one stanza."""
    written = [Stanza("", "", 1, [])]
    for number, line in _lines(document.text):
        if opening := _STANZA.fullmatch(line):
            written.append(Stanza(opening[1].capitalize(), "", number, []))
        elif tagged := _TAG.fullmatch(line):
            written[-1].clauses.append(Clause(tagged[1], tagged[2], document.name, number))
        else:
            cause = f"expected a tag with a value, or a stanza such as [Term], found {line[:60]!r}"
            fix = 'Write "tag: value" on one line, and start a comment with "!".'
            raise InputError(cause, fix, document.name, number)
    for clause in written[0].tagged("id"):
        raise clause.error("this id is in the header", "Put [Term], [Typedef] or [Instance] above it.")
    merged: dict[tuple[str, str], Stanza] = {}
    for stanza in written[1:]:
        ids = stanza.tagged("id")
        if not ids:
            fix = "Give it a first line such as: id: EX:0000001"
            raise InputError(f"this [{stanza.kind}] has no id", fix, document.name, stanza.line)
        name = ids[0].id()
        for clause in ids[1:]:
            if clause.id() != name:
                raise clause.error(f"{name} has a second id", f"Put [{stanza.kind}] above this line.")
        whole = merged.setdefault((stanza.kind, name), Stanza(stanza.kind, name, stanza.line, []))
        whole.clauses.extend(clause for clause in stanza.clauses if clause.tag != "id")
    return written[0], list(merged.values())


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Those that say something. One that ends in a backslash goes on in the next."""
    start, pending = 0, ""
    for number, written in enumerate([*re.split(r"\r\n?|\n", text), ""], 1):
        if not pending:
            start = number
        line = (pending + written).strip()
        pending = ""
        if not line or line[0] == "!":
            continue
        # A backslash that ends a comment must not swallow the next line.
        if (len(line) - len(line.rstrip("\\"))) % 2 and " !" not in line:
            pending = line[:-1]
        else:
            yield start, line
