from collections import Counter

from chasepipe.logic.cases import splitting
from chasepipe.logic.literals import iri
from chasepipe.logic.terms import SAME, Predicate
from chasepipe.tbox.owl.translate import translate
from tests.tbox.owl.hermit import ask_hermit, needs_hermit
from tests.tbox.owl.naive_chase import NaiveChase
from tests.tbox.owl.random_ontologies import GROUND_CLAIMS, HORN, RandomOntology, ontology
from tests.tbox.owl.verdicts import is_consistent, is_entailed

FEATURES = [HORN, HORN - {"data"}, frozenset({"data", "counting"}), HORN | {"cases"}]


def is_derived(chase, claim):
    if claim.kind == "SameIndividual":
        return chase.holds(SAME, *map(iri, claim.args))
    name, *individuals = claim.args
    return chase.holds(Predicate(name, len(individuals)), *map(iri, individuals))


def test_horn_ontologies_have_no_gaps_and_no_case_splits():
    for seed in range(300):
        program = translate(ontology(RandomOntology(seed, HORN - {"data"}).axioms()))
        assert (program.gaps, splitting(program.cases)) == ((), []), seed


@needs_hermit
def test_random_ontologies_agree_with_hermit():
    generators = [RandomOntology(seed, FEATURES[seed % len(FEATURES)]) for seed in range(160)]
    cases = [(each.axioms(), GROUND_CLAIMS + [each.claim() for _ in range(8)]) for each in generators]
    decided = Counter()
    for seed, ((axioms, claims), expected) in enumerate(zip(cases, ask_hermit(cases), strict=True)):
        if expected is None:
            continue
        premise = ontology(axioms)
        program = translate(premise)
        consistent = is_consistent(program, max_nulls=100)
        assert consistent in (None, expected.consistent), seed
        decided["consistent", consistent] += 1
        chase = NaiveChase(program, max_nulls=100)
        for claim, entailed in zip(claims, expected.entailed, strict=expected.consistent):
            if claim in GROUND_CLAIMS:
                verdict = is_derived(chase, claim) or (False if consistent else None)
            else:
                verdict = is_entailed(ontology([claim]), premise, max_nulls=100)
                decided["entailed", verdict] += 1
            assert verdict in (None, entailed), (seed, str(claim))
    assert (
        min(decided[question, answer] for question in ("consistent", "entailed") for answer in (True, False))
        > 15
    )
