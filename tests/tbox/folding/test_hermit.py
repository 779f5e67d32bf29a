"""The whole product against HermiT, on random Horn ontologies."""

from collections import Counter

import pytest

import chasepipe
from chasepipe.logic.terms import NOTHING
from tests.tbox.owl.hermit import ask_hermit, functional_syntax, needs_hermit
from tests.tbox.owl.random_ontologies import CLASSES, DECLARATIONS, GROUND_CLAIMS, HORN, RandomOntology, node

SUBSUMPTIONS = [(sub, sup) for sub in CLASSES for sup in [*CLASSES, NOTHING.name] if sub != sup]
ASSERTIONS = [each for each in GROUND_CLAIMS if each.kind != "SameIndividual"]
CLAIMS = 3


def case(seed, features):
    random = RandomOntology(seed, features)
    claims = [*ASSERTIONS, *(node("SubClassOf", *pair) for pair in SUBSUMPTIONS)]
    return random.axioms(schema=8, assertions=4), claims + [random.claim() for _ in range(CLAIMS)]


def agree(found, complete, expected):
    assert found == expected if complete else found <= expected


def compare(axioms, claims, verdict, folder):
    """Returns the strategy, if the store was certified."""
    (tbox := folder / "kb.ofn").write_text(functional_syntax(axioms))
    try:
        store = chasepipe.run(tbox=tbox, out=folder / "store", max_depth=3)
    except chasepipe.InconsistentError:
        assert not verdict.consistent
        return "inconsistent"
    if not verdict.consistent:
        assert not store.complete
        return None
    holds = [claim for claim, entailed in zip(claims, verdict.entailed, strict=True) if entailed]
    with chasepipe.query(store, "SELECT ?s ?p ?o { ?s ?p ?o }") as answers:
        found = {
            node("ClassAssertion", o, s) if p.endswith("#type") else node("ObjectPropertyAssertion", p, s, o)
            for s, p, o in answers.rows()
        }
    agree(found & set(ASSERTIONS), store.complete, set(holds) & set(ASSERTIONS))

    pairs = {pair for pair in SUBSUMPTIONS if node("SubClassOf", *pair) in holds}
    result = chasepipe.classify(tbox=tbox, max_depth=3)
    empty = {sub for sub, sup in result.pairs if sup == NOTHING.name}
    agree({*result.pairs, *(pair for pair in SUBSUMPTIONS if pair[0] in empty)}, result.complete, pairs)

    for claim in claims[-CLAIMS:]:
        (folder / "claim.ofn").write_text(functional_syntax([*DECLARATIONS, claim]))
        said = chasepipe.entails(folder / "claim.ofn", tbox=tbox, max_depth=3).verdict
        assert said in ("unknown", "yes" if claim in holds else "no"), claim
    return store.manifest["strategy"] if store.complete else None


@needs_hermit
@pytest.mark.parametrize(
    "features", [frozenset(), HORN - {"nominals", "top", "data"}, HORN], ids=["el", "horn-sriq", "horn-sroiq"]
)
def test_run_classify_and_entails_agree_with_hermit(features, tmp_path):
    cases = [case(seed, features) for seed in range(15)]
    outcomes = Counter(
        compare(*each, verdict, tmp_path)
        for each, verdict in zip(cases, ask_hermit(cases), strict=True)
        if verdict
    )
    assert outcomes.total() - outcomes[None] >= 10
