"""OBO 1.2 and 1.4, read by the mapping to OWL 2 that the OBO format defines."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping

from chasepipe.errors import InputError
from chasepipe.files.document import Document
from chasepipe.logic.literals import FALSE, TRUE, literal
from chasepipe.logic.rules import Gap, Origin
from chasepipe.logic.terms import OWL, RDFS, XSD, Constant, Predicate
from chasepipe.tbox.owl.model import Argument, Axiom, Node
from chasepipe.tbox.owl.read.functional import read_functional
from chasepipe.tbox.owl.read.obo_names import OBO, OBO_IN_OWL, Names
from chasepipe.tbox.owl.read.obo_stanzas import Clause, Stanza, parse_stanzas, unescape
from chasepipe.tbox.owl.read.source import Reading, Source
from chasepipe.tbox.owl.read.vocabulary import Vocabulary

_CLASS_AXIOMS = {
    "is_a": "SubClassOf",
    "equivalent_to": "EquivalentClasses",
    "disjoint_from": "DisjointClasses",
}
_PROPERTY_AXIOMS = {
    "is_a": "Sub{}PropertyOf",
    "equivalent_to": "Equivalent{}Properties",
    "disjoint_from": "Disjoint{}Properties",
    "inverse_of": "InverseObjectProperties",
}
_CHARACTERISTICS = {
    "is_transitive": "TransitiveObjectProperty",
    "is_symmetric": "SymmetricObjectProperty",
    "is_asymmetric": "AsymmetricObjectProperty",
    "is_reflexive": "ReflexiveObjectProperty",
    "is_functional": "Functional{}Property",
    "is_inverse_functional": "InverseFunctionalObjectProperty",
}
_CHAINS = ("holds_over_chain", "equivalent_to_chain")
_JUNCTIONS = {"intersection_of": "ObjectIntersectionOf", "union_of": "ObjectUnionOf"}
_LOGICAL_TAGS = {
    "Term": {*_CLASS_AXIOMS, *_JUNCTIONS, "relationship"},
    "Typedef": {
        *_PROPERTY_AXIOMS,
        *_CHARACTERISTICS,
        *_CHAINS,
        *_JUNCTIONS,
        "transitive_over",
        "domain",
        "range",
    },
    "Instance": {"instance_of", "relationship"},
}
_BY_LETTERS = {tag.replace("_", ""): tag for tags in _LOGICAL_TAGS.values() for tag in tags}
_BOUNDS = {"cardinality": "Exact", "minCardinality": "Min", "maxCardinality": "Max"}
# Any other tag is an annotation property of the same name in oboInOwl.
_ANNOTATIONS = {
    "name": RDFS + "label",
    "comment": RDFS + "comment",
    "def": OBO + "IAO_0000115",
    "replaced_by": OBO + "IAO_0100001",
    "expand_expression_to": OBO + "IAO_0000424",
    "expand_assertion_to": OBO + "IAO_0000425",
    "is_anti_symmetric": OBO + "IAO_0000427",
    "namespace": OBO_IN_OWL + "hasOBONamespace",
    "alt_id": OBO_IN_OWL + "hasAlternativeId",
    "xref": OBO_IN_OWL + "hasDbXref",
    "subset": OBO_IN_OWL + "inSubset",
}
_SCOPES = {
    scope.upper(): f"{OBO_IN_OWL}has{scope}Synonym" for scope in ("Exact", "Broad", "Narrow", "Related")
}


def read_obo(document: Document) -> Source:
    header, stanzas = parse_stanzas(document)
    names = Names(header, stanzas)
    embedded = [(clause.line, _embedded(clause)) for clause in header.tagged("owl-axioms")]

    def survey(vocabulary: Vocabulary) -> None:
        for shorthand, iri in names.relations.items():
            vocabulary.shorthands.setdefault(shorthand, iri)
        for stanza in stanzas:
            if stanza.kind in _LOGICAL_TAGS:
                vocabulary.declared[_entity(stanza)].add(_subject(stanza, names))
            if stanza.kind == "Typedef" and stanza.has_flag("is_class_level"):
                vocabulary.class_level.add(_subject(stanza, names))
        for _, source in embedded:
            source.survey(vocabulary)

    def read(vocabulary: Vocabulary) -> Reading:
        mapping = _Mapping(names, vocabulary, document.name)
        for stanza in stanzas:
            mapping.add(stanza)
        for line, source in embedded:
            mapping.axioms += [axiom._replace(line=line) for axiom in source.read(vocabulary)[0]]
        return mapping.axioms, mapping.gaps

    imports = [*names.imports(), *(iri for _, source in embedded for iri in source.imports)]
    return Source(document.name, survey, read, names.ontology_iris(), imports, names.prefixes)


def _embedded(clause: Clause) -> Source:
    """What OBO cannot say stands in the header, in functional syntax."""
    try:
        return read_functional(Document(clause.file, unescape(clause.value)))
    except InputError as error:
        raise clause.error(f"in owl-axioms: {error.cause}", error.fix) from None


def _subject(stanza: Stanza, names: Names) -> str:
    return names.relation(stanza.id, {}) if stanza.kind == "Typedef" else names.iri(stanza.id)


def _entity(stanza: Stanza) -> str:
    if stanza.kind != "Typedef":
        return "Class" if stanza.kind == "Term" else "NamedIndividual"
    if stanza.has_flag("is_metadata_tag"):
        return "AnnotationProperty"
    has_values = any(clause.id().startswith(("xsd:", XSD)) for clause in stanza.tagged("range"))
    return "DataProperty" if has_values else "ObjectProperty"


class _Mapping:
    def __init__(self, names: Names, vocabulary: Vocabulary, file: str) -> None:
        self.axioms: list[Axiom] = []
        self.gaps: list[Gap] = []
        self._names, self._iri, self._vocabulary, self._file = names, names.iri, vocabulary, file
        self._logical: dict[str, Callable[[str, Clause], Iterator[Node]]] = {
            "Term": self._of_term,
            "Typedef": self._of_typedef,
            "Instance": self._of_instance,
        }

    def add(self, stanza: Stanza) -> None:
        if stanza.kind not in _LOGICAL_TAGS:
            origin = Origin(self._file, stanza.line, f"[{stanza.kind}] {stanza.id}")
            self.gaps.append(Gap("not a [Term], a [Typedef] or an [Instance]", origin))
            return
        subject = _subject(stanza, self._names)
        self._add(Node("Declaration", (Node(_entity(stanza), (subject,)),)), stanza.line)
        for clause in stanza.clauses:
            if clause.tag in _LOGICAL_TAGS[stanza.kind]:
                for node in self._logical[stanza.kind](subject, clause):
                    self._add(node, clause.line)
            elif clause.tag in ("property_value", "relationship"):
                self._add(self._property_value(subject, clause, stanza.kind == "Instance"), clause.line)
            elif meant := _BY_LETTERS.get(re.sub("[_-]", "", clause.tag.lower())):
                self._misplaced(stanza, clause, meant)
            else:
                name, value = self._annotation(clause)
                self._add(Node("AnnotationAssertion", (name, subject, value)), clause.line)
        if stanza.kind == "Term":
            for tag in _JUNCTIONS:
                self._define(subject, stanza.tagged(tag))

    def _add(self, node: Node, line: int) -> None:
        self.axioms.append(Axiom(node, self._file, line))

    def _gap(self, reason: str, clause: Clause, *lacking: Predicate) -> None:
        origin = Origin(self._file, clause.line, f"{clause.tag}: {clause.text()}")
        self.gaps.append(Gap(reason, origin, frozenset(lacking) or None))

    def _misplaced(self, stanza: Stanza, clause: Clause, meant: str) -> None:
        if clause.tag != meant:
            raise clause.error(f"{clause.tag} is not a tag of OBO", f"Write {meant}.")
        self._gap(f"a [{stanza.kind}] cannot have this tag", clause)

    def _relation(self, name: str) -> str:
        return self._names.relation(name, self._vocabulary.shorthands)

    def _of_term(self, term: str, clause: Clause) -> Iterator[Node]:
        if clause.tag in _CLASS_AXIOMS:
            (other,), qualifiers = clause.ids("EX:0000001", 1)
            yield Node(
                _CLASS_AXIOMS[clause.tag], (self._in_context(term, clause, qualifiers), self._iri(other))
            )
        elif clause.tag == "relationship":
            (relation, filler), qualifiers = clause.ids("part_of EX:0000001", 2)
            if self._vocabulary.is_annotation(self._relation(relation)):
                yield Node("AnnotationAssertion", (self._relation(relation), term, self._iri(filler)))
            else:
                yield Node(
                    "SubClassOf", (self._in_context(term, clause, qualifiers), self._expression(clause))
                )

    def _in_context(self, term: str, clause: Clause, qualifiers: Mapping[str, str]) -> Argument:
        """`{gci_relation="R", gci_filler="C"}` narrows the term to those of its members with some R in C."""
        relation, filler = qualifiers.get("gci_relation"), qualifiers.get("gci_filler")
        if not relation and not filler:
            return term
        if not relation or not filler:
            raise clause.error("gci_relation and gci_filler belong together", "Give both, or neither.")
        context = Node("ObjectSomeValuesFrom", (self._relation(relation), self._iri(filler)))
        return Node("ObjectIntersectionOf", (term, context))

    def _expression(self, clause: Clause) -> Argument:
        """A class, or a relation to one with the qualifiers that say how many and whether only."""
        words, qualifiers = clause.ids("part_of EX:0000001", 1, 2)
        filler = self._iri(words[-1])
        if len(words) == 1:
            return filler
        relation = self._relation(words[0])
        parts = []
        for qualifier, bound in _BOUNDS.items():
            if (number := qualifiers.get(qualifier)) is not None:
                if not re.fullmatch("[0-9]{1,18}", number):
                    raise clause.error(f"{number[:40]!r} is not a cardinality", "Write a whole number.")
                parts.append(Node(f"Object{bound}Cardinality", (int(number), relation, filler)))
        if qualifiers.get("all_only") == "true":
            parts.append(Node("ObjectAllValuesFrom", (relation, filler)))
        if not parts and relation in self._vocabulary.class_level:
            return Node("ObjectHasValue", (relation, filler))
        if not parts or qualifiers.get("all_some") == "true":
            parts.append(Node("ObjectSomeValuesFrom", (relation, filler)))
        return Node("ObjectIntersectionOf", tuple(parts)) if len(parts) > 1 else parts[0]

    def _define(self, term: str, clauses: list[Clause]) -> None:
        """All of a term's intersection_of lines are one definition, and so are its union_of lines."""
        if not clauses:
            return
        first, parts = clauses[0], tuple(map(self._expression, clauses))
        if len(parts) > 1:
            self._add(Node("EquivalentClasses", (term, Node(_JUNCTIONS[first.tag], parts))), first.line)
            return
        # The other lines may have been cut away with their terms, so only one direction is safe.
        is_union = first.tag == "union_of"
        self._add(Node("SubClassOf", (parts[0], term) if is_union else (term, parts[0])), first.line)
        reason = f"a definition needs at least two {first.tag} lines"
        if not is_union:
            self._gap(reason, first, Predicate(term, 1))
        else:
            self._gap(reason, first, *(Predicate(part, 1) for part in parts if isinstance(part, str)))

    def _of_typedef(self, relation: str, clause: Clause) -> Iterator[Node]:
        tag, vocabulary = clause.tag, self._vocabulary
        sort = "Data" if vocabulary.is_data(relation) else "Object"
        if vocabulary.is_annotation(relation):
            yield self._of_metadata(relation, clause)
        elif tag in _CHARACTERISTICS:
            if clause.is_true():
                yield Node(_CHARACTERISTICS[tag].format(sort), (relation,))
        elif tag in ("domain", "range"):
            yield Node(f"{sort}Property{tag.capitalize()}", (relation, self._iri(clause.id())))
        elif tag in _CHAINS:
            links = clause.ids("part_of has_part", *range(2, 100))[0]
            chain = Node("ObjectPropertyChain", tuple(map(self._relation, links)))
            yield Node("SubObjectPropertyOf", (chain, relation))
        elif tag == "transitive_over":
            chain = Node("ObjectPropertyChain", (relation, self._relation(clause.id())))
            yield Node("SubObjectPropertyOf", (chain, relation))
        elif tag in _JUNCTIONS:
            other = self._relation(clause.id())
            sub, sup = (other, relation) if tag == "union_of" else (relation, other)
            yield Node(f"Sub{sort}PropertyOf", (sub, sup))
            self._gap("OWL 2 can say only one direction of this", clause, Predicate(sub, 2))
        elif vocabulary.is_annotation(other := self._relation(clause.id())):
            yield self._of_metadata(relation, clause)
        else:
            yield Node(_PROPERTY_AXIOMS[tag].format(sort), (relation, other))

    def _of_metadata(self, relation: str, clause: Clause) -> Node:
        if clause.tag == "is_a":
            return Node("SubAnnotationPropertyOf", (relation, self._relation(clause.id())))
        name, value = self._annotation(clause)
        return Node("AnnotationAssertion", (name, relation, value))

    def _of_instance(self, instance: str, clause: Clause) -> Iterator[Node]:
        if clause.tag == "instance_of":
            yield Node("ClassAssertion", (self._iri(clause.id()), instance))
        else:
            yield self._property_value(instance, clause, is_instance=True)

    def _property_value(self, subject: str, clause: Clause, is_instance: bool) -> Node:
        words, _ = clause.parts() or (clause.text().split(None, 1), {})
        if len(words) < 2:
            fix = f'Write it as in: {clause.tag}: seen_in EX:0000001, or {clause.tag}: weight "2" xsd:integer'
            raise clause.error(f"{clause.tag} needs a property and a value", fix)
        name, text = self._relation(words[0].removesuffix(":")), words[1]
        value: Argument
        if text[0] == '"' or len(words) > 2:
            datatype = self._iri(words[2]) if len(words) == 3 and ":" in words[2] else ""
            value = literal(text[1:-1] if text[0] == '"' else text, datatype)
        else:
            value = self._iri(text)
        vocabulary = self._vocabulary
        is_fact = vocabulary.is_logical(name) or (
            clause.tag == "relationship" and not vocabulary.is_annotation(name)
        )
        if not (is_instance and is_fact):
            return Node("AnnotationAssertion", (name, subject, value))
        sort = "Data" if isinstance(value, Constant) else "Object"
        return Node(f"{sort}PropertyAssertion", (name, subject, value))

    def _annotation(self, clause: Clause) -> tuple[str, Argument]:
        tag = clause.tag
        if tag == "is_obsolete":
            return OWL + "deprecated", TRUE if clause.is_true() else FALSE
        if tag == "synonym" or tag.endswith("_synonym"):
            text, rest = clause.quoted()
            scope = (rest.split() or [""])[0] if tag == "synonym" else tag.removesuffix("_synonym").upper()
            return _SCOPES.get(scope, _SCOPES["RELATED"]), literal(text)
        name = _ANNOTATIONS.get(tag, OBO_IN_OWL + tag)
        if tag in ("subset", "replaced_by"):
            return name, self._iri(clause.text())
        if tag == "xref":
            return name, literal(clause.text().partition(' "')[0])
        return name, literal(clause.text() if tag in ("name", "comment") else clause.quoted()[0])
