"""The parts of dates and times, and arithmetic with durations."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import partial

from chasepipe.logic import literals
from chasepipe.logic.builtins import operands
from chasepipe.logic.terms import STRING, Constant
from chasepipe.logic.values import DAY, Duration, Moment, day_number, spell_zone


def _shift(start: Moment, months: int, seconds: int | Fraction) -> Constant | None:
    if start.kind == "time":
        return None if months else literals.moment(start._replace(seconds=(start.seconds + seconds) % DAY))
    year, month, day = start.day
    new_year, new_month = divmod(year * 12 + month - 1 + months, 12)
    first = day_number(new_year, new_month + 1, 1)
    following = day_number(new_year + 1, 1, 1) if new_month == 11 else day_number(new_year, new_month + 2, 1)
    days = min(first + day, following) - 1 - day_number(year, month, day)  # 31 January + P1M ends February
    if start.kind == "date":
        seconds -= seconds % DAY
    return literals.moment(start._replace(seconds=start.seconds + days * DAY + seconds))


def add(left: Constant, right: Constant, sign: int = 1) -> Constant | None:
    length = operands.duration(right)
    if length is None:
        return add(right, left) if sign == 1 and operands.duration(left) else None
    months, seconds = sign * length.months, sign * length.seconds
    if start := operands.moment(left):
        return _shift(start, months, seconds)
    if other := operands.duration(left):
        total = Duration(other.months + months, other.seconds + seconds)
        return literals.duration(total) if total.months * total.seconds >= 0 else None
    return None


def subtract(left: Constant, right: Constant) -> Constant | None:
    end, start = operands.moment(left), operands.moment(right)
    if end and start and (end.kind == "time") == (start.kind == "time"):
        return literals.duration(Duration(0, end.seconds - start.seconds))
    return add(left, right, -1)


def _day_part(index: int, operand: Constant) -> Constant | None:
    value = operands.moment(operand)
    return literals.exact_number(value.day[index]) if value and value.kind != "time" else None


def _clock_part(index: int, operand: Constant) -> Constant | None:
    value = operands.moment(operand)
    return literals.exact_number(value.clock[index]) if value and value.kind != "date" else None


def _date(operand: Constant) -> Constant | None:
    value = operands.moment(operand)
    if value is None or value.kind == "time":
        return None
    return literals.moment(Moment("date", day_number(*value.day) * DAY, False))


def _date_time(operand: Constant) -> Constant | None:
    value = operands.moment(operand)
    return literals.moment(value._replace(kind="dateTime")) if value and value.kind != "time" else None


def _days(operand: Constant) -> Constant | None:
    length = operands.duration(operand)
    return literals.exact_number(Fraction(length.seconds, DAY)) if length and not length.months else None


def _zone(operand: Constant) -> Constant | None:
    value = operands.moment(operand)
    return Constant(spell_zone(value), STRING) if value else None


UNARY: dict[str, Callable[[Constant], Constant | None]] = {
    **{name: partial(_day_part, index) for index, name in enumerate(("year", "month", "day"))},
    **{name: partial(_clock_part, index) for index, name in enumerate(("hours", "minutes", "seconds"))},
    "tz": _zone,
    "date": _date,
    "datetime": _date_time,
    "days": _days,
}
