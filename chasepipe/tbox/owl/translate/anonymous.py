"""Claims about anonymous individuals, which say that such individuals exist."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from chasepipe.logic.terms import NOTHING, NULL, THING, Constant
from chasepipe.tbox.owl.model import Argument, Axiom, Node
from chasepipe.tbox.owl.translate.negations import node

# The rule with this body and an empty head, but over all individuals, named or not.
NO_MATCH = "NoMatch"


def anonymous_in(argument: Argument) -> Iterator[Constant]:
    pending = [argument]
    for each in pending:
        if isinstance(each, Node):
            pending.extend(each.args)
        elif isinstance(each, Constant) and each.type == NULL:
            yield each


def components(axioms: Iterable[Axiom]) -> list[list[Axiom]]:
    """The axioms that mention anonymous individuals, grouped by those that they share."""
    mentions: dict[Constant, list[Axiom]] = {}
    for axiom in axioms:
        for individual in anonymous_in(axiom.node):
            mentions.setdefault(individual, []).append(axiom)
    groups = []
    while mentions:
        group, pending = dict[Axiom, None](), [next(iter(mentions))]
        for individual in pending:
            for axiom in mentions.pop(individual, ()):
                group[axiom] = None
                pending.extend(anonymous_in(axiom.node))
        groups.append(list(group))
    return groups


def denial(assertions: Sequence[Node]) -> Node | None:
    """An axiom saying that no individuals are as the connected assertions describe, if there is one."""
    classes: dict[Constant, list[Argument]] = {}
    edges: list[tuple[Argument, Constant, Constant]] = []
    for assertion in assertions:
        individuals = list(anonymous_in(assertion))
        for individual in individuals:
            classes.setdefault(individual, [])
        if assertion.kind == "ObjectPropertyAssertion" and len(individuals) == 2:
            edges.append((assertion.args[0], individuals[0], individuals[1]))
        elif (described := _description(assertion)) and not any(anonymous_in(described[1])):
            classes[described[0]].append(described[1])
        else:
            return None
    if len(edges) == len(classes) - 1:  # a tree, which one class expression describes
        return node("SubClassOf", _roll_up(next(iter(classes)), classes, edges), NOTHING.name)
    variables = {individual: node("Variable", individual.text) for individual in classes}
    atoms = [node("ObjectPropertyAtom", role, variables[one], variables[other]) for role, one, other in edges]
    atoms += [node("ClassAtom", each, variables[owner]) for owner in classes for each in classes[owner]]
    return node(NO_MATCH, *atoms)


def _description(assertion: Node) -> tuple[Constant, Argument] | None:
    """The assertion as one about the class of an anonymous individual."""
    kind = assertion.kind.removeprefix("Negative")
    expression: Argument
    match (kind, assertion.args):
        case ("ClassAssertion", (expression, Constant(_, "null") as owner)):
            pass
        case ("ObjectPropertyAssertion", (role, Constant(_, "null") as owner, target)):
            expression = node("ObjectHasValue", role, target)
        case ("ObjectPropertyAssertion", (role, source, Constant(_, "null") as owner)):
            expression = node("ObjectHasValue", node("ObjectInverseOf", role), source)
        case ("DataPropertyAssertion", (role, Constant(_, "null") as owner, value)):
            expression = node("DataHasValue", role, value)
        case ("SameIndividual" | "DifferentIndividuals", (Constant(_, "null") as owner, other)) | (
            "SameIndividual" | "DifferentIndividuals",
            (other, Constant(_, "null") as owner),
        ):
            expression = node("ObjectOneOf", other)
        case _:
            return None
    is_negative = kind != assertion.kind or kind == "DifferentIndividuals"
    return owner, node("ObjectComplementOf", expression) if is_negative else expression


def _roll_up(
    root: Constant,
    classes: dict[Constant, list[Argument]],
    edges: Sequence[tuple[Argument, Constant, Constant]],
) -> Node:
    parts = [THING.name, *classes[root]]
    others = [edge for edge in edges if root not in edge[1:]]
    for role, source, target in edges:
        if root in (source, target):
            link, child = (role, target) if source == root else (node("ObjectInverseOf", role), source)
            parts.append(node("ObjectSomeValuesFrom", link, _roll_up(child, classes, others)))
    return node("ObjectIntersectionOf", *parts)
