"""Connected components in about logarithmically many joins."""

from __future__ import annotations

from collections.abc import Sequence

from chasepipe.engines.algebra.expressions import col, greatest, least
from chasepipe.engines.algebra.frames import Frame, union
from chasepipe.engines.protocol import Engine
from chasepipe.engines.renaming import rename


def components(engine: Engine, edges: Frame, within: Sequence[str] = ()) -> Frame | None:
    """Each node (`term`) but the least of its component, with that least one (`kept`).

    The edges are `a0` and `a1`, in a separate graph for each value of the `within` columns.
    """
    ends = col("a0"), col("a1")
    result = None
    while True:
        edges = edges.filter(ends[0].ne(ends[1])).select(*within, a0=greatest(*ends), a1=least(*ends))
        edges = engine.materialize(edges.distinct())
        if not edges.rows:
            return result
        hooked = edges.select(*within, term=ends[0], kept=ends[1])
        hooked = _flatten(
            engine, hooked.group_by([*within, "term"], kept=col("kept").aggregate("min")), within
        )
        result = engine.materialize(union([rename(result, ["kept"], hooked), hooked])) if result else hooked
        if hooked.rows == edges.rows:  # every edge became a hook
            return result
        edges = rename(edges, ["a0", "a1"], hooked)


def _flatten(engine: Engine, forest: Frame, within: Sequence[str]) -> Frame:
    """Point every node at its root, halving the height each time."""
    forest = engine.materialize(forest)
    while engine.rows(forest.join(forest.select(*within, kept=col("term")), "semi").limit(1)):
        forest = engine.materialize(rename(forest, ["kept"], forest))
    return forest
