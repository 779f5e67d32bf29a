import re

import pytest

from chasepipe.files.document import Document
from chasepipe.logic.terms import HELPER, OWL, RDF, RDFS, XSD, local_name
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
        (":A rdfs:subClassOf [ owl:onProperty :p; owl:maxQualifiedCardinality 1 ] .", "qualified"),
        (":A rdfs:subClassOf [ owl:onProperty :p; owl:maxCardinality -1 ] .", "not a cardinality"),
        (":A rdfs:subClassOf _:x . _:x owl:complementOf _:x .", "part of itself"),
        (":A rdfs:subClassOf 'B' .", "literal"),
        (":A owl:unionOf :l . :l rdf:first :B; rdf:rest :l .", "circular"),
        (":A owl:unionOf [ rdf:first :B ] .", "rdf:rest is missing"),
        (":p rdfs:subPropertyOf rdfs:subClassOf .", "part of the language"),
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
    ontology = read(":A rdfs:subClassOf [ owl:unionOf (:B :C); owl:complementOf :D ] .")
    assert short(ontology) == {"SubClassOf(A ObjectIntersectionOf(ObjectUnionOf(B C) ObjectComplementOf(D)))"}
    assert len(ontology.gaps) == 1


# The expected readings are model-labelled.
OWL_FULL = """
:A rdfs:subClassOf [ owl:onProperty :p; owl:minCardinality 1; owl:maxCardinality 2 ] .
    SubClassOf(A ObjectIntersectionOf(ObjectMinCardinality(1 p) ObjectMaxCardinality(2 p)))
:A rdfs:subClassOf [ owl:onProperty :p; owl:maxCardinality 1; owl:onClass :B ] .
    SubClassOf(A ObjectMaxCardinality(1 p B))
:d rdfs:range [ owl:onDatatype xsd:string; xsd:pattern "a" ] .
    DataPropertyRange(d DatatypeRestriction(string pattern "a"))
:A rdfs:subClassOf [ owl:onProperty rdfs:label; owl:minCardinality 1 ] .
    SubClassOf(A DataMinCardinality(1 label))
:n a owl:AnnotationProperty; rdfs:range xsd:string . :A rdfs:subClassOf [ owl:onProperty :n; owl:hasValue "x" ] .
    AnnotationPropertyRange(n string); SubClassOf(A DataHasValue(n "x"))
:d a owl:ObjectProperty, owl:FunctionalProperty; rdfs:range xsd:date .
    FunctionalDataProperty(d); DataPropertyRange(d date)
:p a owl:ObjectProperty, owl:FunctionalProperty; rdfs:range xsd:anyURI .
    FunctionalObjectProperty(p); DataPropertyRange(p anyURI)
:d a owl:DatatypeProperty, owl:AsymmetricProperty, owl:IrreflexiveProperty .
    -
:d a owl:InverseFunctionalProperty, owl:FunctionalProperty; rdfs:range rdfs:Literal .
    InverseFunctionalObjectProperty(d); FunctionalDataProperty(d); DataPropertyRange(d Literal)
:d a owl:DataTypeProperty, owl:FunctionalProperty . :a a owl:Individual . :p a rdfs:Property .
    FunctionalDataProperty(d)
:T a rdfs:Class; rdfs:subClassOf xsd:string . :U rdfs:subClassOf :T . :d rdfs:range :U . :yes a xsd:boolean .
    DataPropertyRange(d U)
@prefix s: <https://schema.org/> . s:Text a owl:Class . :d a owl:DatatypeProperty; rdfs:range s:Text .
    DataPropertyRange(d <https://schema.org/Text>)
:Kind owl:equivalentClass rdfs:Class .
    EquivalentClasses(Kind Class)
rdf:type a rdf:Property; rdfs:domain rdfs:Resource; rdfs:range rdfs:Class . owl:sameAs rdfs:range owl:Thing .
    -
:p rdfs:subPropertyOf rdf:type . :A a rdfs:Class . :B a owl:Class .
    SubClassOf(ObjectHasValue(p A) A); SubClassOf(ObjectHasValue(p B) B)
owl:sameAs rdfs:subPropertyOf :p . :q rdfs:subPropertyOf owl:differentFrom .
    ReflexiveObjectProperty(p); IrreflexiveObjectProperty(q)
:p owl:equivalentProperty owl:sameAs .
    SubObjectPropertyOf(p identity); ReflexiveObjectProperty(identity); FunctionalObjectProperty(identity); ReflexiveObjectProperty(p)
"""  # noqa: E501
LINES = OWL_FULL.strip().split("\n")


@pytest.mark.parametrize(("body", "expected"), list(zip(LINES[::2], LINES[1::2], strict=True)))
def test_owl_full_is_read_as_it_was_meant(body, expected):
    ontology = read(body)
    assert short(ontology) == set(expected.strip().split("; ")) - {"-"}
    assert ontology.gaps == ()


@pytest.mark.parametrize(
    ("body", "lacking"),
    [
        (":A a owl:Class; rdfs:subclassOf :B . :B a owl:Class .", "A/1 B/1"),
        (":p a owl:ObjectProperty; rdfs:range [ owl:unionOf (:A xsd:string) ] . :A a owl:Class .", "A/1 p/2"),
        (
            ":A a owl:Class; rdfs:subClassOf [ owl:onProperty :p; owl:maxCardinality -1 ] .",
            "A/1 p/2 sameAs/2",
        ),
        ("rdfs:subClassOf rdfs:subPropertyOf :broader .", "broader/2"),
        ("rdf:type rdfs:range :Kind .", "Kind/1"),
        (":p rdfs:subPropertyOf rdfs:subClassOf .", None),
        (":A rdfs:subClassOf [ owl:onProperty rdf:type; owl:hasValue :B ] .", None),
        (":p a owl:Functional .", None),
        (":Key rdfs:subClassOf owl:FunctionalProperty .", None),
        (":o a owl:Ontology; owl:import :other .", None),
    ],
)
def test_a_gap_names_what_it_can_affect(body, lacking):
    (gap,) = read(body).gaps
    found = gap.predicates and sorted(f"{local_name(name)}/{arity}" for name, arity in gap.predicates)
    assert found == (lacking and lacking.split())


def test_a_logical_property_does_not_annotate_a_class(caplog):
    ontology = read(
        ":n a owl:AnnotationProperty . :A a owl:Class; :n 'a class'@en . :a :n 'x' .",
        ":n a owl:DatatypeProperty; rdfs:range xsd:string .",
    )
    assert short(ontology) == {"DataPropertyRange(n string)", 'DataPropertyAssertion(n a "x")'}
    assert "0.ttl: <e:n> is also a logical property" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        HEADER
        + ":o a owl:Ontology; :d 'x'@en; owl:ontologyIRI :o; :by [ a :Person; :in (:x [ :d 'y' ]) ], _:k ."
        ":d a owl:DatatypeProperty . :a :knows _:k . _:k a :Person .",
        "Prefix(:=<e:>) Ontology(:o Annotation(:by _:b) Annotation(:by _:k) AnnotationAssertion(:d :o _:c)"
        " ClassAssertion(:Person _:b) ClassAssertion(:Person _:c) ClassAssertion(:Person _:k)"
        " ObjectPropertyAssertion(:knows :a _:k))",
        "Prefix: : <e:> Ontology: :o Annotations: :by _:b, :by _:k ObjectProperty: :knows"
        " Individual: _:b Types: :Person Individual: _:k Types: :Person Individual: :a Facts: :knows _:k",
        '<Ontology xmlns="http://www.w3.org/2002/07/owl#" ontologyIRI="e:o">'
        '<Annotation><AnnotationProperty IRI="e:by"/><AnonymousIndividual nodeID="b"/></Annotation>'
        '<ClassAssertion><Class IRI="e:Person"/><AnonymousIndividual nodeID="b"/></ClassAssertion>'
        '<ClassAssertion><Class IRI="e:Person"/><AnonymousIndividual nodeID="k"/></ClassAssertion>'
        '<ObjectPropertyAssertion><ObjectProperty IRI="e:knows"/><NamedIndividual IRI="e:a"/>'
        '<AnonymousIndividual nodeID="k"/></ObjectPropertyAssertion></Ontology>',
    ],
    ids=["turtle", "functional", "manchester", "owlxml"],
)
def test_the_header_and_what_hangs_only_off_it_are_no_facts(text):
    ontology = read_ontology([Document("o", text)], lambda _: None)
    assert short(ontology) == {"ObjectPropertyAssertion(knows a _)", "ClassAssertion(Person _)"}
    assert [each.node.kind for each in ontology.axioms].count("ClassAssertion") == 1
    assert ontology.gaps == ()


def test_an_ontology_that_is_an_individual_too_keeps_its_facts():
    ontology = read(
        ":Scheme a owl:Class . :top a owl:ObjectProperty . :o a owl:Ontology, :Scheme; :top :a; :by :me ."
    )
    assert short(ontology) == {"ClassAssertion(Scheme o)", "ObjectPropertyAssertion(top o a)"}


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


@pytest.mark.parametrize(("imported", "gaps"), [("e:v/", 0), ("e:v/index.rdf", 0), ("e:w/", 1)])
def test_a_vocabulary_without_a_header_can_be_imported(imported, gaps):
    vocabulary = "<e:v/p> a rdf:Property; rdfs:isDefinedBy <e:v/> ."
    assert len(read(f":o owl:imports <{imported}> .", vocabulary).gaps) == gaps


def test_graph_metadata_is_header():
    link = "<http://www.linkedmodel.org/schema/vaem#hasGraphMetadata>"
    assert short(read(f":o a owl:Ontology; {link} :about . :about :modified 'today' .")) == set()
