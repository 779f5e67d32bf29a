import re
from pathlib import Path

import pyoxigraph as ox
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chasepipe.errors import InputError
from chasepipe.files.document import Document
from chasepipe.logic.terms import NULL, OWL, RDFS, XSD, Constant
from chasepipe.tbox.owl.model import Node
from chasepipe.tbox.owl.read import read_ontology
from chasepipe.tbox.owl.read.grammar import names

SAMPLES = {
    path.suffix[1:]: path.read_text("utf-8") for path in (Path(__file__).parent / "syntaxes").iterdir()
}
UNORDERED = re.compile(
    "IntersectionOf|UnionOf|OneOf|Equivalent|Disjoint[^U]|Same|Different|Properties|Body|Head"
)


def read(text):
    return read_ontology([Document("file.owl", text)], lambda _: None)


def normal(argument):
    """Up to the order of operands and facets, and the labels of anonymous individuals."""
    if not isinstance(argument, Node):
        return "_" if isinstance(argument, Constant) and argument.type == NULL else repr(argument)
    parts = list(map(normal, argument.args))
    if argument.kind == "DatatypeRestriction":
        parts[1:] = sorted(map(str, zip(parts[1::2], parts[2::2], strict=True)))
    return f"{argument.kind}({' '.join(sorted(parts) if UNORDERED.search(argument.kind) else parts)})"


def axioms(text):
    ontology = read(text)
    assert ontology.gaps == ()
    return sorted(normal(each.node) for each in ontology.axioms)


@pytest.mark.parametrize("suffix", ["ttl", "omn", "owx"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_every_syntax_gives_the_same_axioms(suffix, line_end):
    assert axioms(SAMPLES[suffix].replace("\n", line_end)) == axioms(SAMPLES["ofn"])


@pytest.mark.parametrize("extension", ["rdf", "nt", "jsonld", "trig", "nq"])
def test_every_rdf_syntax_gives_the_same_axioms(extension):
    written = ox.serialize(
        ox.parse(SAMPLES["ttl"], ox.RdfFormat.TURTLE), format=ox.RdfFormat.from_extension(extension)
    )
    assert axioms(written.decode()) == axioms(SAMPLES["ofn"])


def test_functional_syntax_gives_the_model_and_lines():
    ontology = read("""Prefix(:=<e:>) Ontology(
        SubClassOf(Annotation(:n "x") :A DataMinCardinality(2 :d xsd:string))
        HasKey(:A () (:d)) DisjointClasses(:A))""")
    key = Node("HasKey", ("e:A", Node("Properties", ()), Node("Properties", ("e:d",))))
    assert ontology.axioms == (
        (Node("SubClassOf", ("e:A", Node("DataMinCardinality", (2, "e:d", XSD + "string")))), "file.owl", 2),
        (key, "file.owl", 3),
    )
    assert ontology.prefixes == {"": "e:"}


def test_manchester_as_protege_writes_it():
    assert axioms("""Prefix: : <e:> Ontology:
        Class: owl:Thing
            SubClassOf: <e:p> some  Self , (<e:d> value 1.5f) and (<e:d> some xsd:string[pattern "a,b"])
            Individuals: a
        ObjectProperty:  inverse (p)
            Characteristics: Functional""") == axioms("""Prefix(:=<e:>) Ontology(Declaration(Class(owl:Thing))
        SubClassOf(owl:Thing ObjectHasSelf(:p)) ClassAssertion(owl:Thing :a)
        SubClassOf(owl:Thing ObjectIntersectionOf(DataHasValue(:d "1.5"^^xsd:float)
            DataSomeValuesFrom(:d DatatypeRestriction(xsd:string xsd:pattern "a,b"))))
        FunctionalObjectProperty(ObjectInverseOf(:p)))""")


def test_owlxml_names_continue_the_base():
    text = f"""<!DOCTYPE Ontology [<!ENTITY e 'http://e/o'>]><Ontology xmlns="{OWL}" xml:base="&e;">
        <SubClassOf><Class IRI="#A"/><Class IRI="/B"/></SubClassOf></Ontology>"""
    assert read(text).axioms == ((Node("SubClassOf", ("http://e/o#A", "http://e/o/B")), "file.owl", 2),)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Ontology(<o>\nSubClassOf(<A>))", "cannot have 1 argument"),
        ("Ontology(<o>\nSubclassOf(<A> <B>))", "expected an axiom"),
        ('Ontology(<o>\nSubClassOf(<A> "B"))', "expected a class expression"),
        ("Ontology(<o>\nSubClassOf(<A> x:B))", 'prefix "x:"'),
        ("Ontology(<o>\nSubClassOf(<A> <B>)", "end of the file"),
        ("Class: <A>\nSubClassOf: <B> <C>", "expected a comma"),
        ("Class: <A>\nSubClassOf: <p> min <C>", "whole number"),
        ("Class: <A>\nRule: <A>(?x), <near>(?x, ?y) -> <A>(?y)", "not declared"),
        (f'<Ontology xmlns="{OWL}">\n<SubClassOf><Class/></SubClassOf></Ontology>', "no attribute IRI"),
    ],
)
def test_mistakes_are_placed(text, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(text)
    assert (caught.value.file, caught.value.line) == ("file.owl", 2)


NESTINGS = {
    "functional": ("Ontology(SubClassOf(<A> ", "ObjectSomeValuesFrom(<p> ", "<B>", ")", "))"),
    "manchester": ("Class: <A> SubClassOf: ", "<p> some (", "<B>", ")", ""),
    "turtle": (
        f"<A> <{RDFS}subClassOf> ",
        f"[ <{OWL}onProperty> <p>; <{OWL}someValuesFrom> ",
        "<B>",
        "]",
        ".",
    ),
    "owlxml": (
        f'<Ontology xmlns="{OWL}"><SubClassOf><Class IRI="A"/>',
        '<ObjectSomeValuesFrom><ObjectProperty IRI="p"/>',
        '<Class IRI="B"/>',
        "</ObjectSomeValuesFrom>",
        "</SubClassOf></Ontology>",
    ),
}


@pytest.mark.parametrize("syntax", NESTINGS)
def test_nesting_is_limited_to_100(syntax):
    before, opening, inner, closing, after = NESTINGS[syntax]
    assert (
        str(read(before + opening * 100 + inner + closing * 100 + after).axioms[-1].node).count("Some") == 100
    )
    for depth in (101, 3000):
        with pytest.raises(InputError, match="nested more than 100"):
            read(before + opening * depth + inner + closing * depth + after)


@pytest.mark.parametrize("suffix", sorted(SAMPLES))
@settings(derandomize=True, max_examples=100, deadline=None)
@given(random=st.randoms(use_true_random=True))
def test_a_damaged_file_is_refused_or_gives_well_formed_axioms(suffix, random):
    pieces = re.findall(r"[\w:]+|\s+|.", SAMPLES[suffix])
    words = [index for index, piece in enumerate(pieces) if not piece.isspace()]
    pieces[random.choice(words)] = random.choice(["", pieces[random.choice(words)]])
    try:
        ontology = read("".join(pieces))
    except InputError:
        return
    assert all(list(names(each.node)) for each in ontology.axioms)
