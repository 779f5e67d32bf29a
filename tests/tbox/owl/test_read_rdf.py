import re

import pytest

from chasepipe.files.document import Document
from chasepipe.logic.terms import HELPER, OWL, RDF, RDFS, XSD
from chasepipe.tbox.owl.read import read_ontology

HEADER = "".join(
    f"@prefix {name}: <{iri}> ."
    for name, iri in {"": "e:", "owl": OWL, "rdf": RDF, "rdfs": RDFS, "xsd": XSD}.items()
)


def read(*bodies, context=None):
    documents = [Document(f"{number}.ttl", HEADER + body) for number, body in enumerate(bodies)]
    return read_ontology(documents, lambda _: None, context=context)


def short(ontology):
    """The axioms but the declarations, with local names."""
    texts = (str(each.node) for each in ontology.axioms if each.node.kind != "Declaration")
    return {re.sub(r"_:\w+", "_", re.sub(r"<[^>]*[:#](\w+)>", r"\1", text)) for text in texts}


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (
            ':a a :A; :p :b; :d "x" .',
            'ClassAssertion(A a); ObjectPropertyAssertion(p a b); DataPropertyAssertion(d a "x")',
        ),
        (":A a owl:Class, :Species .", "ClassAssertion(Species A)"),
        (
            ":p rdfs:domain rdfs:Resource; rdfs:range owl:Class .",
            "ObjectPropertyDomain(p Thing); ObjectPropertyRange(p Class)",
        ),
        (":p rdfs:range rdfs:Resource .", ""),
        (
            ":d rdfs:range rdfs:Literal . :e rdfs:subPropertyOf :d .",
            "DataPropertyRange(d Literal); SubDataPropertyOf(e d)",
        ),
        (
            ':d a owl:FunctionalProperty . :a :d "x" .',
            'FunctionalDataProperty(d); DataPropertyAssertion(d a "x")',
        ),
        (
            ":A owl:unionOf (:B :C); owl:oneOf (:a) .",
            "EquivalentClasses(A ObjectUnionOf(B C)); EquivalentClasses(A ObjectOneOf(a))",
        ),
        (":A owl:onProperty :p; owl:hasValue :a .", "EquivalentClasses(A ObjectHasValue(p a))"),
        (
            ":A owl:intersectionOf (:B) . :C owl:unionOf () .",
            "EquivalentClasses(A B); EquivalentClasses(C Nothing)",
        ),
        (':d rdfs:range [ a owl:DataRange; owl:oneOf ("x") ] .', 'DataPropertyRange(d DataOneOf("x"))'),
        ("[ a owl:Class; owl:complementOf :A; rdfs:label 'unused' ] .", ""),
        (
            "[] a owl:Axiom; owl:annotatedSource :a; owl:annotatedProperty rdf:type;"
            "owl:annotatedTarget :A; :by :me .",
            "ClassAssertion(A a)",
        ),
        (":o a owl:Ontology; :creator :me; owl:versionInfo 1 .", ""),
        (":a rdfs:lable 'x' .", 'AnnotationAssertion(lable a "x")'),
        (":p a owl:AnnotationProperty, owl:ObjectProperty . :a :p :b .", "ObjectPropertyAssertion(p a b)"),
        (":d a owl:DatatypeProperty; rdfs:subPropertyOf rdfs:label .", "SubAnnotationPropertyOf(d label)"),
        (
            ":n a owl:AnnotationProperty; rdfs:subPropertyOf :p . :p a owl:ObjectProperty . :a :n :b .",
            "SubObjectPropertyOf(n p); ObjectPropertyAssertion(n a b)",
        ),
        (
            ":a :p (:b) .",
            "ObjectPropertyAssertion(p a _); ObjectPropertyAssertion(first _ b); "
            "ObjectPropertyAssertion(rest _ nil)",
        ),
    ],
)
def test_rdfs_owl1_and_plain_data(body, expected):
    ontology = read(body)
    assert short(ontology) == set(filter(None, expected.split("; ")))
    assert ontology.gaps == ()


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        (":A rdfs:subclassOf :B .", "not a property of OWL"),
        (":p a owl:Transitive .", "not a class of OWL"),
        (":A rdfs:subClassOf [ owl:onProperty :p ] .", "no filler"),
        (":A rdfs:subClassOf [ owl:someValuesFrom :B ] .", "owl:onProperty is missing"),
        (":A rdfs:subClassOf [ owl:onProperty :p, :q; owl:someValuesFrom :B ] .", "several values"),
        (":A rdfs:subClassOf [ owl:onProperty :p; owl:maxCardinality 1; owl:onClass :B ] .", "qualified"),
        (":A rdfs:subClassOf [ owl:onProperty :p; owl:maxCardinality -1 ] .", "not a cardinality"),
        (":A rdfs:subClassOf _:x . _:x owl:complementOf _:x .", "part of itself"),
        (":A rdfs:subClassOf 'B' .", "literal"),
        (":A owl:unionOf :l . :l rdf:first :B; rdf:rest :l .", "circular"),
        (":A owl:unionOf [ rdf:first :B ] .", "rdf:rest is missing"),
        (":p rdfs:subPropertyOf rdf:type .", "part of the language"),
        (":p rdfs:subPropertyOf [ owl:inverseOf 1 ] .", "where a property should"),
        ("[] owl:members (:a :b) .", "not part of any"),
    ],
)
def test_what_is_no_axiom_is_a_gap(body, reason):
    ontology = read(body)
    assert reason in ontology.gaps[0].reason
    assert ontology.gaps[0].origin.file == "0.ttl"
    assert all(re.search(r"Assertion\((first|rest) ", each) for each in short(ontology))


def test_a_node_with_two_descriptions_is_their_intersection_and_a_gap():
    ontology = read(":A rdfs:subClassOf [ owl:onProperty :p; owl:minCardinality 1; owl:maxCardinality 2 ] .")
    assert short(ontology) == {
        "SubClassOf(A ObjectIntersectionOf(ObjectMinCardinality(1 p) ObjectMaxCardinality(2 p)))"
    }
    assert len(ontology.gaps) == 1


def test_declarations_count_across_documents_and_for_claims():
    declarations = ":d a owl:DatatypeProperty . :n a owl:AnnotationProperty . :T a rdfs:Datatype ."
    use = ":d a owl:FunctionalProperty . :a :n :b . :e rdfs:range :T ."
    expected = {"FunctionalDataProperty(d)", "AnnotationAssertion(n a b)", "DataPropertyRange(e T)"}
    assert short(read(use, declarations)) == expected
    assert short(read(use, context=read(declarations))) == expected
    assert "FunctionalDataProperty(d)" in short(read(use, context=read(":a :d 1 .")))


def test_shared_blank_nodes_do_not_blow_up():
    levels = "".join(f"_:x{n} owl:intersectionOf (_:x{n + 1} _:x{n + 1}) ." for n in range(60))
    ontology = read(f":A rdfs:subClassOf _:x0 . {levels} _:x60 owl:complementOf :B .")
    text = " ".join(str(each.node) for each in ontology.axioms)
    assert ontology.gaps == ()
    assert len(text) < 1_000_000
    defined = {each.node.args[0] for each in ontology.axioms if each.node.kind == "EquivalentClasses"}
    assert set(re.findall(f"<({HELPER}[^>]*)>", text)) == defined != set()
