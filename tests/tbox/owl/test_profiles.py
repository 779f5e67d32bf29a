import pytest

from chasepipe.tbox.owl.profiles import profiles
from tests.tbox.owl.shorthand import owl

CHAIN = "SubObjectPropertyOf(ObjectPropertyChain(:r :s) :t) ObjectPropertyRange(:t :A)"


@pytest.mark.parametrize(
    ("axioms", "inside"),
    [
        ('SubClassOf(:A :B) AnnotationAssertion(:n :A "1"^^xsd:double)', "EL QL RL"),
        ("SubClassOf(:A ObjectSomeValuesFrom(:r :B))", "EL QL"),
        ("SubClassOf(ObjectSomeValuesFrom(:r :A) :B)", "EL RL"),
        ("SubClassOf(ObjectSomeValuesFrom(ObjectInverseOf(:r) owl:Thing) ObjectComplementOf(:B))", "QL RL"),
        ("EquivalentClasses(:A ObjectSomeValuesFrom(:r :B))", "EL"),
        ("EquivalentClasses(:A ObjectHasValue(:r :a))", "EL RL"),
        ("SubClassOf(ObjectOneOf(:a :b) ObjectMaxCardinality(1 :r :B))", "RL"),
        ("SubClassOf(:A ObjectMaxCardinality(2 :r))", ""),
        ("SubClassOf(:A ObjectUnionOf(:B :C))", ""),
        ("SubClassOf(owl:Thing :A)", "EL QL"),
        ("ReflexiveObjectProperty(:r)", "EL QL"),
        ("FunctionalDataProperty(:p)", "EL RL"),
        ("DataPropertyRange(:p xsd:boolean)", "RL"),
        ("DataPropertyRange(:p :T) DatatypeDefinition(:T owl:real)", "EL QL"),
        ("ClassAssertion(:A _:x)", "RL"),
        (CHAIN, "RL"),
        (CHAIN + "SubObjectPropertyOf(:s :t)", "EL RL"),
        ("DLSafeRule(Body(ClassAtom(:A ?x)) Head(ClassAtom(:B ?x)))", ""),
    ],
)
def test_profiles_follow_their_grammars(axioms, inside):
    assert [name for name, outside in profiles(owl(axioms)).items() if outside is None] == inside.split()


def test_the_first_axiom_outside_is_named():
    found = profiles(owl("SubClassOf(:A :B)\nSymmetricObjectProperty(:r)\nFunctionalObjectProperty(:r)"))
    assert (found["EL"].line, found["QL"].line, found["RL"]) == (2, 3, None)
