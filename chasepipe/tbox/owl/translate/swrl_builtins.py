"""The built-ins of SWRL in terms of ours."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

from chasepipe.logic.builtins import BUILTINS
from chasepipe.logic.rules import Call, Expression

SWRLB = "http://www.w3.org/2003/11/swrlb#"

_TESTS = {
    "equal": "=",
    "notEqual": "!=",
    "lessThan": "<",
    "lessThanOrEqual": "<=",
    "greaterThan": ">",
    "greaterThanOrEqual": ">=",
    "stringEqualIgnoreCase": "equalsignorecase",
    "contains": "contains",
    "containsIgnoreCase": "containsignorecase",
    "startsWith": "strstarts",
    "endsWith": "strends",
    "matches": "regex",
}

_ADDITIONS = (
    "add addYearMonthDurations addDayTimeDurations addYearMonthDurationToDateTime "
    "addDayTimeDurationToDateTime addYearMonthDurationToDate addDayTimeDurationToDate "
    "addDayTimeDurationToTime"
)
_SUBTRACTIONS = (
    "subtract subtractYearMonthDurations subtractDayTimeDurations subtractDates subtractTimes "
    "subtractYearMonthDurationFromDateTime subtractDayTimeDurationFromDateTime "
    "subtractYearMonthDurationFromDate subtractDayTimeDurationFromDate subtractDayTimeDurationFromTime "
    "subtractDateTimesYieldingDayTimeDuration"
)

# The first argument of these is the result of applying the function to the others.
_FUNCTIONS = {
    **dict.fromkeys(_ADDITIONS.split(), "+"),
    **dict.fromkeys(_SUBTRACTIONS.split(), "-"),
    **{name: name for name in ("mod", "pow", "abs", "floor", "round", "sin", "cos", "tan")},
    **{name: name for name in ("translate", "replace")},
    "multiply": "*",
    "divide": "/",
    "integerDivide": "idiv",
    "unaryPlus": "number",
    "unaryMinus": "neg",
    "ceiling": "ceil",
    "roundHalfToEven": "roundhalftoeven",
    "booleanNot": "not",
    "stringConcat": "concat",
    "substring": "substr",
    "stringLength": "strlen",
    "normalizeSpace": "normalizespace",
    "upperCase": "ucase",
    "lowerCase": "lcase",
    "substringBefore": "strbefore",
    "substringAfter": "strafter",
}


def as_test(iri: str, arguments: Sequence[Expression]) -> Call | None:
    """The condition that the atom puts on known arguments. None if the built-in is not supported."""
    name = iri.removeprefix(SWRLB)
    if name in _TESTS:
        return _call(_TESTS[name], arguments)
    if name == "tokenize" and arguments:
        return _call("hastoken", [*arguments[1:], arguments[0]])
    result = as_function(iri, arguments[1:])
    return None if result is None or not arguments else Call("=", (arguments[0], result))


def as_function(iri: str, operands: Sequence[Expression]) -> Expression | None:
    """The value of the atom's first argument, given the others."""
    name = iri.removeprefix(SWRLB)
    if name == "equal" and len(operands) == 1:
        return operands[0]
    if name in ("add", "multiply") and operands:
        return reduce(lambda left, right: Call(_FUNCTIONS[name], (left, right)), operands)
    return _call(_FUNCTIONS[name], operands) if name in _FUNCTIONS else None


def _call(function: str, arguments: Sequence[Expression]) -> Call | None:
    return Call(function, tuple(arguments)) if len(arguments) in BUILTINS[function].arity else None
