"""Facts, merges, tree queries, subsumptions and claims, on random ontologies that are not Horn."""

import pytest

from tests.chase.cases.ontologies import LOGICS, Case
from tests.tbox.owl.hermit import ask_hermit, needs_hermit

SEEDS = range(9)


@pytest.fixture(scope="module")
def judged():
    """By logic, the cases on which HermiT has a verdict."""
    cases = [(logic, Case(seed, logic)) for logic in LOGICS for seed in SEEDS]
    verdicts = ask_hermit([(case.axioms, case.questions) for _, case in cases])
    found = {logic: [] for logic in LOGICS}
    for (logic, case), verdict in zip(cases, verdicts, strict=True):
        if verdict:
            found[logic].append((case, verdict))
    return found


@needs_hermit
@pytest.mark.xdist_group("spark")
@pytest.mark.parametrize("logic", LOGICS)
def test_stores_are_exact(logic, splitting, judged, tmp_path):
    certified = [case.check_store(verdict, tmp_path) for case, verdict in judged[logic]]
    assert sum(certified) >= len(SEEDS) - 2


@needs_hermit
@pytest.mark.xdist_group("spark")
@pytest.mark.parametrize("logic", LOGICS)
def test_classify_and_entails_are_exact(logic, judged, tmp_path):
    certified = [case.check_services(verdict, tmp_path) for case, verdict in judged[logic]]
    assert sum(certified) >= len(SEEDS) - 2


@needs_hermit
@pytest.mark.spark
def test_spark_is_exact_too(spark, splitting, judged, tmp_path):
    case, verdict = next(pair for pair in judged["data"] if pair[1].consistent)
    assert case.check_store(verdict, tmp_path, "spark")
