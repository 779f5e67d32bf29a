import json
import re
from collections import Counter
from itertools import product
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pyoxigraph as ox
import pytest
import rdflib
from hypothesis import given
from hypothesis import strategies as st

import chasepipe
from chasepipe.errors import ChasepipeError
from chasepipe.logic.terms import Predicate
from chasepipe.queries.output import formats, selection, triples
from chasepipe.queries.output.names import table_names
from tests.queries.output.test_types import CASES
from tests.queries.output.texts import AWKWARD

RULES = """
@prefix : <http://example.org/>
:Person(:ann). :knows(:ann, :bob). :Person(:Ann). :person(:ann, "Ann"@en-gb). owl:sameAs(:bob, :robert).
:parent(X, Y), :Elder(Y) :- :Person(X).
link(a, b). link(b, 7). raining. sold(a, 2, "x"@en). zero("-0.0"^^xsd:double). tiny(1.5e-300). odd(<http://example.org/50%>).
"""


@pytest.fixture
def store(store_of):
    """With awkward text in values and in the names of predicates."""
    names, cells = [*AWKWARD, "empty"], [*AWKWARD, ""]
    typed = {"predicate": names, "arg1": names, "arg1_type": ["string"] * len(names)}
    typed |= {"arg2": cells[::-1], "arg2_type": typed["arg1_type"]}
    values = "".join(f"case{at}({term})." for at, (terms, _, _) in enumerate(CASES) for term in terms)
    return store_of(RULES + values, frames={"awkward": pa.table(typed)}, unique_names=False)


def stored(store):
    """Every fact and merged name, without the labels of nulls; and how often each null occurs."""
    rows, nulls = Counter(), Counter()
    for file in [*store.glob("current/facts/*/*.parquet"), *store.glob("current/same_as/*.parquet")]:
        for row in pq.ParquetFile(file).read().to_pylist():
            row.pop("inferred", None)
            for name in [name for name in row if row.get(f"{name}_type") == "null"]:
                nulls[row.pop(name)] += 1
            rows[tuple(row.items())] += 1
    return rows, sorted(nulls.values())


def reloaded(store_of, dest):
    return store_of("unused(X) :- absent(X).", "again", abox=dest, unique_names=False)


def graph(dest):
    """Read by a strict parser, each file with blank nodes of its own."""
    files = [dest] if dest.is_file() else [*dest.glob("*.nt"), *dest.glob("*.ttl")]
    dataset = ox.Dataset(each for file in files for each in ox.parse(path=file, rename_blank_nodes=True))
    dataset.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
    return set(map(str, dataset))


def on_both_engines(quick, slow):
    """The fixture `engine_name` takes these values."""
    on_spark = [
        pytest.param("spark", quick, marks=pytest.mark.spark),
        pytest.param("spark", slow, marks=[pytest.mark.spark, pytest.mark.slow]),
    ]
    return [("polars", quick), ("polars", slow), *on_spark]


@pytest.mark.parametrize(
    ("engine_name", "format"), on_both_engines("parquet", "csv"), indirect=["engine_name"]
)
def test_tables_load_as_the_same_facts(store, store_of, engine_name, format, tmp_path):
    first = chasepipe.export(store, tmp_path / "first", format, engine=engine_name)
    again = reloaded(store_of, tmp_path / "first")
    assert stored(again) == stored(store)
    second = chasepipe.export(again, tmp_path / "second", format)
    assert (second.tables, second.facts) == (first.tables, chasepipe.info(store).facts + 1)
    assert {(name, 2) for name in AWKWARD} <= set(first.tables.values())


@pytest.mark.parametrize(
    ("engine_name", "dest"), on_both_engines("folder", "g.ttl"), indirect=["engine_name"]
)
def test_rdf_loads_as_the_same_graph(store, store_of, engine_name, dest, tmp_path):
    format = "ttl" if dest.endswith("ttl") else "nt"
    chasepipe.export(store, tmp_path / dest, format, engine=engine_name)
    chasepipe.export(store, tmp_path / "polars.nt")
    chasepipe.export(reloaded(store_of, tmp_path / dest), tmp_path / "second.nt")
    assert graph(tmp_path / dest) == graph(tmp_path / "polars.nt") == graph(tmp_path / "second.nt")


def test_rdf_says_what_it_did_with_facts_that_are_no_triples(store_of, command, tmp_path):
    store = store_of(
        'link(a, b). link(b, "c d"). age(7, 8). sold(a, 2, z). raining. <http://x/C>(<http://x/i>).'
    )
    status, _, err = command("export", store, tmp_path / "g.nt", "--base", "http://x/")
    expected = """@prefix : <http://x/> . @prefix c: <urn:chasepipe:> .
        :a :link :b . :b :link "c d" . :7 :age 8 . :i a :C .
        [ c:relation :sold ; c:arg1 :a ; c:arg2 2 ; c:arg3 "z" ] . [ c:relation :raining ] ."""
    (tmp_path / "expected.ttl").write_text(expected)
    assert (status, graph(tmp_path / "g.nt")) == (0, graph(tmp_path / "expected.ttl"))
    assert len(rdflib.Graph().parse(tmp_path / "g.nt")) == 9
    assert "5 facts have a bare name" in err
    assert "2 facts have neither" in err


def test_inferred_only_and_native_types(store_of, tmp_path, monkeypatch):
    monkeypatch.setattr(selection, "GROUP_ROWS", 1)
    store = store_of(
        "net(a, 10). net(b, 5). gross(c, 1). gross(X, G) :- net(X, N), G = N * 1.25. x(G, G) :- net(a, G)."
    )
    chasepipe.export(store, tmp_path / "e", inferred_only=True)
    assert duckdb.read_parquet(f"{tmp_path}/e/gross/*").sum("arg2").fetchall() == [(18.75,)]
    assert json.loads((tmp_path / "e/_SUCCESS.json").read_text())["tables"] == {
        "gross": {"predicate": "gross", "arity": 2, "rows": 2},
        "x": {"predicate": "x", "arity": 2, "rows": 1},
    }


@pytest.mark.parametrize("dest", ["e", "e.nt"])
def test_an_empty_store_exports_nothing(store_of, tmp_path, dest):
    assert chasepipe.export(store_of("p(X) :- q(X)."), tmp_path / dest).facts == 0
    assert (tmp_path / dest).exists()


@pytest.mark.spark
@pytest.mark.slow
def test_spark_loads_its_own_export(store, store_of, spark, tmp_path):
    chasepipe.export(store, tmp_path / "e", "csv", spark=spark)
    again = store_of("unused(X) :- absent(X).", "again", abox=tmp_path / "e", unique_names=False, spark=spark)
    assert stored(again) == stored(store)


def test_nothing_is_overwritten(store_of, command, tmp_path):
    store = store_of("p(a).")
    (tmp_path / "mine").mkdir()
    (mine := tmp_path / "mine/g.nt").write_text("mine")
    for dest in (mine, mine.parent, store, store / "current/export"):
        assert command("export", store, dest)[0] == 2
    assert command("export", store, mine, "--format", "csv")[0] == 2
    assert [each.read_text() for each in mine.parent.iterdir()] == ["mine"]


def test_a_failed_export_removes_only_its_own_files(store_of, tmp_path, monkeypatch):
    def fail(*_):
        (tmp_path / "e/theirs.txt").write_text("arrived meanwhile")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(formats, "write_csv", fail)
    with pytest.raises(ChasepipeError, match="No space"):
        chasepipe.export(store_of("p(a)."), tmp_path / "e", "csv")
    assert [each.name for each in (tmp_path / "e").iterdir()] == ["theirs.txt"]


def test_export_to_s3(store_of, s3):
    store = store_of("p(a, 1). q(b).")
    chasepipe.export(store, f"{s3}/tables")
    assert stored(reloaded(store_of, f"{s3}/tables")) == stored(store)
    assert chasepipe.export(store, f"{s3}/g.nt").facts == 2


NAMES = st.sampled_from([*AWKWARD, "CON", "é", "e\u0301", "É", "ß", "SS"]) | st.text("aA_./#é", max_size=3)


@given(st.sets(st.builds(Predicate, NAMES, st.integers(1, 2))))
def test_table_names_are_safe_and_distinct(predicates):
    names = list(table_names(predicates).values())
    assert len({each.casefold() for each in names}) == len(predicates)
    assert all(re.fullmatch(r"[^\W_][\w-]*", each) and len(each.encode()) < 255 for each in names)
    assert all(Path(each).name == each != "CON" for each in names)


def test_the_quick_test_of_iris_accepts_no_bad_one():
    pieces = ["", "a", "/", "//", ":", "@", "?", "#", "%", "%4A", "[", "8", "'"]
    texts = {"x:" + "".join(each) for each in product(pieces, repeat=4)}
    accepted = [each for each in texts if re.fullmatch(triples._SURELY_IRI, each)]
    assert len(accepted) > 1000
    assert [ox.NamedNode(each).value for each in accepted] == accepted


@pytest.mark.spark
@pytest.mark.slow
def test_spark_jobs_do_not_grow_with_the_predicates(store_of, spark, tmp_path, monkeypatch):
    monkeypatch.setattr("chasepipe.engines.spark.writers.ONE_TASK_ROWS", 0)
    monkeypatch.setattr("chasepipe.engines.spark.runner.SparkRunner.batches", None)
    jobs = []
    for count in (2, 200):
        store = store_of("".join(f"p{at}(a). p{at}({at})." for at in range(count)), f"s{count}")
        spark.sparkContext.setJobGroup(group := f"export of {count}", "")
        assert len(chasepipe.export(store, tmp_path / f"e{count}", spark=spark).tables) == count
        jobs.append(len(spark.sparkContext.statusTracker().getJobIdsForGroup(group)))
    spark.sparkContext.setLocalProperty("spark.jobGroup.id", None)
    assert 0 < jobs[0] == jobs[1]
    assert stored(reloaded(store_of, tmp_path / "e200")) == stored(store)
