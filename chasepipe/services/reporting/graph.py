"""Which predicate feeds which: a part small enough to read, laid out in rows."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import count, pairwise
from statistics import fmean
from typing import NamedTuple, TypeAlias

from chasepipe.logic.rules import Rule
from chasepipe.logic.terms import Predicate
from chasepipe.tbox.analysis.graphs import Graph, derived, read_negatively
from chasepipe.tbox.analysis.position_graph import Step

MOST_NODES, MOST_EDGES, ROW_LENGTH = 24, 40, 6
WIDTH, NODE_WIDTH, NODE_HEIGHT, ROW_HEIGHT, MARGIN = 1000, 132, 28, 76, 14
# A predicate with more sources than this would fill the picture with them alone.
_MOST_FOLLOWED = 3
_LANES = (0, 5, -5, 10, -10)

Pair: TypeAlias = tuple[Predicate, Predicate]
Point: TypeAlias = tuple[float, float]


class Box(NamedTuple):
    predicate: Predicate
    x: float  # of the centre
    y: float
    dangerous: bool


class Arrow(NamedTuple):
    path: str
    invents: bool
    dangerous: bool


class Drawing(NamedTuple):
    boxes: list[Box]
    arrows: list[Arrow]
    height: int
    predicates: int  # in the whole graph
    edges: int  # between the boxes, drawn or not


def draw_dependencies(
    rules: Sequence[Rule], cycle: Sequence[Step], inferred: Mapping[Predicate, int]
) -> Drawing:
    """The cycle comes first, and then the predicates with most inferred facts and what feeds them."""
    feeds = _Feeds(rules)
    ring = [each.source[0] for each in cycle if not each.source[0].is_helper]
    dangerous = set(pairwise([*ring, *ring[:1]]))
    chosen = _choose(feeds, ring, inferred)
    edges = {
        (source, target): invents
        for target in chosen
        for source, invents in feeds.sources(target).items()
        if source in chosen
    }
    ranked = sorted(edges, key=lambda pair: (pair not in dangerous, max(map(chosen.index, pair)), pair))
    firsts = {each: pair for pair in reversed(ranked) for each in pair}  # so that no box is cut off
    drawn = sorted(ranked, key=lambda pair: pair not in (*dangerous, *firsts.values()))[:MOST_EDGES]
    rows = _rows(chosen, drawn)
    places = {each: place for at, row in enumerate(rows) for each, place in _places(row, at).items()}
    lanes: Counter[Point] = Counter()
    return Drawing(
        [Box(each, *place, each in ring) for each, place in places.items()],
        [
            Arrow(
                _path(places[pair[0]], places[pair[1]], places.values(), lanes),
                edges[pair],
                pair in dangerous,
            )
            for pair in reversed(drawn)
        ],
        (len(rows) - 1) * ROW_HEIGHT + NODE_HEIGHT + 3 * MARGIN,
        len(feeds.predicates),
        len(edges),
    )


class _Feeds:
    def __init__(self, rules: Sequence[Rule]) -> None:
        self._direct: defaultdict[Predicate, dict[Predicate, bool]] = defaultdict(dict)
        for rule in rules:
            existentials = set(rule.existentials)
            for target, terms in derived(rule):
                sources, invents = self._direct[target], not existentials.isdisjoint(terms)
                for source, _ in (*rule.body, *read_negatively(rule)):
                    sources[source] = sources.get(source, False) or invents
        mentioned = set(self._direct).union(*self._direct.values())
        self.predicates = sorted(each for each in mentioned if not each.is_helper)

    def sources(self, target: Predicate) -> dict[Predicate, bool]:
        """Looking through helpers, each with whether a rule on the way invents."""
        found: dict[Predicate, bool] = {}
        pending = [(target, False)]
        while pending:
            predicate, before = pending.pop()
            for source, invents in self._direct.get(predicate, {}).items():
                if source.is_helper and source not in found:
                    pending.append((source, before or invents))
                found[source] = found.get(source, False) or before or invents
        return {each: invents for each, invents in found.items() if not each.is_helper}

    def fan_in(self, target: Predicate) -> int:
        return len(self._direct.get(target, ()))


def _choose(feeds: _Feeds, ring: Sequence[Predicate], inferred: Mapping[Predicate, int]) -> list[Predicate]:
    def rank(predicate: Predicate) -> tuple[int, int, Predicate]:
        return -inferred.get(predicate, 0), -feeds.fan_in(predicate), predicate

    chosen = dict.fromkeys(ring)
    for seed in [*ring, *sorted(feeds.predicates, key=rank)]:
        if len(chosen) >= MOST_NODES:
            break
        chosen.update(dict.fromkeys([seed, *sorted(feeds.sources(seed), key=rank)[:_MOST_FOLLOWED]]))
    return list(chosen)[:MOST_NODES]


def _rows(nodes: Sequence[Predicate], edges: Collection[Pair]) -> list[list[Predicate]]:
    """Sources above their targets wherever no cycle forbids it, and each node near its neighbours."""
    graph = Graph(len(nodes), [(nodes.index(source), nodes.index(target)) for source, target in edges])
    order = [nodes[at] for members in graph.components() for at in sorted(members)]
    near = {node: [each for pair in edges if node in pair for each in pair if each != node] for node in nodes}
    levels: dict[Predicate, int] = {}  # neighbours never share one

    def has_room(level: int) -> bool:
        return list(levels.values()).count(level) < ROW_LENGTH

    for node in order:
        level = max((levels[each] + 1 for each in levels if each in near[node]), default=0)
        levels[node] = next(filter(has_room, count(level)))
    for node in reversed(order):  # a node moves down to just above its first neighbour below
        below = [levels[each] for each in order if each in near[node] and levels[each] > levels[node]]
        levels[node] = next(
            filter(has_room, range(min(below, default=0) - 1, levels[node], -1)), levels[node]
        )
    rows = [[each for each in order if levels[each] == level] for level in sorted(set(levels.values()))]
    for row in [*rows, *reversed(rows)] * 3:
        across = {each: x for other in rows for each, (x, _) in _places(other, 0).items()}
        row.sort(key=lambda node: fmean([across[each] for each in near[node]] or [WIDTH]))
    return rows


def _places(row: Sequence[Predicate], number: int) -> dict[Predicate, Point]:
    step = min((WIDTH - 2 * MARGIN) / len(row), 2 * NODE_WIDTH)
    y = 2 * MARGIN + NODE_HEIGHT / 2 + number * ROW_HEIGHT
    return {each: (round(WIDTH / 2 + (at - (len(row) - 1) / 2) * step), y) for at, each in enumerate(row)}


def _path(source: Point, target: Point, places: Collection[Point], lanes: Counter[Point]) -> str:
    """It crosses each row on its way between two boxes, since one behind a box would seem to start there.

    `lanes` counts the paths through each gap so far, which keeps them apart.
    """
    (x1, y1), (x2, y2), side = source, target, NODE_WIDTH / 2
    down = 1 if y2 > y1 else -1
    half = down * NODE_HEIGHT / 2
    if source == target:
        return f"M{x1 + side - 24:.0f} {y1 + half:.0f}c-10 -26 26 -26 14 0"
    points: list[Point] = [(x1, y1 + half)]
    for y in range(int(y1) + down * ROW_HEIGHT, int(y2), down * ROW_HEIGHT):
        row = sorted(x for x, level in places if level == y)
        gaps = [row[0] - side - MARGIN, *map(fmean, pairwise(row)), row[-1] + side + MARGIN]
        straight = x1 + (x2 - x1) * (y - y1) / (y2 - y1)
        gap = min((abs(each - straight), each) for each in gaps)[1]
        x = gap + _LANES[lanes[gap, y] % len(_LANES)]
        lanes[gap, y] += 1
        points += [(x, y - half), (x, y + half)]
    points.append((x2, y2 - half))
    for end, neighbour in ((0, 1), (-1, -2)):  # an end leans to where it leads, and a way back runs beside
        x, level = points[end]
        lean = max(-1, min(1, (points[neighbour][0] - x) / WIDTH * 3)) * side / 2
        points[end] = x + lean + (MARGIN if down < 0 else 0), level
    curves = (
        f"C{xa:.0f} {(ya + yb) / 2:.0f} {xb:.0f} {(ya + yb) / 2:.0f} {xb:.0f} {yb:.0f}"
        for (xa, ya), (xb, yb) in pairwise(points)
    )
    return "M{:.0f} {:.0f}".format(*points[0]) + "".join(curves)
