"""Sticky rules (Calì, Gottlob and Pieris 2010): a term that is joined on is never lost afterwards."""

from __future__ import annotations

from collections.abc import Sequence

from chasepipe.logic.rules import Rule
from chasepipe.logic.terms import Variable
from chasepipe.tbox.analysis.positions import Position, positions_of
from chasepipe.tbox.analysis.skeleton import GROUND


def lost_join(rules: Sequence[Rule]) -> tuple[Rule, Variable] | None:
    """A marked variable that occurs twice in a body, or None if the plain rules are sticky."""
    bodies = [positions_of(atom for atom in rule.body if atom.predicate != GROUND) for rule in rules]
    writers: dict[Position, list[tuple[int, Variable]]] = {}
    marked = []
    for number, (rule, body) in enumerate(zip(rules, bodies, strict=True)):
        for variable in body:
            if any(variable not in atom.terms for atom in rule.head):
                if len(body[variable]) > 1:
                    return rule, variable
                marked.append((number, variable))
        for variable, places in positions_of(rule.head).items():
            if variable in body:
                for place in places:
                    writers.setdefault(place, []).append((number, variable))
    for number, variable in marked:  # grows as it is read
        places = bodies[number][variable]
        if len(places) > 1:
            return rules[number], variable
        marked += writers.pop(places[0], ())
    return None
