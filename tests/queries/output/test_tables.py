import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import chasepipe
from chasepipe import InputError, LimitError

RULES = "paid(a, 2.5). paid(b, 10). big(X) :- paid(X, V), V > 5."
PAID = "?(Who, Amount) :- paid(Who, Amount)"


def test_tables_are_part_of_the_version(command, tmp_path):
    (tmp_path / "rules.dlgp").write_text(RULES)
    (tmp_path / "big (1).rq").write_text("ASK { ?x a <big> }")
    job = f'tbox = "rules.dlgp"\nout = "store"\n[tables]\npaid = "{PAID}"\nany_big = "big (1).rq"'
    (tmp_path / "job.toml").write_text(job)
    assert command("run", tmp_path / "job.toml")[0] == 0
    paid = pq.read_table(tmp_path / "store/current/tables/paid").sort_by("Who")
    assert paid.schema == pa.schema({"Who": pa.string(), "Amount": pa.decimal128(38, 1)})
    assert paid.to_pydict() == {"Who": ["a", "b"], "Amount": [2.5, 10]}
    assert pq.read_table(tmp_path / "store/current/tables/any_big").to_pylist() == [{"answer": True}]
    manifest = chasepipe.info(tmp_path / "store").manifest
    assert [(each["rows"], each["complete"], each["query"]) for each in manifest["tables"].values()] == [
        (2, True, PAID),
        (1, True, "ASK { ?x a <big> }"),
    ]
    assert "tables/paid/part-00000.parquet" in manifest["files"]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"../up": PAID}, r"tables\.\.\./up: a table cannot have this name"),
        ({"t": "?(X) :- paid(X,"}, r"tables\.t \(line 1 of the query\)"),
        ({"t": "SELECT ?x WHERE { ?x no:such ?y }"}, r"tables\.t"),
        ({"t": "missing.rq"}, r"tables\.t: there is no such query file"),
        ({"t": PAID, "T": PAID}, "the tables t and T differ only in letter case"),
        ({"t": "SELECT * { ?x <paid> ?X }"}, r"tables\.t: the columns [xX] and [xX] differ"),
        ({"t": 1}, "tables must be a table of text"),
    ],
)
def test_mistakes_are_found_before_any_work(store_of, tmp_path, tables, message):
    with pytest.raises(InputError, match=message):
        store_of(RULES, tables=tables, abox="never read")
    assert not (tmp_path / "store").exists()


def test_strict_covers_the_tables(store_of):
    tables = {"apart": "?(X, Y) :- owl:differentFrom(X, Y)"}
    before = chasepipe.info(store := store_of(RULES, tables=tables))
    assert before.complete
    assert not before.manifest["tables"]["apart"]["complete"]
    with pytest.raises(LimitError, match=r"tables\.apart is not certified"):
        store_of(RULES, tables=tables, strict=True)
    assert chasepipe.info(store).version == before.version


def test_updates_and_incremental_runs_keep_the_tables_current(store_of, tmp_path):
    store = store_of(RULES, tables={"paid": PAID})
    assert chasepipe.info(store_of(RULES, tables={"paid": PAID}, incremental=True)).version.startswith(
        "000001"
    )
    store_of(RULES, tables={"big": "?(Who) :- big(Who)"}, incremental=True)
    (tmp_path / "paid.csv").write_text("who,amount\nc,7\n")
    chasepipe.update(store, add=tmp_path / "paid.csv")
    assert [each.name for each in (store / "current/tables").iterdir()] == ["big"]
    assert sorted(pq.read_table(store / "current/tables/big")["Who"].to_pylist()) == ["b", "c"]


def test_a_catalog_needs_spark(store_of):
    with pytest.raises(InputError, match="needs the Spark engine"):
        store_of(RULES, tables={"paid": PAID}, catalog="default")


@pytest.mark.spark
@pytest.mark.slow
def test_the_catalog_follows_the_published_version(store_of, spark, tmp_path, caplog):
    name = "it's 50% a store"
    spark.sql("CREATE DATABASE `2024_risk` LOCATION :at", args={"at": str(tmp_path / "warehouse")})
    try:
        store_of("paid(a, 1).", name, tables={"select": PAID}, catalog="2024_risk", spark=spark)
        assert spark.table("`2024_risk`.`select`").collect() == [("a", 1)]
        for amount, publish, expected in [(2, True, 2), (3, False, 2), (4.5, True, 4.5)]:
            settings = {"tables": {"select": PAID}, "catalog": "2024_risk", "publish": publish}
            store_of(f"paid(a, {amount}).", name, spark=spark, **settings)
            assert spark.table("`2024_risk`.`select`").collect() == [("a", expected)]
        chasepipe.rollback(tmp_path / name, spark=spark)
        assert spark.table("`2024_risk`.`select`").collect() == [("a", 2)]
        store_of("paid(a, 5).", name, spark=spark, **{**settings, "publish": False})
        staged = chasepipe.publish(tmp_path / name)
        assert "still show another version" in caplog.text
        assert spark.table("`2024_risk`.`select`").collect() == [("a", 2)]
        chasepipe.publish(tmp_path / name, staged.version, spark=spark)
        assert spark.table("`2024_risk`.`select`").collect() == [("a", 5)]
        for catalog, message in [
            ("2024_risk", "no table of this store"),
            ("x; --", "catalog"),
            ("`", "cannot be"),
        ]:
            with pytest.raises(InputError, match=message):
                store_of(RULES, "other", tables={"select": PAID}, catalog=catalog, spark=spark)
        assert not (tmp_path / "other").exists()
    finally:
        spark.sql("DROP DATABASE `2024_risk` CASCADE")
