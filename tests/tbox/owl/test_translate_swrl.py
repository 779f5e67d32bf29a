import pytest

from chasepipe.tbox.owl.translate import translate
from tests.tbox.owl.shorthand import owl
from tests.tbox.owl.verdicts import is_consistent, is_entailed, verdict_by_cases

FACTS = """
ClassAssertion(:A :a) ObjectPropertyAssertion(:r :a :b) SubClassOf(:A ObjectSomeValuesFrom(:s :B))
DataPropertyAssertion(:age :a "20"^^xsd:int) DataPropertyAssertion(:name :a "Ann")
"""
AGE, NAME = "DataPropertyAtom(:age ?x ?n)", "DataPropertyAtom(:name ?x ?n)"
TWO = '"2"^^xsd:integer'


def rule(body, head="ClassAtom(:C ?x)"):
    return f"DLSafeRule(Body({body}) Head({head}))"


@pytest.mark.parametrize(
    ("body", "fires"),
    [
        ("ObjectPropertyAtom(:r ?x ?y)", True),
        ("ObjectPropertyAtom(:s ?x ?y)", False),
        ("ClassAtom(ObjectSomeValuesFrom(:s :B) ?x)", True),
        ("ObjectPropertyAtom(:r ?x ?y) SameIndividualAtom(?x ?y)", False),
        ("ObjectPropertyAtom(:r ?z ?y) SameIndividualAtom(?y :b) SameIndividualAtom(?z ?x)", True),
        (f"{AGE} BuiltInAtom(swrlb:greaterThan ?n {TWO})", True),
        (f"{AGE} BuiltInAtom(swrlb:lessThan ?n {TWO})", False),
        (f"{AGE} BuiltInAtom(swrlb:add ?n {TWO} {TWO})", False),
        (f"BuiltInAtom(swrlb:lessThan ?m ?n) BuiltInAtom(swrlb:divide ?m ?n {TWO}) {AGE}", True),
        (f"{AGE} DataRangeAtom(xsd:byte ?n)", True),
        (f"{NAME} DataRangeAtom(xsd:byte ?n)", False),
        (f'{NAME} BuiltInAtom(swrlb:upperCase ?m ?n) BuiltInAtom(swrlb:endsWith ?m "NN")', True),
        ("", True),
    ],
)
def test_a_body_matches_named_individuals_and_values(body, fires):
    assert is_entailed(owl("ClassAssertion(:C :a)"), owl(FACTS + rule(body))) is fires


def test_a_computed_value_reaches_the_head():
    premise = FACTS + rule(
        f"{AGE} BuiltInAtom(swrlb:multiply ?m ?n {TWO} {TWO})", "DataPropertyAtom(:p ?x ?m)"
    )
    assert is_entailed(owl('DataPropertyAssertion(:p :a "80"^^xsd:integer)'), owl(premise))


@pytest.mark.parametrize(
    ("head", "consistent"),
    [("", False), (f"BuiltInAtom(swrlb:lessThan ?n {TWO})", False), ("DataRangeAtom(xsd:byte ?n)", True)],
)
def test_a_head_that_derives_nothing_is_a_constraint(head, consistent):
    assert is_consistent(translate(owl(FACTS + rule(AGE, head)))) is consistent


def test_a_stated_difference_needs_no_cases():
    premise = owl(FACTS + "DifferentIndividuals(:b :a)" + rule("DifferentIndividualsAtom(?x ?y)"))
    assert is_entailed(owl("ClassAssertion(:C :a)"), premise)
    assert translate(premise).gaps == ()


@pytest.mark.parametrize(("axiom", "verdict"), [("IrreflexiveObjectProperty(:r)", "yes"), ("", "no")])
def test_a_body_matches_a_difference_that_is_only_entailed(kb, axiom, verdict):
    premise = FACTS + axiom + rule("DifferentIndividualsAtom(?x ?y)")
    assert verdict_by_cases(kb, "ClassAssertion(:C :a)", premise) == verdict


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (rule(f"{AGE} BuiltInAtom(swrlb:listConcat ?m ?n)"), "is not supported"),
        (rule(f"{AGE} BuiltInAtom(swrlb:add ?n ?m {TWO})"), "nothing gives a value"),
        (rule("ClassAtom(:A ?x)", AGE), "nothing gives a value"),
    ],
)
def test_an_unusable_rule_is_reported(text, reason):
    program = translate(owl(text))
    assert not program.rules
    assert reason in program.gaps[0].reason
