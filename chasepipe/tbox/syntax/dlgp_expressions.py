"""The comparisons, arithmetic, functions and aggregates that we add to DLGP."""

from __future__ import annotations

from difflib import get_close_matches
from typing import Literal

from chasepipe.errors import InputError
from chasepipe.logic.builtins import BUILTINS, MANY
from chasepipe.logic.builtins.strings import compile_pattern
from chasepipe.logic.rules import Aggregate, Call, Expression
from chasepipe.logic.terms import Constant, Variable
from chasepipe.tbox.syntax.dlgp_terms import Terms
from chasepipe.tbox.syntax.limits import MAX_NESTING
from chasepipe.tbox.syntax.statements import Equation

COMPARISONS = frozenset({"=", "==", "!=", "<", "<=", ">", ">="})
PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2}
OPERATORS = COMPARISONS.union(PRECEDENCE)

_AGGREGATES: dict[str, Literal["count", "sum", "min", "max"]] = {
    "count": "count",
    "sum": "sum",
    "min": "min",
    "max": "max",
}
# Where a function takes a regular expression, and its flags.
_PATTERNS = {"regex": slice(1, 3), "replace": slice(1, 4, 2), "hastoken": slice(1, 2)}


def _function_name(token: str) -> str:
    return token.removeprefix("#").lower()


class Expressions:
    def __init__(self, terms: Terms) -> None:
        self.terms, self.tokens = terms, terms.tokens

    def condition(self) -> Equation | Call | Aggregate:
        tokens, first = self.tokens, self.tokens.at
        if tokens.items[first + 1] == "=" and self._is_aggregate(first + 2):
            return self._aggregate()
        left = self._arithmetic(0)
        if isinstance(left, Call) and tokens.peek() not in COMPARISONS and tokens.items[first][0] == "#":
            self._check_nesting(left, first)
            return left
        if tokens.peek() not in COMPARISONS:
            raise tokens.unexpected("a comparison", "Write an atom as in p(X), or a comparison as in X < 3.")
        operator = tokens.peek()
        call = self._comparison(left, 0)
        self._check_nesting(call, first)
        return Equation(*call.args) if operator == "=" else call

    def _comparison(self, left: Expression, depth: int) -> Call:
        operator = self.tokens.take()
        return Call("=" if operator == "==" else operator, (left, self._arithmetic(depth)))

    def _expression(self, depth: int) -> Expression:
        left = self._arithmetic(depth)
        return self._comparison(left, depth) if self.tokens.peek() in COMPARISONS else left

    def _arithmetic(self, depth: int, weakest: int = 1) -> Expression:
        left = self._operand(depth)
        while PRECEDENCE.get(self.tokens.peek(), 0) >= weakest:
            operator = self.tokens.take()
            left = Call(operator, (left, self._arithmetic(depth, PRECEDENCE[operator] + 1)))
        return left

    def _operand(self, depth: int) -> Expression:
        tokens = self.tokens
        if depth > MAX_NESTING:
            raise self._too_deep(tokens.at)
        token, following = tokens.peek(), tokens.items[tokens.at + 1]
        if tokens.accept("("):
            inner = self._expression(depth + 1)
            tokens.expect(")", "an operator or ')'", "Close the bracket.")
            return inner
        if token == "-" and not following.lstrip(".")[:1].isdigit():
            tokens.take()
            return Call("neg", (self._operand(depth + 1),))
        if following == "(" and (token[:1].isalpha() or token[:1] in "#:"):
            return self._call(depth)
        return self.terms.term()

    def _call(self, depth: int) -> Call:
        tokens, first = self.tokens, self.tokens.at
        name = _function_name(tokens.take())
        if name in _AGGREGATES:
            raise self._misplaced(name, first)
        if name not in BUILTINS:
            near = get_close_matches(name, BUILTINS, 1)
            fix = f"Did you mean {near[0]}?" if near else "Use one of the functions in docs/rules.md."
            raise tokens.error(f"There is no function {tokens.items[first]!r}.", fix, first)
        tokens.take()
        arguments = [] if tokens.peek() == ")" else tokens.separated(lambda: self._expression(depth + 1))
        tokens.expect(")", "',' or ')'", "Separate the arguments with commas, and close the bracket.")
        arity = BUILTINS[name].arity
        if len(arguments) not in arity:
            wanted = f"{arity[0]} or more" if arity[-1] == MANY else " or ".join(map(str, arity))
            noun = "argument" if wanted == "1" else "arguments"
            cause = f"{name} takes {wanted} {noun}, not {len(arguments)}."
            raise tokens.error(cause, "See the table of functions in docs/rules.md.", first)
        pattern = arguments[_PATTERNS.get(name, slice(0))]
        texts = [term.text for term in pattern if isinstance(term, Constant)]
        if pattern and len(texts) == len(pattern):
            try:
                compile_pattern(*texts)
            except InputError as error:
                raise tokens.error(error.cause, error.fix, first) from None
        return Call(name, tuple(arguments))

    def _is_aggregate(self, at: int) -> bool:
        return _function_name(self.tokens.items[at]) in _AGGREGATES and self.tokens.items[at + 1] == "("

    def _aggregate(self) -> Aggregate:
        tokens = self.tokens
        result = self.terms.term()
        first = tokens.at + 1
        function = _AGGREGATES[_function_name(tokens.items[first])]
        tokens.at = first + 2
        fix = "An aggregate ranges over variables. Compute a value first, as in: V = A * B, S = sum(V, Id)."
        if tokens.peek() in ("*", ")"):
            raise tokens.unexpected("a variable", "Name what tells the rows apart, as in: N = count(X, Y).")
        terms = tokens.separated(self.terms.term)
        tokens.expect(")", "',' or ')'", fix)
        over = tuple(term for term in terms if isinstance(term, Variable))
        if len(over) < len(terms):
            raise tokens.error(f"{function} is given a constant.", fix, first)
        if function in ("min", "max") and len(over) > 1:
            fix = "To choose among the values of one match, use least(A, B) or greatest(A, B)."
            raise tokens.error(f"{function} is an aggregate, and takes one variable.", fix, first)
        if not isinstance(result, Variable) or tokens.peek() in OPERATORS:
            raise self._misplaced(function, first)
        return Aggregate(result, function, over)

    def _misplaced(self, function: str, at: int) -> InputError:
        cause = f"The aggregate {function} must stand alone, after a variable and '='."
        return self.tokens.error(cause, f"Name its result first, as in: N = {function}(Y), N > 1.", at)

    def _check_nesting(self, call: Call, first: int) -> None:
        """A chain such as 1 + 1 + ... is deep without brackets, and later passes recurse into it."""
        level = [call]
        for _ in range(MAX_NESTING):
            level = [each for parent in level for each in parent.args if isinstance(each, Call)]
            if not level:
                return
        raise self._too_deep(first)

    def _too_deep(self, at: int) -> InputError:
        cause = f"This expression is nested more than {MAX_NESTING} deep."
        return self.tokens.error(cause, "Give its parts names, as in: T = A + B, S = T + C.", at)
