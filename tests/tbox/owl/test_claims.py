import pytest

from chasepipe.logic.rules import Gap
from chasepipe.tbox.owl.claims import refutations
from chasepipe.tbox.owl.model import Ontology
from tests.tbox.owl.shorthand import owl
from tests.tbox.owl.verdicts import is_entailed, verdict_by_cases

SOME_B = "ClassAssertion(ObjectSomeValuesFrom(:r :B) :a)"


@pytest.mark.parametrize(
    ("premise", "entailed", "not_entailed"),
    [
        ("SubClassOf(:A :B) SubClassOf(:B :C)", "SubClassOf(:A :C)", "EquivalentClasses(:A :B)"),
        ("DisjointClasses(:A :B) SubClassOf(:C :B)", "DisjointClasses(:A :C)", "DisjointClasses(:A :B :C)"),
        (
            "SubObjectPropertyOf(ObjectPropertyChain(:r :s) :r) SubObjectPropertyOf(:r :s)",
            "TransitiveObjectProperty(:r)",
            "SubObjectPropertyOf(ObjectPropertyChain(:s :r) :r)",
        ),
        (
            "InverseObjectProperties(:r :s) SymmetricObjectProperty(:r)",
            "EquivalentObjectProperties(:r :s) InverseObjectProperties(:s :s) SymmetricObjectProperty(:s)",
            "InverseObjectProperties(:r :t)",
        ),
        (
            "InverseObjectProperties(:r :s) FunctionalObjectProperty(:r) ObjectPropertyDomain(:r :A)",
            "InverseFunctionalObjectProperty(:s) ObjectPropertyRange(:s :A)",
            "FunctionalObjectProperty(:s)",
        ),
        (
            "AsymmetricObjectProperty(:r)",
            "IrreflexiveObjectProperty(:r) DisjointObjectProperties(:r ObjectInverseOf(:r))",
            "AsymmetricObjectProperty(:s)",
        ),
        (
            "SubClassOf(owl:Thing ObjectHasSelf(:r))",
            "ReflexiveObjectProperty(:r)",
            "ReflexiveObjectProperty(:s)",
        ),
        ("HasKey(:A () (:p)) SubClassOf(:B :A)", "HasKey(:B (:r) (:p))", "HasKey(:A (:r) ())"),
        (
            "SubDataPropertyOf(:p :q) FunctionalDataProperty(:q) DataPropertyDomain(:q :A)",
            "FunctionalDataProperty(:p) DataPropertyDomain(:p :A) SubDataPropertyOf(:p owl:topDataProperty)",
            "EquivalentDataProperties(:p :q)",
        ),
        (
            "DataPropertyRange(:p xsd:short) DataPropertyRange(:p xsd:unsignedInt)"
            "DataPropertyRange(:q xsd:Name)",
            "DataPropertyRange(:p xsd:unsignedShort) DisjointDataProperties(:p :q)",
            "DataPropertyRange(:p xsd:unsignedByte)",
        ),
        (
            "DataPropertyRange(:p xsd:boolean)",
            "DataPropertyRange(:p rdfs:Literal)",
            "FunctionalDataProperty(:p)",
        ),
        (
            "DatatypeDefinition(:T DataIntersectionOf(xsd:nonNegativeInteger xsd:nonPositiveInteger))",
            'DatatypeDefinition(:T DataOneOf("0"^^xsd:byte))',
            "DatatypeDefinition(:T xsd:byte)",
        ),
        (
            "FunctionalObjectProperty(:r) ObjectPropertyAssertion(:r :a :b) DifferentIndividuals(:b :c)",
            "NegativeObjectPropertyAssertion(:r :a :c) ObjectPropertyAssertion(ObjectInverseOf(:r) :b :a)",
            "DifferentIndividuals(:a :b :c)",
        ),
        (
            "SameIndividual(:a :b) SameIndividual(:b :c)",
            "SameIndividual(:c :a :b)",
            "SameIndividual(:a :c :d)",
        ),
        (
            'FunctionalDataProperty(:p) DataPropertyAssertion(:p :a "x")',
            'NegativeDataPropertyAssertion(:p :a "y")',
            'DataPropertyAssertion(:p :b "x")',
        ),
        (
            SOME_B,
            "ObjectPropertyAssertion(:r :a _:x) ClassAssertion(:B _:x)",
            "ObjectPropertyAssertion(:r _:x _:y) ClassAssertion(:B _:x)",
        ),
        (
            SOME_B + "SubObjectPropertyOf(:r ObjectInverseOf(:s))",
            "ObjectPropertyAssertion(:r _:x _:y) ObjectPropertyAssertion(:s _:y _:x)",
            "ObjectPropertyAssertion(:r _:x _:y) ObjectPropertyAssertion(:r _:y _:x)",
        ),
        (
            SOME_B,
            "SubClassOf(owl:Thing ObjectSomeValuesFrom(owl:topObjectProperty :B))",
            "SubObjectPropertyOf(:r owl:bottomObjectProperty)",
        ),
        (
            "ObjectPropertyDomain(:r :A)",
            "DLSafeRule(Body(ObjectPropertyAtom(:r ?x ?y)) Head(ClassAtom(:A ?x)))",
            "DLSafeRule(Body(ObjectPropertyAtom(:r ?x ?y)) Head(ClassAtom(:A ?y)))",
        ),
    ],
)
def test_claims_of_every_kind_are_decided(premise, entailed, not_entailed):
    assert is_entailed(owl(entailed), owl(premise)) is True
    assert is_entailed(owl(not_entailed), owl(premise)) is False


@pytest.mark.parametrize(
    ("premise", "entailed", "not_entailed"),
    [
        (
            "SubClassOf(:A :C) SubClassOf(:B :C)",
            "SubClassOf(ObjectSomeValuesFrom(:r ObjectUnionOf(:A :B)) ObjectSomeValuesFrom(:r :C))",
            "SubClassOf(ObjectUnionOf(:A :D) :C)",
        ),
        (
            "ObjectPropertyRange(:r :A) ObjectPropertyRange(:s :B)",
            "ClassAssertion(ObjectIntersectionOf(ObjectAllValuesFrom(:r :A) ObjectAllValuesFrom(:s :B)) :a)",
            "ClassAssertion(ObjectIntersectionOf(ObjectAllValuesFrom(:r :A) ObjectAllValuesFrom(:s :A)) :a)",
        ),
        (
            "EquivalentClasses(:A :B) SubClassOf(:C owl:Nothing)",
            "DisjointUnion(:A :B :C)",
            "DisjointUnion(:C :A :B)",
        ),
        (
            "SubClassOf(:A ObjectMinCardinality(3 :r :B))",
            "SubClassOf(:A ObjectMinCardinality(3 :r))",
            "SubClassOf(:A ObjectMinCardinality(4 :r))",
        ),
        (
            "SubClassOf(:A :B)",
            "SubClassOf(:A ObjectUnionOf(:B :C))",
            "SubClassOf(:A ObjectMinCardinality(3 :r))",
        ),
    ],
)
def test_claims_whose_negation_is_not_horn_are_decided_by_cases(kb, premise, entailed, not_entailed):
    assert verdict_by_cases(kb, entailed, premise) == "yes"
    assert verdict_by_cases(kb, not_entailed, premise) == "no"


def test_declarations_and_annotations_claim_nothing():
    assert refutations(owl('Declaration(Class(:A)) AnnotationAssertion(rdfs:label :A "x")'), owl("")) == []


@pytest.mark.parametrize(
    "claim",
    [
        owl("SubClassOf(:A ObjectHasValue(:r _:x))"),
        Ontology(gaps=(Gap("a triple was not understood"),)),
    ],
)
def test_a_claim_that_cannot_be_negated_stays_open(claim):
    assert is_entailed(claim, owl("SubClassOf(:A :B)")) is None
