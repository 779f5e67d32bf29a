"""How messages and witnesses name rules and positions."""

from __future__ import annotations

from chasepipe.logic.rules import Rule
from chasepipe.logic.terms import Predicate
from chasepipe.tbox.syntax.printing import show_rule


def describe(rule: Rule) -> str:
    """The rule as the user wrote it, with its place, on one line."""
    text = str(rule.origin) if rule.origin.statement else show_rule(rule)
    return " ".join(line.strip() for line in text.splitlines())


def describe_position(position: tuple[Predicate, int]) -> str:
    """Counted from 1, like the store's columns."""
    return f"{position[0].name}[{position[1] + 1}]"
