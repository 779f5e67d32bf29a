"""Annotations that must not become facts."""

from __future__ import annotations

import logging
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator

from chasepipe.logic.terms import NULL, Constant
from chasepipe.tbox.owl.model import Argument, Axiom, Node
from chasepipe.tbox.owl.read.vocabulary import Vocabulary

log = logging.getLogger(__name__)

_ASSERTIONS = ("ClassAssertion", "ObjectPropertyAssertion", "DataPropertyAssertion", "AnnotationAssertion")


def without_header(axioms: list[Axiom], iris: Collection[str], values: Iterable[Argument]) -> list[Axiom]:
    """Less the annotations of the ontology, and the blank nodes that hang only off those or off `values`."""
    kept, roots = [], list(values)
    for axiom in axioms:
        if axiom.node.kind == "AnnotationAssertion" and axiom.node.args[1] in iris:
            roots.append(axiom.node.args[2])
        else:
            kept.append(axiom)
    hanging = set(_blank_nodes(roots))
    if not hanging:
        return kept
    links: defaultdict[Argument | None, set[Constant]] = defaultdict(set)
    for axiom in kept:
        links[_subject(axiom.node)].update(_blank_nodes(axiom.node.args))
    hanging = _reached(hanging, links)
    shared = {node for subject, nodes in links.items() if subject not in hanging for node in nodes}
    hanging -= _reached(shared, links)
    return [axiom for axiom in kept if _subject(axiom.node) not in hanging]


def without_schema_annotations(axioms: list[Axiom], vocabulary: Vocabulary) -> list[Axiom]:
    """Less the annotations of classes and properties that the axioms of a logical property would apply to."""
    kept = []
    counts: Counter[tuple[str, Argument]] = Counter()
    for axiom in axioms:
        kind, arguments = axiom.node
        if (
            kind == "AnnotationAssertion"
            and vocabulary.is_logical(arguments[0])
            and vocabulary.is_schema(arguments[1])
        ):
            counts[axiom.file, arguments[0]] += 1
        else:
            kept.append(axiom)
    for (file, name), count in counts.items():
        log.warning(
            "%s: <%s> is also a logical property, so "
            "its annotations of classes and properties are left out (%d)",
            file,
            name,
            count,
        )
    return kept


def _subject(axiom: Node) -> Argument | None:
    return axiom.args[1] if axiom.kind in _ASSERTIONS else None


def _blank_nodes(arguments: Iterable[Argument]) -> Iterator[Constant]:
    for argument in arguments:
        if isinstance(argument, Node):
            yield from _blank_nodes(argument.args)
        elif isinstance(argument, Constant) and argument.type == NULL:
            yield argument


def _reached(start: set[Constant], links: dict[Argument | None, set[Constant]]) -> set[Constant]:
    found, pending = set(start), list(start)
    while pending:
        new = links.get(pending.pop(), set()) - found
        found |= new
        pending += new
    return found
