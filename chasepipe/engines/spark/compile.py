"""Frames and expressions as one Spark SQL statement.

Spark analyses a DataFrame again at each call, which costs seconds for the plan of a round. One
statement is analysed once. All text in it is ours: strings travel as parameters.
"""

from __future__ import annotations

from collections.abc import Callable

from chasepipe.engines.algebra import frames as f
from chasepipe.engines.algebra.expressions import ColumnType, Expr, Value

TYPES: dict[ColumnType, str] = {
    "id": "BIGINT",
    "int": "BIGINT",
    "float": "DOUBLE",
    "text": "STRING",
    "bool": "BOOLEAN",
}
BROADCAST_ROWS = 500_000
# The analyser needs a pass for each level of nesting, and gives up after a hundred.
DEEPEST = 24

INFIX = {"=", "!=", "<", "<=", ">", ">=", "and", "or", "+", "-", "*"}
# Each is filled with the compiled arguments and then the options; {all} lists them.
TEMPLATES = {
    "not": "(NOT {0})",
    "is_missing": "({0} IS NULL)",
    "coalesce": "coalesce({all})",
    "least": "least({all})",
    "greatest": "greatest({all})",
    "concat": "concat({all})",
    "starts_with": "startswith({all})",
    "length": "CAST(length({0}) AS BIGINT)",
    "search": "regexp_like({all})",
    "extract": "regexp_extract({all}, 1)",
    "replace": "replace({all})",
    "count": "count(*)",
    "min": "min({0})",
    "max": "max({0})",
    "sum": "coalesce(sum({0}), 0)",
    "sorted_text": "array_join(CAST(sort_array(collect_list({0})) AS ARRAY<STRING>), ',')",
}
JOINS = {"inner": "JOIN", "left": "LEFT JOIN", "semi": "LEFT SEMI JOIN", "anti": "LEFT ANTI JOIN"}


def sql(template: str, *args: Expr) -> Expr:
    """An expression that only this engine has."""
    return Expr("native", args, (template,))


def quoted(names: tuple[str, ...], table: str = "") -> str:
    return ", ".join(f"{table}`{name}`" for name in names)


class Statement:
    """`view` names a frame that is not compiled here. With `one_task` nothing is exchanged."""

    def __init__(self, view: Callable[[f.Frame], str], one_task: bool) -> None:
        self._view, self._one_task = view, one_task
        self._markers: dict[str, str] = {}

    @property
    def parameters(self) -> dict[str, str]:
        return {marker: text for text, marker in self._markers.items()}

    def query(self, frame: f.Frame, depth: int = 0) -> str:
        if isinstance(frame, f.Native | f.MapBatches) or depth > DEEPEST:
            return self._gathered(self._view(frame))
        inputs = [f"({self.query(each, depth + 1)})" for each in frame.inputs]
        source = inputs[0]
        match frame:
            case f.Select():
                return f"SELECT {self._named(frame.columns, frame.expressions)} FROM {source}"
            case f.Filter():
                return f"SELECT * FROM {source} WHERE {self.expression(frame.condition)}"
            case f.Distinct():
                return f"SELECT DISTINCT * FROM {source}"
            case f.Union():
                return self._gathered(f"({' UNION ALL '.join(inputs)})")
            case f.Join():
                return self._join(frame, source, inputs[1])
            case f.GroupBy():
                keys = quoted(frame.keys)
                named = self._named(frame.columns[len(frame.keys) :], frame.aggregates)
                listed = ", ".join(part for part in (keys, named) if part)
                return f"SELECT {listed} FROM {source}" + (f" GROUP BY {keys}" if keys else "")
            case f.Sort():
                order = (
                    f"`{name}` {'DESC' if down else 'ASC'}"
                    for name, down in zip(frame.by, frame.descending, strict=True)
                )
                return f"SELECT * FROM {source} ORDER BY {', '.join(order)}"
            case f.Limit():
                count = "ALL" if frame.count is None else min(frame.count, 2**31 - 1 - frame.offset)
                return f"SELECT * FROM {source} LIMIT {count}" + (
                    f" OFFSET {frame.offset}" if frame.offset else ""
                )
        raise TypeError(frame)

    def _gathered(self, source: str) -> str:
        return f"SELECT {'/*+ COALESCE(1) */ ' if self._one_task else ''}* FROM {source}"

    def _join(self, frame: f.Join, left: str, right: str) -> str:
        first, second = frame.inputs
        sizes = {"r": second.rows, "l": first.rows if frame.how == "inner" else None}
        small = {side: rows for side, rows in sizes.items() if rows is not None and rows <= BROADCAST_ROWS}
        hint = ""
        if self._one_task:
            hint = "/*+ MERGE(r) */ " if frame.on else ""
        elif small:
            hint = f"/*+ BROADCAST({min(small, key=small.__getitem__)}) */ "
        columns = ", ".join(f"{'l' if name in first.columns else 'r'}.`{name}`" for name in frame.columns)
        on = " AND ".join(f"l.`{name}` = r.`{name}`" for name in frame.on) or "true"
        return f"SELECT {hint}{columns} FROM {left} l {JOINS[frame.how]} {right} r ON {on}"

    def _named(self, names: tuple[str, ...], expressions: tuple[Expr, ...]) -> str:
        return ", ".join(
            f"{self.expression(expr)} AS `{name}`" for name, expr in zip(names, expressions, strict=True)
        )

    def expression(self, expr: Expr) -> str:
        parts = [self.expression(argument) for argument in expr.args]
        match expr.op:
            case "col":
                return quoted(expr.options)
            case "lit":
                value, column_type = expr.options
                return self._value(value) if value is not None else f"CAST(NULL AS {TYPES[column_type]})"
            case "native":
                return str(expr.options[0]).format(*parts)
            case "cast":
                return f"try_cast({parts[0]} AS {TYPES[expr.options[0]]})"
            case "is_in":
                return f"({parts[0]} IN ({', '.join(map(self._value, expr.options))}))"
            case "when":
                cases = (
                    f"WHEN {test} THEN {then}" for test, then in zip(parts[:-1:2], parts[1::2], strict=True)
                )
                return f"CASE {' '.join(cases)} ELSE {parts[-1]} END"
            case op if op in INFIX:
                return f"({parts[0]} {op} {parts[1]})"
        parts += map(self._value, expr.options)
        return TEMPLATES[expr.op].format(*parts, all=", ".join(parts))

    def _value(self, value: Value) -> str:
        if isinstance(value, str):
            return ":" + self._markers.setdefault(value, f"t{len(self._markers)}")
        if isinstance(value, bool):
            return str(value)
        return f"CAST('{value!r}' AS DOUBLE)" if isinstance(value, float) else f"({value}L)"
