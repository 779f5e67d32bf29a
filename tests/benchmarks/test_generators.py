"""The benchmarks' inputs are valid, and have the results that their names promise."""

import chasepipe
from benchmarks import generators


def run(folder, **settings):
    return chasepipe.run(
        tbox=folder / "dependencies", abox=folder / "data", header=False, out=folder / "out", **settings
    )


def test_scenarios(tmp_path):
    assert run(generators.path(tmp_path / "path", 40)).facts == 40 * 39 // 2
    assert run(generators.one_key(tmp_path / "key", 50), unique_names=False).manifest["merged_names"] == 50
    assert run(generators.exchange(tmp_path / "exchange", 1000)).inferred > 900
    assert run(generators.reachability(tmp_path / "graph", 50)).inferred >= 90
    assert run(generators.taxonomy(tmp_path / "taxonomy", 60, 6, 100)).inferred > 100


def test_the_campus_query_has_answers(tmp_path):
    data = generators.campuses(tmp_path / "data", 1)
    store = chasepipe.run(tbox=generators.CAMPUS, abox=data, out=tmp_path / "out")
    assert store.complete
    with chasepipe.query(store, generators.SELECTIVE_QUERY) as answers:
        assert 0 < len(list(answers.rows())) < 100


def test_the_sizes_that_follow_by_cases_are_certified(tmp_path):
    data = generators.campuses(tmp_path / "data", 1)
    sizes = generators.debates(data, 1)
    assert 0 < sizes["Unruly"] < generators.DEBATES_PER_CAMPUS
    store = chasepipe.run(tbox=[generators.CAMPUS, generators.CAMPUS_CASES], abox=data, out=tmp_path / "out")
    assert store.complete
    for name, size in sizes.items():
        with chasepipe.query(store, generators.count_query(name)) as answers:
            assert (list(answers.rows()), answers.complete) == ([(str(size),)], True), name


def test_the_anatomy_is_classified_completely(tmp_path):
    result = chasepipe.classify(tbox=generators.anatomy(tmp_path / "anatomy.ofn", 200))
    assert result.complete
    assert len(result.pairs) >= 199
