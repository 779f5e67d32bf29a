"""What broke which constraint, as rows that people can read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from chasepipe.algebra.expressions import ColumnType, Expr, col, concat, lit, when
from chasepipe.algebra.frames import Frame, union
from chasepipe.chase.state import State
from chasepipe.engines.tables import arguments
from chasepipe.logic.rules import Rule
from chasepipe.logic.terms import EQUALITIES, NULL, Atom, Constant, Term
from chasepipe.planning.model import EQUATED

COLUMNS: dict[str, ColumnType] = dict.fromkeys(("kind", "source", "rule", "facts", "missing"), "text")
SHOWN_RULES, SHOWN_FOR_EACH = 5, 3


class Violation(NamedTuple):
    kind: str  # constraint, check or equality
    source: str
    rule: str
    facts: str
    missing: str

    def __str__(self) -> str:
        found = f"{self.facts}, but not {self.missing}" if self.missing else self.facts
        return f"{found}\n      against {self.source + ': ' if self.source else ''}{self.rule}"


def violation_rows(state: State, predicates: Sequence[int], each_at_most: int | None = None) -> Frame:
    frames = [_rows(state, each, each_at_most) for each in predicates]
    return union(frames) if frames else state.engine.table({name: [] for name in COLUMNS}, **COLUMNS)


def summary(state: State, predicates: Sequence[int]) -> str:
    rows = state.engine.rows(violation_rows(state, predicates[:SHOWN_RULES], SHOWN_FOR_EACH))
    more = sum(state.tables.counts[each] for each in predicates) - len(rows)
    lines = [f"  - {Violation(*row)}" for row in sorted(rows)]
    return "\n".join(lines + [f"  and {more:,} more"] * bool(more))


def _rows(state: State, predicate: int, at_most: int | None) -> Frame:
    rule, variables = state.plan.constraints[predicate]
    columns = arguments(len(variables))
    facts = state.tables.scan([predicate])
    spelled = state.terms.spell(facts.limit(at_most) if at_most else facts, columns)
    texts: dict[Term, Expr] = {
        each: when((col(f"{name}_type").eq(NULL), concat("_:", col(name))), otherwise=col(name))
        for each, name in zip(variables, columns, strict=True)
    }
    if variables == EQUATED:
        kind, found = "equality", concat(texts[EQUATED[0]], " = ", texts[EQUATED[1]])
    else:
        kind, found = "check" if rule.check else "constraint", _body(rule, texts)
    return spelled.select(
        kind=lit(kind),
        source=lit(rule.origin.place),
        rule=lit(" ".join(str(rule.origin.statement).split())),
        facts=found,
        missing=_atoms(rule.head if rule.check else (), texts),
    )


def _body(rule: Rule, texts: Mapping[Term, Expr]) -> Expr:
    """A helper means nothing to the user, so then the terms that it is about are named instead."""
    if not any(each.predicate.is_helper for each in rule.body):
        return _atoms(rule.body, texts)
    return concat(
        "what follows for ", *[part for text in texts.values() for part in (", ", text)][1:] or ["the input"]
    )


def _atoms(atoms: Sequence[Atom], texts: Mapping[Term, Expr]) -> Expr:
    parts: list[Expr | str] = []
    for predicate, terms in atoms:
        shown = [each.text if isinstance(each, Constant) else texts.get(each, "_") for each in terms]
        if predicate in EQUALITIES:
            parts += [", ", shown[0], " = ", shown[1]]
        else:
            parts += [", ", f"{predicate.name}(", *[part for each in shown for part in (", ", each)][1:], ")"]
    return concat(*parts[1:]) if parts else lit("")
