"""Column expressions. Each operator has one line in each engine's `compile` module.

Missing values follow SQL. Regular expressions keep to the syntax that Rust and Java share.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

# "id" is the engine's own integer type for terms and predicates.
ColumnType: TypeAlias = Literal["id", "int", "float", "text", "bool"]
Value: TypeAlias = str | int | float | bool | None


@dataclass(frozen=True, slots=True)
class Expr:
    op: str
    args: tuple[Expr, ...] = ()
    options: tuple[Any, ...] = ()  # plain values that the operator needs, such as a pattern

    def _with(self, op: str, other: Expr | Value) -> Expr:
        return Expr(op, (self, _expr(other)))

    def eq(self, other: Expr | Value) -> Expr:
        return self._with("=", other)

    def ne(self, other: Expr | Value) -> Expr:
        return self._with("!=", other)

    def __lt__(self, other: Expr | Value) -> Expr:
        return self._with("<", other)

    def __le__(self, other: Expr | Value) -> Expr:
        return self._with("<=", other)

    def __gt__(self, other: Expr | Value) -> Expr:
        return self._with(">", other)

    def __ge__(self, other: Expr | Value) -> Expr:
        return self._with(">=", other)

    def __and__(self, other: Expr) -> Expr:
        return self._with("and", other)

    def __or__(self, other: Expr) -> Expr:
        return self._with("or", other)

    def __invert__(self) -> Expr:
        return Expr("not", (self,))

    def __add__(self, other: Expr | Value) -> Expr:
        return self._with("+", other)

    def __sub__(self, other: Expr | Value) -> Expr:
        return self._with("-", other)

    def __mul__(self, other: Expr | Value) -> Expr:
        return self._with("*", other)

    def is_missing(self) -> Expr:
        return Expr("is_missing", (self,))

    def is_in(self, values: Iterable[str] | Iterable[int]) -> Expr:
        options = tuple(values)
        return Expr("is_in", (self,), options) if options else lit(False)

    def cast(self, to: ColumnType) -> Expr:
        """Missing where the value does not convert."""
        return Expr("cast", (self,), (to,))

    def starts_with(self, prefix: str) -> Expr:
        return self._with("starts_with", prefix)

    def length(self) -> Expr:
        """In code points."""
        return Expr("length", (self,))

    def matches(self, pattern: str) -> Expr:
        """Whether the pattern matches the whole text."""
        return Expr("search", (self,), (rf"\A(?:{pattern})\z",))

    def extract(self, pattern: str) -> Expr:
        """The first group of the first match, or empty text."""
        return Expr("extract", (self,), (pattern,))

    def replace(self, text: str, by: str) -> Expr:
        """Every occurrence, taken literally."""
        return Expr("replace", (self,), (text, by))

    def aggregate(self, function: Literal["min", "max", "sum", "sorted_text"]) -> Expr:
        """For `Frame.group_by`. `sorted_text` lists a group's values in order, with commas between."""
        return Expr(function, (self,))


COUNT = Expr("count")


def col(name: str) -> Expr:
    return Expr("col", (), (name,))


def lit(value: Value, column_type: ColumnType | None = None) -> Expr:
    """Text reaches the engine as a value, never as part of a statement."""
    types: dict[type, ColumnType] = {bool: "bool", int: "int", float: "float"}
    return Expr("lit", (), (value, column_type or types.get(type(value), "text")))


def when(*cases: tuple[Expr, Expr | Value], otherwise: Expr | Value) -> Expr:
    """The value of the first case whose condition is true."""
    if not cases:
        return _expr(otherwise)
    return Expr("when", (*(_expr(part) for case in cases for part in case), _expr(otherwise)))


def concat(*parts: Expr | str) -> Expr:
    return Expr("concat", tuple(map(_expr, parts)))


def coalesce(*parts: Expr | Value) -> Expr:
    return Expr("coalesce", tuple(map(_expr, parts)))


def least(*parts: Expr) -> Expr:
    return Expr("least", parts) if len(parts) > 1 else parts[0]


def greatest(*parts: Expr) -> Expr:
    return Expr("greatest", parts) if len(parts) > 1 else parts[0]


def all_of(conditions: Iterable[Expr]) -> Expr:
    parts = list(conditions)
    return _balanced("and", parts) if parts else lit(True)


def any_of(conditions: Iterable[Expr]) -> Expr:
    parts = list(conditions)
    return _balanced("or", parts) if parts else lit(False)


def _balanced(op: str, parts: Sequence[Expr]) -> Expr:
    """A chain would be as deep as a relation is wide, and compiling it recurses."""
    half = len(parts) // 2
    return Expr(op, (_balanced(op, parts[:half]), _balanced(op, parts[half:]))) if half else parts[0]


def _expr(value: Expr | Value) -> Expr:
    return value if isinstance(value, Expr) else lit(value)
