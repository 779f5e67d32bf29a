"""The rounds of a chase as the bars of a plot."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

MOST_BARS = 80
TICKS = 4


class Bar(NamedTuple):
    """One round, or several in a long run."""

    label: str
    steps: str
    facts: int
    nulls: int
    depth: int  # the greatest so far
    seconds: float


class Plot(NamedTuple):
    bars: list[Bar]
    rounds_per_bar: int
    tick: int  # TICKS of them make the height of the plot
    depth_tick: int  # 0 if nothing was invented


def plot_rounds(rounds: Sequence[Mapping[str, Any]]) -> Plot:
    size, bars, depth = max(1, math.ceil(len(rounds) / MOST_BARS)), [], 0
    for start in range(0, len(rounds), size):
        some = rounds[start : start + size]
        depth = max(depth, *(each["null_depth"] for each in some))
        facts, nulls, seconds = (
            sum(each[key] for each in some) for key in ("new_facts", "new_nulls", "seconds")
        )
        label = "–".join(dict.fromkeys([str(start + 1), str(start + len(some))]))
        steps = ", ".join(dict.fromkeys(each["step"] for each in some))
        bars.append(Bar(label, steps, facts, nulls, depth, seconds))
    highest = max((max(each.facts, each.nulls) for each in bars), default=0)
    return Plot(bars, size, _round_up(highest / TICKS), math.ceil(depth / TICKS))


def _round_up(value: float) -> int:
    """To a whole number that reads well on an axis."""
    unit = 10 ** math.floor(math.log10(max(value, 1)))
    return next(int(each * unit) for each in (1, 1.5, 2, 3, 4, 5, 6, 8, 10) if int(each * unit) >= value)
