"""How messages and witnesses name axioms, rules and positions."""

from __future__ import annotations

import re
from collections.abc import Mapping

from chasepipe.logic.rules import Rule
from chasepipe.logic.terms import Predicate, local_name
from chasepipe.tbox.syntax.dlgp_terms import QUOTED, STANDARD_PREFIXES
from chasepipe.tbox.syntax.printing import show_rule

LONGEST_STATEMENT, LONGEST_LABEL = 400, 60
_PART = re.compile(
    # A string is the user's own text, and an import is looked up by its full IRI.
    rf"{QUOTED}|Import\(<[^\s<>]*>\)"
    r"|Variable\(<(?P<variable>[^\s<>]+)>\)"
    # In angle brackets, or bare as in the rows of violations/.
    r"|<(?P<iri>[A-Za-z][\w+.\-]{0,30}:[^\s<>]+)>|(?P<bare>https?://[^\s<>(),\"]+)"
)
_LOCAL = re.compile(r"[^#/]+")


class Names:
    """The user's prefixes, and the labels of names that say nothing. For people, not for parsers."""

    def __init__(self, prefixes: Mapping[str, str], labels: Mapping[str, str]) -> None:
        known = {**STANDARD_PREFIXES, **prefixes}
        # The longest namespace first, and of its prefixes the shortest.
        self._prefixes = sorted(known.items(), key=lambda pair: (-len(pair[1]), len(pair[0]), pair[0]))
        self._labels = labels

    def shorten(self, text: str, drop_namespaces: bool = False) -> str:
        """An IRI that no prefix covers stays whole, or else keeps only its local name."""

        def short(match: re.Match[str]) -> str:
            if match["variable"]:
                return "?" + local_name(match["variable"])
            if not (iri := match["iri"] or match["bare"]):
                return match[0]
            local = local_name(iri, "#/")
            name = self._prefixed(iri) or (local if drop_namespaces and local not in ("", iri) else match[0])
            return f"{name} '{clip(self._labels[iri], LONGEST_LABEL)}'" if iri in self._labels else name

        return _PART.sub(short, text)

    def statement(self, statement: object) -> str:
        """An axiom or a rule on one line, which is cut if it is very long."""
        return clip(" ".join(self.shorten(str(statement)).split()), LONGEST_STATEMENT)

    def _prefixed(self, iri: str) -> str | None:
        for prefix, namespace in self._prefixes:
            if iri.startswith(namespace) and _LOCAL.fullmatch(iri, len(namespace)):
                return f"{prefix}:{iri.removeprefix(namespace)}"
        return None


def clip(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def describe(rule: Rule) -> str:
    """The rule as the user wrote it, with its place, on one line."""
    text = str(rule.origin) if rule.origin.statement else show_rule(rule)
    return " ".join(line.strip() for line in text.splitlines())


def describe_position(position: tuple[Predicate, int]) -> str:
    """Counted from 1, like the store's columns."""
    return f"{position[0].name}[{position[1] + 1}]"
