"""Whether a data value can be found that lies outside some ranges."""

from __future__ import annotations

from functools import lru_cache, reduce
from operator import or_
from typing import NamedTuple

from chasepipe.logic.budget import OutOfBudget
from chasepipe.logic.dataranges.partition import Partition
from chasepipe.logic.dataranges.ranges import EVERY_VALUE, deserialise
from chasepipe.logic.terms import Constant

MOST_LISTED = 300  # a byte's


class Cover(NamedTuple):
    """Every data value lies in one of the ranges, or is one of the values."""

    ranges: tuple[str, ...]
    values: tuple[Constant, ...]


@lru_cache(maxsize=10_000)
def cover(excluded: frozenset[str], taken: int) -> Cover | None:
    """None if more than `taken` values lie outside the serialised ranges, so that there is room to choose."""
    ranges = {text: deserialise(text) for text in sorted(excluded)}
    partition = Partition(ranges.values())
    if not partition.is_decided:
        raise OutOfBudget
    regions = {text: partition.region(data_range) for text, data_range in ranges.items()}
    everything = partition.region(EVERY_VALUE)
    rest = everything & ~reduce(or_, regions.values(), 0)
    if partition.at_least(rest) > taken:
        return None
    if (values := partition.members(rest, MOST_LISTED)) is None:
        raise OutOfBudget
    for text in ranges:
        others = [region for other, region in regions.items() if other != text]
        if everything & ~reduce(or_, others, 0) == rest:
            del regions[text]
    return Cover(tuple(regions), tuple(values))
