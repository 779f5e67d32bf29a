"""Stores as the first release wrote them on each engine, from format-1/inputs. Never write them anew.

Expected rows are model-labelled, from those inputs.
"""

import shutil
from pathlib import Path
from typing import NamedTuple

import pyarrow.parquet as pq
import pytest

import chasepipe

FIXTURES = Path(__file__).parent / "format-1"
EX = "http://example.org/"


class Case(NamedTuple):
    strategy: str
    query: str
    rows: set[str]
    fact: str
    cause: str
    add: str
    gained: set[str]
    remove: str
    lost: set[str]


CASES = {
    "chased": Case(
        "chase",
        "?(P) :- :reportsTo(P, L)",
        {"ada", "lovelace", "bo", "cy"},
        ":reportsTo(:ada, :dee)",
        "worksIn.csv",
        f"<{EX}mail>(<{EX}b2>, b). <{EX}mail>(<{EX}bo>, b).",
        {"b2"},
        f'<{EX}mail>(<{EX}ada>, "a@example.org").',
        {"ada"},
    ),
    "folded": Case(
        "fold",
        "?(X) :- :parent(X, Y), :parent(Y, Z), :Child(Z)",
        {"ann", "bob"},
        ":Child(:ann)",
        "folded.ofn:3",
        f"<{EX}Person>(<{EX}cy>).",
        {"cy"},
        f"<{EX}Person>(<{EX}ann>).",
        {"ann", "bob"},
    ),
    "rewritten": Case(
        "rewrite",
        "?(X) :- trip(X, Y, rail), trip(Y, Z, rail), trip(Z, U, rail)",
        {"oslo", "rome"},
        "served(rome, rail)",
        "rewritten.dlgp:1",
        "trip(bern, graz, rail).",
        {"bern", "graz"},
        "trip(oslo, rome, rail).",
        {"oslo", "rome"},
    ),
}


@pytest.fixture(params=["polars", "spark"], ids="made-on-{}".format)
def made_on(request):
    return request.param


@pytest.fixture(params=CASES)
def store(request, made_on, tmp_path):
    return shutil.copytree(FIXTURES / made_on / request.param, tmp_path / request.param)


@pytest.fixture
def case(store):
    return CASES[store.name]


def names(store, query):
    with chasepipe.query(store, query) as answers:
        assert answers.complete, answers.reasons
        return {name.removeprefix(EX) for (name,) in answers.rows()}


def reports(version):
    table = pq.read_table(Path(version.path) / "tables/reports")
    return sorted(tuple(each.removeprefix(EX) for each in row.values()) for row in table.to_pylist())


def test_it_is_whole_and_answers(store, case, made_on):
    found = chasepipe.info(store, verify=True)
    assert (found.manifest["format_version"], found.manifest["strategy"]) == (1, case.strategy)
    assert found.manifest["engine"] == made_on
    assert names(store, case.query) == case.rows


def test_it_explains_and_reports(store, case):
    explanation = chasepipe.explain(store, case.fact)
    assert explanation.proof
    assert case.cause in str(explanation)
    assert chasepipe.info(store).version in chasepipe.report(store)


def test_it_exports(store, tmp_path):
    exported = chasepipe.export(store, tmp_path / "export")
    rows = sum(pq.read_metadata(each).num_rows for each in tmp_path.glob("export/*/*.parquet"))
    assert rows == exported.facts >= chasepipe.info(store).facts > 0


def test_polars_updates_it(store, case, made_on, tmp_path):
    (tmp_path / "add.dlgp").write_text(case.add)
    (tmp_path / "remove.dlgp").write_text(case.remove)
    added = chasepipe.update(store, add=tmp_path / "add.dlgp", engine="polars")
    assert added.manifest["update"]["recomputed"] == (made_on != "polars")
    assert names(added, case.query) == case.rows | case.gained
    chasepipe.update(store, remove=tmp_path / "remove.dlgp", engine="polars")
    assert names(chasepipe.info(store, verify=True), case.query) == case.rows - case.lost | case.gained


@pytest.mark.spark
@pytest.mark.parametrize("made_on", ["spark"], ids="made-on-{}".format)
def test_spark_updates_its_own_incrementally(spark, store, case, tmp_path):
    (tmp_path / "add.dlgp").write_text(case.add)
    added = chasepipe.update(store, add=tmp_path / "add.dlgp", engine="spark")
    assert (added.manifest["engine"], added.manifest["update"]["recomputed"]) == ("spark", False)
    assert names(chasepipe.info(store, verify=True), case.query) == case.rows | case.gained


def test_a_named_table_is_kept_up_to_date(made_on, tmp_path):
    store = shutil.copytree(FIXTURES / made_on / "chased", tmp_path / "store")
    assert reports(chasepipe.info(store)) == [("ada", "dee"), ("lovelace", "dee")]
    (tmp_path / "add.dlgp").write_text(f"<{EX}leads>(<{EX}eve>, <{EX}storage>).")
    updated = chasepipe.update(store, add=tmp_path / "add.dlgp")
    assert reports(updated) == [("ada", "dee"), ("bo", "eve"), ("lovelace", "dee")]
