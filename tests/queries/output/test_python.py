import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import rdflib

import chasepipe
from chasepipe import InputError

ONTOLOGY = """@prefix : <http://example.org/> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix owl: <http://www.w3.org/2002/07/owl#> .
:owns a owl:ObjectProperty ; rdfs:domain :Owner . :rents rdfs:subPropertyOf :owns .
:leases rdfs:subPropertyOf :owns . :age a owl:DatatypeProperty ."""


def test_dataframes_and_a_graph_in_and_dataframes_out(tmp_path):
    frames = {
        "owns": pl.LazyFrame({"who": ["ann"], "what": ["car"]}),
        "rents": pa.table({"who": ["bob"], "what": ["van"]}),
        "leases": pd.DataFrame({"who": ["cy"], "what": [None]}),
        "age": pl.DataFrame({"who": ["ann", "bob"], "years": [30, 41]}),
    }
    store = chasepipe.run(tbox=rdflib.Graph().parse(data=ONTOLOGY), frames=frames, out=tmp_path / "s")
    assert sorted(chasepipe.facts(store, "Owner").rows()) == [("ann",), ("bob",), ("cy",)]
    assert sorted(chasepipe.facts(store, ":owns").rows()) == [("ann", "car"), ("bob", "van")]
    assert ("cy", None) in chasepipe.facts(store, "http://example.org/owns", with_unknown=True).rows()
    with chasepipe.query(store, "SELECT ?who ?age WHERE { ?who a :Owner ; :age ?age }") as answers:
        owners = answers.to_polars()
    assert isinstance(owners, pl.LazyFrame)
    assert owners.filter(pl.col("age") > 35).collect().rows() == [("bob", 41)]
    with pytest.raises(InputError, match="closed"):
        answers.to_arrow()


def test_a_graph_keeps_unusual_line_breaks_in_its_literals(tmp_path):
    graph, text = rdflib.Graph().parse(data=ONTOLOGY), "one\u2028two\x85three"
    graph.add((rdflib.URIRef("urn:x:a"), rdflib.URIRef("http://example.org/age"), rdflib.Literal(text)))
    assert list(chasepipe.facts(chasepipe.run(tbox=graph, out=tmp_path / "s"), "age").rows()) == [
        ("urn:x:a", text)
    ]


def test_facts_finds_its_predicate_and_lists_every_name(store_of):
    store = store_of("p(a). p(a, b). owl:sameAs(a, z). none(X) :- absent(X). raining.", unique_names=False)
    assert sorted(chasepipe.facts(store, "p", 2).rows()) == [("a", "b"), ("z", "b")]
    assert chasepipe.facts(store, "none").to_polars().collect().is_empty()
    assert chasepipe.facts(store, "raining").to_arrow().to_pylist() == [{"answer": True}]
    for name, message in [("p", "takes 1 or 2 arguments"), ("Raining", "Did you mean raining")]:
        with pytest.raises(InputError, match=message):
            chasepipe.facts(store, name)
    with pytest.raises(InputError, match="not on Spark"):
        chasepipe.facts(store, "p", 1).to_spark()


def state_of(spark):
    return spark.conf.getAll, [each.name for each in spark.catalog.listTables()], set(spark.getTags())


@pytest.fixture
def session(spark):
    """A session with settings, a view and a tag of the caller's own."""
    own = spark.newSession()
    own.conf.set("spark.sql.session.timeZone", "Asia/Tokyo")
    own.conf.set("spark.sql.shuffle.partitions", "3")
    own.range(1).createTempView("mine")
    own.addTag("mine")
    return own


@pytest.mark.spark
def test_the_callers_session_is_left_as_it_was_found(session, store_of):
    ages = session.createDataFrame(pa.table({"who": ["ann", "bob"], "years": [30, 41]})).cache()
    before = state_of(session)
    store = store_of("person(X) :- age(X, N).", frames={"age": ages}, spark=session)
    assert state_of(session) == before
    assert ages.storageLevel.useMemory

    # The comparison needs a chase of its own, whose work folder goes with the answers.
    with (
        chasepipe.facts(store, "age", spark=session) as plain,
        chasepipe.query(store, "?(Who, Age) :- age(Who, Age), Age > 35", spark=session) as chased,
    ):
        assert state_of(session) == before
        session.conf.set("spark.sql.shuffle.partitions", "2")
        before = state_of(session)
        rows = plain.rows()
        next(rows)
        assert state_of(session) == before
        everyone, older = plain.to_spark(), chased.to_spark()
        assert plain.to_polars().collect()["arg2"].sum() == 71
        assert state_of(session) == before
    assert state_of(session) == before
    assert everyone.groupBy().sum("arg2").collect() == [(71,)]
    assert older.join(everyone, older.Who == everyone.arg1).collect() == [("bob", 41, "bob", 41)]
    ages.unpersist()
