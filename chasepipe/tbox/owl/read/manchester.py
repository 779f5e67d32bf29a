"""OWL 2 Manchester syntax, with the frames that Protégé adds for general axioms and rules."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import pairwise

from chasepipe.files.document import Document
from chasepipe.tbox.owl.model import Argument, Axiom, Node
from chasepipe.tbox.owl.read.grammar import CHARACTERISTICS, nesting
from chasepipe.tbox.owl.read.manchester_expressions import (
    ExpressionParser,
    is_data_value,
    is_keyword,
    is_name,
)
from chasepipe.tbox.owl.read.source import MAX_NESTING, Reading, Source, checked_axiom, too_deep
from chasepipe.tbox.owl.read.tokens import Token, Tokens
from chasepipe.tbox.owl.read.vocabulary import Vocabulary

_ENTITY_FRAMES = {
    "Class:": "Class",
    "Datatype:": "Datatype",
    "ObjectProperty:": "ObjectProperty",
    "DataProperty:": "DataProperty",
    "AnnotationProperty:": "AnnotationProperty",
    "Individual:": "NamedIndividual",
}
# The sections with one axiom for each item: its kind, and what the item is.
_SECTIONS = {
    ("Class", "SubClassOf:"): ("SubClassOf", "class"),
    ("Class", "EquivalentTo:"): ("EquivalentClasses", "class"),
    ("Class", "DisjointWith:"): ("DisjointClasses", "class"),
    ("Datatype", "EquivalentTo:"): ("DatatypeDefinition", "range"),
    ("ObjectProperty", "Range:"): ("ObjectPropertyRange", "class"),
    ("ObjectProperty", "InverseOf:"): ("InverseObjectProperties", "property"),
    ("DataProperty", "Range:"): ("DataPropertyRange", "range"),
    ("AnnotationProperty", "Domain:"): ("AnnotationPropertyDomain", "name"),
    ("AnnotationProperty", "Range:"): ("AnnotationPropertyRange", "name"),
    ("AnnotationProperty", "SubPropertyOf:"): ("SubAnnotationPropertyOf", "name"),
    ("NamedIndividual", "SameAs:"): ("SameIndividual", "value"),
    ("NamedIndividual", "DifferentFrom:"): ("DifferentIndividuals", "value"),
    **{
        (f"{sort}Property", section): (kind.format(sort), item)
        for sort in ("Object", "Data")
        for section, kind, item in (
            ("Domain:", "{}PropertyDomain", "class"),
            ("SubPropertyOf:", "Sub{}PropertyOf", "property"),
            ("EquivalentTo:", "Equivalent{}Properties", "property"),
            ("DisjointWith:", "Disjoint{}Properties", "property"),
        )
    },
}
# The frames that are one axiom.
_AXIOM_FRAMES = {
    "EquivalentClasses:": ("EquivalentClasses", "class"),
    "DisjointClasses:": ("DisjointClasses", "class"),
    "EquivalentProperties:": ("Equivalent{}Properties", "property"),
    "DisjointProperties:": ("Disjoint{}Properties", "property"),
    "SameIndividual:": ("SameIndividual", "value"),
    "DifferentIndividuals:": ("DifferentIndividuals", "value"),
}
_FRAMES = {*_ENTITY_FRAMES, *_AXIOM_FRAMES, "Rule:", "Import:"}


def read_manchester(document: Document) -> Source:
    tokens = Tokens(document)
    while tokens.accept("Prefix:"):
        tokens.declare_prefix()
    iris = []
    if tokens.accept("Ontology:"):
        while is_name(tokens.peek()):
            iris.append(tokens.iri(tokens.next()))
    imports = [tokens.iri(name) for keyword, name in pairwise(tokens.all) if keyword.text == "Import:"]
    left_out: list[Argument] = []
    return Source(
        document.name,
        partial(_survey, tokens),
        lambda vocabulary: _FrameParser(tokens, vocabulary).read(left_out),
        iris,
        imports,
        tokens.prefixes,
        left_out,
    )


def _declares(name: Token, following: Token) -> bool:
    """A frame may be about an expression or an anonymous individual instead."""
    return (
        is_name(name)
        and not name.text.startswith("_:")
        and (is_keyword(following) or following.kind == "end")
    )


def _survey(tokens: Tokens, vocabulary: Vocabulary) -> None:
    for keyword, name, following in zip(tokens.all, tokens.all[1:], tokens.all[2:], strict=False):
        if keyword.text in _ENTITY_FRAMES and _declares(name, following):
            vocabulary.declared[_ENTITY_FRAMES[keyword.text]].add(tokens.iri(name))


class _FrameParser:
    def __init__(self, tokens: Tokens, vocabulary: Vocabulary) -> None:
        self._tokens, self._vocabulary = tokens, vocabulary
        self._parse = parse = ExpressionParser(tokens, vocabulary)
        self._axioms: list[Axiom] = []
        self._items: dict[str, Callable[[], Argument]] = {
            "class": parse.description,
            "range": partial(parse.description, "Data"),
            "property": parse.property,
            "name": parse.name,
            "value": parse.value,
        }

    def read(self, left_out: list[Argument]) -> Reading:
        tokens = self._tokens
        while (keyword := tokens.peek()).kind != "end":
            if keyword.text == "Annotations:":
                left_out += self._skip_annotations()
                continue
            tokens.next()
            if keyword.text == "Import:":
                tokens.next()
            elif keyword.text in _ENTITY_FRAMES:
                self._frame(_ENTITY_FRAMES[keyword.text])
            elif keyword.text in _AXIOM_FRAMES:
                self._add(partial(self._listed_axiom, *_AXIOM_FRAMES[keyword.text]))
            elif keyword.text == "Rule:":
                self._add(self._rule)
            else:
                raise tokens.unexpected(keyword, 'a frame such as "Class:"')
        return self._axioms, []

    def _add(self, parse: Callable[[], Node]) -> None:
        self._skip_annotations()
        line, column = self._tokens.place(self._tokens.peek())
        node = parse()
        if nesting(node) > MAX_NESTING:
            raise too_deep(self._tokens.file, line, column)
        self._axioms += checked_axiom(node, self._tokens.file, line)

    def _skip_annotations(self) -> list[Argument]:
        """Their values."""
        tokens, open_lists = self._tokens, 0
        values: list[Argument] = []
        while True:
            while tokens.accept("Annotations:"):
                open_lists += 1
            if not open_lists:
                return values
            self._parse.name()
            values.append(self._parse.value())
            if not tokens.accept(","):
                open_lists -= 1

    def _frame(self, entity: str) -> None:
        tokens = self._tokens
        self._skip_annotations()
        line, declares = tokens.place(tokens.peek())[0], _declares(tokens.peek(), tokens.peek(1))
        item = {
            "Class": "class",
            "Datatype": "range",
            "ObjectProperty": "property",
            "NamedIndividual": "value",
        }
        subject = self._items[item.get(entity, "name")]()
        if declares:
            self._axioms += checked_axiom(Node("Declaration", (Node(entity, (subject,)),)), tokens.file, line)
        while (section := tokens.peek()).kind != "end" and section.text not in _FRAMES:
            if section.text == "Annotations:" and isinstance(subject, Node):
                self._skip_annotations()
                continue
            tokens.next()
            self._parse.separated(partial(self._add, partial(self._entry, entity, subject, section)))

    def _entry(self, entity: str, subject: Argument, section: Token) -> Node:
        parse = self._parse
        if (entity, section.text) in _SECTIONS:
            kind, item = _SECTIONS[entity, section.text]
            return Node(kind, (subject, self._items[item]()))
        match entity, section.text:
            case _, "Annotations:":
                return Node("AnnotationAssertion", (parse.name(), subject, parse.value()))
            case "Class", "SuperClassOf:":
                return Node("SubClassOf", (parse.description(), subject))
            case "Class", "Individuals:":
                return Node("ClassAssertion", (subject, parse.value()))
            case "Class", "DisjointUnionOf:":
                return Node("DisjointUnion", (subject, *parse.separated(parse.description)))
            case "Class", "HasKey:":
                return self._key(subject)
            case "ObjectProperty", "SubPropertyChain:":
                chain = Node("ObjectPropertyChain", tuple(parse.separated(parse.property, "o")))
                return Node("SubObjectPropertyOf", (chain, subject))
            case (("ObjectProperty" | "DataProperty"), "Characteristics:"):
                word = self._tokens.next()
                if word.text not in (CHARACTERISTICS if entity == "ObjectProperty" else ("Functional",)):
                    raise self._tokens.unexpected(word, "a characteristic such as Functional")
                return Node(word.text + entity, (subject,))
            case "NamedIndividual", "Types:":
                return Node("ClassAssertion", (parse.description(), subject))
            case "NamedIndividual", "Facts:":
                negative = "Negative" if self._tokens.accept("not") else ""
                name, value = parse.property(), parse.value()
                sort = "Data" if is_data_value(value) else "Object"
                return Node(f"{negative}{sort}PropertyAssertion", (name, subject, value))
        raise self._tokens.unexpected(section, "a comma, a section of this frame, or another frame")

    def _key(self, owner: Argument) -> Node:
        key = [self._parse.property()]
        while self._tokens.accept(",") or is_name(self._tokens.peek()):
            key.append(self._parse.property())
        objects = tuple(each for each in key if not self._vocabulary.is_data(each))
        data = tuple(filter(self._vocabulary.is_data, key))
        return Node("HasKey", (owner, Node("Properties", objects), Node("Properties", data)))

    def _listed_axiom(self, kind: str, item: str) -> Node:
        items = tuple(self._parse.separated(self._items[item]))
        return Node(kind.format("Data" if any(map(self._vocabulary.is_data, items)) else "Object"), items)

    def _rule(self) -> Node:
        tokens, parse = self._tokens, self._parse
        body = [] if tokens.peek().text == "->" else parse.separated(parse.atom)
        tokens.expect("->")
        head = [] if is_keyword(tokens.peek()) or tokens.peek().kind == "end" else parse.separated(parse.atom)
        return Node("DLSafeRule", (Node("Body", tuple(body)), Node("Head", tuple(head))))
