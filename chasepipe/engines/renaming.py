"""Between the names of a merged individual (`term`) and the one that stands for it (`kept`)."""

from __future__ import annotations

from collections.abc import Sequence

from chasepipe.engines.algebra.expressions import coalesce, col
from chasepipe.engines.algebra.frames import Frame
from chasepipe.engines.runner import Runner


def rename(frame: Frame, columns: Sequence[str], merged: Frame | None, engine: Runner | None = None) -> Frame:
    """Replace each `term` of `merged` by its `kept` one, where any other columns of `merged` agree.

    Give the `engine` where the columns may be many.
    """
    if merged is None:
        return frame
    for at, name in enumerate(columns):
        frame = engine.shallow(frame, at) if engine else frame
        lookup = merged.with_columns(**{name: col("term")}, renamed=col("kept")).drop(
            *{"term", "kept"} - {name}
        )
        joined = frame.join(lookup, "left").at_most(frame.rows)
        frame = joined.select(*frame.columns, **{name: coalesce(col("renamed"), col(name))})
    return frame


def with_every_name(frame: Frame, columns: Sequence[str], names: Frame | None, engine: Runner) -> Frame:
    """Each row once for every name of its individuals. `names` lists the kept ones as their own, too."""
    if names is None:
        return frame
    inverse = names.select(term=col("kept"), kept=col("term"))
    for at, name in enumerate(columns):
        frame = rename(engine.shallow(frame, at), [name], inverse).at_most(None)
    return frame
