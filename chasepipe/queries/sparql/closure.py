"""The pairs that paths of edges connect. Frames have the columns `start` and `end`."""

from __future__ import annotations

from chasepipe.engines.algebra.expressions import COUNT, col
from chasepipe.engines.algebra.frames import Frame, union
from chasepipe.engines.protocol import Engine

# Most hierarchies end within this many rounds, and then longer jumps would be wasted work.
PLAIN_ROUNDS = 4
MOST_PARTS = 8


def reachable(engine: Engine, edges: Frame, starts: Frame | None) -> Frame:
    """By one edge or more, and only from `starts` if they are given.

    Invariant: `found` has the paths of up to some length, which is at least that of a jump, and one more
    jump from `latest` gives the next ones. Jumps double while that does not make them more numerous.
    """
    jumps = edges = engine.materialize(edges)
    latest = engine.materialize(edges.join(starts, "semi")) if starts else edges
    found, rounds, doubling = [latest], 0, True
    while latest.rows:
        latest = engine.materialize(_compose(latest, jumps).distinct().join(union(found), "anti"))
        found.append(latest)
        rounds += 1
        doubling = doubling and (rounds < PLAIN_ROUNDS or _fan_out(engine, jumps) <= 2 * (edges.rows or 0))
        if latest.rows and doubling and rounds >= PLAIN_ROUNDS:
            jumps = engine.materialize(_compose(jumps, jumps).distinct())
            found = [latest := engine.materialize(union(found))]
        elif len(found) > MOST_PARTS:
            found = [engine.materialize(union(found))]
    return union(found)


def _fan_out(engine: Engine, jumps: Frame) -> int:
    """The size of the jumps composed with themselves, without composing them."""
    into = jumps.select(via=col("end")).group_by(["via"], ins=COUNT)
    out_of = jumps.select(via=col("start")).group_by(["via"], outs=COUNT)
    [(size,)] = engine.rows(into.join(out_of).group_by([], size=(col("ins") * col("outs")).aggregate("sum")))
    return int(size)


def _compose(first: Frame, second: Frame) -> Frame:
    joined = first.select("start", via=col("end")).join(second.select("end", via=col("start")))
    return joined.select("start", "end")
