"""How messages and witnesses name rules and positions."""

from __future__ import annotations

from chasepipe.logic.rules import Rule
from chasepipe.logic.terms import Predicate


def describe(rule: Rule) -> str:
    """The rule as the user wrote it, with its place, on one line."""
    if rule.origin.statement:
        return " ".join(str(rule.origin).split())
    head, body = (", ".join(str(each.predicate) for each in atoms) for atoms in (rule.head, rule.body))
    return f"{head or '!'} :- {body}."


def describe_position(position: tuple[Predicate, int]) -> str:
    """Counted from 1, like the store's columns."""
    return f"{position[0].name}[{position[1] + 1}]"
