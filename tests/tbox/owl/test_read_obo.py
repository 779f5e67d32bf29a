"""The expected axioms are model-labelled."""

import gzip
import re

import pytest

from chasepipe.errors import InputError
from chasepipe.files.document import Document
from chasepipe.tbox.owl.read import owl_syntax, read_ontology
from chasepipe.tbox.reading import read_tbox

OBO = "http://purl.obolibrary.org/obo/"
HEADER = "format-version: 1.4; ontology: ex; "


def read(*texts):
    """A semicolon stands for a line break."""
    documents = [Document(f"{at}.obo", text.replace("; ", "\n")) for at, text in enumerate(texts)]
    return read_ontology(documents, lambda _: None)


def short(ontology):
    texts = (str(axiom.node) for axiom in ontology.axioms if axiom.node.kind != "Declaration")
    return {re.sub(r"<[^>]*[/#]([^/#>]+)>", r"\1", text).replace("Object", "") for text in texts}


TERM, TYPEDEF = "[Term]; id: X:1; ", "[Typedef]; id: r; "


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (TERM + 'is_a: X:2 {source="a, b}"} ! two', "SubClassOf(X_1 X_2)"),
        (
            TERM + "equivalent_to: X:2; disjoint_from: X:3",
            "EquivalentClasses(X_1 X_2); DisjointClasses(X_1 X_3)",
        ),
        (TERM + "relationship: r X:2", "SubClassOf(X_1 SomeValuesFrom(r X_2))"),
        (TERM + 'relationship: r X:2 {cardinality="2"}', "SubClassOf(X_1 ExactCardinality(2 r X_2))"),
        (
            TERM + "relationship: r X:2 {minCardinality=1, maxCardinality=3}",
            "SubClassOf(X_1 IntersectionOf(MinCardinality(1 r X_2) MaxCardinality(3 r X_2)))",
        ),
        (TERM + 'relationship: r X:2 {all_only="true"}', "SubClassOf(X_1 AllValuesFrom(r X_2))"),
        (
            TERM + 'is_a: X:2 {gci_relation="r", gci_filler="X:3"}',
            "SubClassOf(IntersectionOf(X_1 SomeValuesFrom(r X_3)) X_2)",
        ),
        (
            TERM + "intersection_of: X:2; " + TERM + "intersection_of: r X:3",
            "EquivalentClasses(X_1 IntersectionOf(X_2 SomeValuesFrom(r X_3)))",
        ),
        (TERM + "union_of: X:2; union_of: X:3", "EquivalentClasses(X_1 UnionOf(X_2 X_3))"),
        (
            TERM + r'name: a\W{b} c! {x="y"} ! note; def: "a \"b\" ! c" [P:1]; synonym: "s" EXACT []',
            r'AnnotationAssertion(label X_1 "a {b} c!"); AnnotationAssertion(IAO_0000115 X_1 "a \"b\" ! c"); '
            'AnnotationAssertion(hasExactSynonym X_1 "s")',
        ),
        (TERM + "name: one \\; two", 'AnnotationAssertion(label X_1 "one two")'),
        (TERM + "is_obsolete: true", 'AnnotationAssertion(deprecated X_1 "true"^^boolean)'),
        (
            TYPEDEF
            + "is_a: s; inverse_of: t; domain: X:1; range: X:2; is_transitive: true; is_symmetric: false",
            "SubPropertyOf(r s); InverseProperties(r t); PropertyDomain(r X_1); PropertyRange(r X_2); "
            "TransitiveProperty(r)",
        ),
        (
            TYPEDEF + "transitive_over: s; holds_over_chain: s t",
            "SubPropertyOf(PropertyChain(r s) r); SubPropertyOf(PropertyChain(s t) r)",
        ),
        (
            TYPEDEF + "range: xsd:int; is_functional: true; [Instance]; id: X:9; instance_of: X:1; "
            'property_value: r "2" xsd:int; relationship: s X:8',
            "DataPropertyRange(r int); FunctionalDataProperty(r); ClassAssertion(X_1 X_9); "
            'DataPropertyAssertion(r X_9 "2"^^integer); PropertyAssertion(s X_9 X_8)',
        ),
        (
            r"owl-axioms: Prefix(:=<http://e/>)\nOntology(\nSubClassOf(:A ObjectHasSelf(:p))\n)",
            "SubClassOf(A HasSelf(p))",
        ),
    ],
)
def test_mapping(text, expected):
    ontology = read(HEADER + text)
    assert short(ontology) == set(expected.split("; "))
    assert ontology.gaps == ()


@pytest.mark.parametrize(
    ("typedef", "expected"),
    [
        ("xref: Z:1; xref: BFO:7", "SubClassOf(X_1 SomeValuesFrom(BFO_7 X_2))"),
        ("is_metadata_tag: true", "AnnotationAssertion(r X_1 X_2)"),
        ("is_class_level: true", "SubClassOf(X_1 HasValue(r X_2))"),
    ],
)
def test_a_typedef_counts_for_other_files(typedef, expected):
    assert expected in short(read(TERM + "relationship: r X:2", HEADER + TYPEDEF + typedef))


def test_identifiers():
    ontology = read(HEADER + "idspace: Y http://e/y# ; " + TERM + "is_a: Y:2; is_a: local; is_a: http://e/z")
    assert [axiom.node.args for axiom in ontology.axioms[1:]] == [
        (OBO + "X_1", parent) for parent in ("http://e/y#2", OBO + "ex#local", "http://e/z")
    ]
    assert ontology.axioms[1].line == 6
    assert ontology.prefixes["X"] == OBO + "X_"


@pytest.mark.parametrize(
    "text",
    [
        TERM + "intersection_of: X:2",
        TYPEDEF + "union_of: s",
        TERM + "domain: X:2",
        "[Rule]; id: a",
        "import: go",
    ],
)
def test_what_owl_cannot_say_is_a_gap(text):
    assert len(read(HEADER + text).gaps) == 1


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("[Term]; name: a", 3, "has no id"),
        ("id: X:1", 3, "in the header"),
        (TERM + "id: X:2", 5, "second id"),
        (TERM + "is_a X", 5, "expected a tag"),
        (TERM + "isa: X:2", 5, "not a tag"),
        (TERM + "is_a: X:2 X:3", 5, "cannot have the value"),
        (TERM + 'relationship: r X:2 {cardinality="1"', 5, "cannot have the value"),
        (TERM + "relationship: r X:2 {cardinality=many}", 5, "not a cardinality"),
        (TERM + 'is_a: X:2 {gci_filler="X:3"}', 5, "belong together"),
        (TYPEDEF + "is_transitive: yes", 5, "cannot have the value"),
        ("owl-axioms: Ontology(SubClassOf(", 3, "in owl-axioms"),
    ],
)
def test_errors(text, line, cause):
    with pytest.raises(InputError, match=cause) as raised:
        read(HEADER + text)
    assert (raised.value.file, raised.value.line) == ("0.obo", line)
    assert raised.value.fix


@pytest.mark.parametrize(
    ("text", "syntax"),
    [
        ("! note\r\nontology: ex\r\n\r\n[Term]\r\nid: X:1\r\n", "obo"),
        ("format-version: 1.2", "obo"),
        ("! :- p(X).\n[Term]\nq(X) :- p(X).", None),
    ],
)
def test_recognised_by_content(text, syntax):
    assert owl_syntax(Document("file", text)) == syntax


def test_a_compressed_import_through_a_catalog(tmp_path):
    (tmp_path / "main.obo").write_text("format-version: 1.2\nimport: ex\n")
    (tmp_path / "ex.obo.gz").write_bytes(gzip.compress(b"[Term]\nid: X:1\nis_a: X:2\n"))
    entry = f'<uri name="{OBO}ex.owl" uri="ex.obo.gz"/>'
    (tmp_path / "catalog-v001.xml").write_text(f'<catalog prefer="public">{entry}</catalog>')
    ontology = read_tbox([tmp_path / "main.obo"]).ontology
    assert short(ontology) == {"SubClassOf(X_1 X_2)"}
    assert ontology.gaps == ()
