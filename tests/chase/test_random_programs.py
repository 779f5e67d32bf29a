"""Both engines against the naive chase."""

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import chasepipe
from chasepipe.engines.polars.engine import PolarsEngine
from tests import programs
from tests.naive import Inconsistent, NaiveChase, TooLarge


def compare(random, folder, engine):
    rules = [programs.random_rule(random) for _ in range(random.randint(1, 6))]
    facts, unique_names = programs.random_facts(random, random.randint(3, 12)), random.random() < 0.4
    try:
        expected = NaiveChase(rules, facts, unique_names)
        assume(not expected.cut)
    except Inconsistent:
        expected = None
    except TooLarge:
        assume(False)
    shuffled = [(random.sample(head, len(head)), random.sample(body, len(body))) for head, body in rules]
    options = {
        "engine": engine,
        "unique_names": unique_names,
        "max_depth": 4,
        "strategy": random.choice(["auto", "chase"]),
    }
    options["chase"] = random.choice(["restricted", "restricted", "skolem"])
    try:
        store = programs.materialize(folder, random.sample(shuffled, len(rules)), facts, **options)
    except chasepipe.InconsistentError:
        assert expected is None
        return
    if expected is None:
        assert not store.complete
        return
    for number, query in enumerate(
        [*(programs.random_query(random) for _ in range(3)), *programs.whole_relations()]
    ):
        rows, complete = programs.ask(store, *query, engine=engine if number == 0 else "polars")
        assert rows == expected.answers(*query) if complete else rows <= expected.answers(*query)


@pytest.mark.lengthy
@settings(max_examples=150)
@given(
    random=st.randoms(use_true_random=True), solo_rows=st.sampled_from([1, 4, 20_000]), fused=st.booleans()
)
def test_polars_agrees_with_the_naive_chase(tmp_path_factory, random, solo_rows, fused):
    """Small thresholds take the paths of large data, and `fused` those that Spark takes."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(PolarsEngine, "solo_rows", solo_rows)
        patch.setattr(PolarsEngine, "costly_rounds", fused)
        compare(random, tmp_path_factory.mktemp("polars"), "polars")


@pytest.mark.spark
@settings(max_examples=6)
@given(random=st.randoms(use_true_random=True))
def test_spark_agrees_with_the_naive_chase(spark, tmp_path_factory, random):
    compare(random, tmp_path_factory.mktemp("spark"), "spark")
